//! Waves and wavebands. A wave is a row of `COLUMNS` values; its channel is an `i64` in the first.

use std::mem::MaybeUninit;

use eegtime_core::waves::{self as core, Wave, WaveStream};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, filled, from_rows, written};
use crate::pickle::picklable;

pub const COLUMNS: usize = 6;

type Row = [f64; COLUMNS];

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Waves {
    stream: WaveStream,
    /// Sample i is at `onset + i / rate`.
    onset: f64,
    rate: f64,
}

picklable! {
    impl Waves {
        #[new]
        fn new(channels: usize, sfreq: f64, half_window: usize, onset: f64) -> PyResult<Self> {
            let stream = WaveStream::new(channels, sfreq, half_window).or_raise()?;
            Ok(Self { stream, onset, rate: sfreq })
        }

        /// Rows, of which the first so many are written, with the channels numbered from `first`.
        /// The rest of the array is never touched, so it takes no memory. The caller cuts it off.
        fn batch<'py>(&mut self, chunk: &Bound<'py, PyAny>, last: bool, first: u64) -> PyResult<(Floats<'py>, usize)> {
            let (block, row, mut count) = (block(chunk)?, self.row(), 0);
            let rows = written(chunk.py(), &[self.stream.capacity(block.samples()), COLUMNS], |out| {
                let rows = out.as_chunks_mut().0;
                self.stream.process_with(block, last, |wave| {
                    rows[count] = row(&Wave { channel: first + wave.channel, ..wave }).map(MaybeUninit::new);
                    count += 1;
                })
            })?;
            Ok((rows, count))
        }

        /// Rows in the order in which they became certain, which the chunks do not change.
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>, last: bool) -> PyResult<Floats<'py>> {
            let (block, row, mut waves) = (block(chunk)?, self.row(), Vec::new());
            chunk.py().detach(|| self.stream.process_with(block, last, |wave| waves.push(wave))).or_raise()?;
            waves.sort_unstable_by_key(|wave| (wave.confirmed, wave.channel));
            from_rows(chunk.py(), &waves.iter().map(row).collect::<Vec<_>>())
        }

        fn reset(&mut self) {
            self.stream.reset();
        }
    }
}

impl Waves {
    fn row(&self) -> impl Fn(&Wave) -> Row + Sync + use<> {
        let (onset, rate) = (self.onset, self.rate);
        move |wave| {
            let [start, peak, end] =
                [wave.start, wave.peak, wave.end].map(|sample| onset + sample as i64 as f64 / rate);
            [f64::from_bits(wave.channel), start, peak, end, wave.amplitude, wave.sharpness]
        }
    }
}

#[pyclass(module = "eegtime._native")]
struct Wavebands(core::Wavebands);

#[pymethods]
impl Wavebands {
    #[new]
    fn new(channels: usize, half_window: usize, bands: usize) -> PyResult<Self> {
        core::Wavebands::new(channels, half_window, bands).map(Self).or_raise()
    }

    fn process(&mut self, chunk: &Bound<'_, PyAny>) -> PyResult<()> {
        let block = block(chunk)?;
        chunk.py().detach(|| self.0.process(block)).or_raise()
    }

    /// Each band's count, energy and finite samples, as one entry for each channel.
    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Floats<'py>> {
        self.0.finish().or_raise()?;
        let (tallies, channels) = (bytemuck::cast_slice(self.0.tallies()), self.0.channels());
        filled(py, &[channels, 1, tallies.len() / channels], |out: &mut [f64]| {
            out.copy_from_slice(tallies);
            Ok(())
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Wavebands>()?;
    module.add_class::<Waves>()
}
