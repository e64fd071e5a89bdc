//! The rhythm tracker and the frequency discriminator.

use eegtime_core::track::{self as core, Components, Form, Outputs, Settings};
use eegtime_core::{Block, BlockMut, Layout};
use numpy::npyffi::NPY_ORDER::{NPY_CORDER, NPY_FORTRANORDER};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, Rows, all, block, block_mut, like, planes, write_to, written};
use crate::pickle::picklable;

type Tracked<'py> = (Vec<Bound<'py, PyAny>>, Bound<'py, PyAny>, Bound<'py, PyArray1<i64>>);

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Tracker(core::RhythmTracker);

impl Tracker {
    /// Fills the amplitude, the phase, any components, and the frequencies that the loop held.
    fn track<'a>(
        &mut self,
        block: Block,
        buffers: impl IntoIterator<Item = BlockMut<'a>>,
        held: &'a mut [f64],
    ) -> eegtime_core::Result<()> {
        let mut parts = buffers.into_iter();
        let (amplitude, phase) = (parts.next(), parts.next());
        let components = parts.next().zip(parts.next()).zip(parts.next());
        let components = components.map(|((in_phase, quadrature), carrier)| Components {
            in_phase,
            quadrature,
            carrier,
        });
        let held_frequency = Some(BlockMut::new(held, block.channels(), block.layout())?);
        let mut out = Outputs { amplitude, phase, frequency: None, held_frequency, components };
        self.0.process(block, &mut out)
    }
}

picklable! {
    impl Tracker {
        #[new]
        #[pyo3(signature = (channels, sfreq, *, frequency, bandwidth, time_constant, frequency_range, low_pass))]
        fn new(
            channels: usize,
            sfreq: f64,
            frequency: f64,
            bandwidth: f64,
            time_constant: f64,
            frequency_range: Option<(f64, f64)>,
            low_pass: bool,
        ) -> PyResult<Self> {
            let form = if low_pass { Form::LowPass } else { Form::ErrorFree };
            let settings = Settings { frequency, bandwidth, frequency_range, time_constant, form };
            core::RhythmTracker::new(channels, sfreq, settings).map(Self).or_raise()
        }

        /// Writes to arrays for the amplitude, the phase and perhaps in-phase, quadrature and carrier,
        /// from column `first` on. Without them it makes its own, with or without `components`.
        /// It returns those; the frequencies that the loop held; and for how many samples.
        fn process<'py>(
            &mut self,
            chunk: &Bound<'py, PyAny>,
            components: bool,
            out: Option<Vec<Rows<'py>>>,
            first: usize,
        ) -> PyResult<Tracked<'py>> {
            let (block, py) = (block(chunk)?, chunk.py());
            let (shape, layout) = ((block.channels(), block.samples()), block.layout());
            let runs: Vec<_> = self.0.runs(block.samples()).map(|run| run as i64).collect();
            let mut held = vec![0.0; block.channels() * runs.len()];
            let made = match out {
                Some(mut arrays) => {
                    let views = arrays.iter_mut().map(|array| Ok(block_mut(array)?.after(first)));
                    let views = views.collect::<PyResult<Vec<_>>>()?;
                    py.detach(|| self.track(block, views, &mut held)).or_raise()?;
                    Vec::new()
                }
                None if components => planes::<5>(py, shape, layout, |out| self.track(block, out, &mut held))?.into(),
                None => planes::<2>(py, shape, layout, |out| self.track(block, out, &mut held))?.into(),
            };
            let order = if layout == Layout::ChannelMajor { NPY_CORDER } else { NPY_FORTRANORDER };
            let held = PyArray1::from_vec(py, held).reshape_with_order([shape.0, runs.len()], order)?;
            Ok((made, held.into_any(), PyArray1::from_vec(py, runs)))
        }

        /// The amplitude and the frequency alone, shaped (2, channels, samples).
        fn envelope<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            written(chunk.py(), &[2, block.channels(), block.samples()], |out| {
                let halves: [_; 2] = out.split_at_mut(out.len() / 2).into();
                let halves = halves.map(|half| BlockMut::uninit(half, block.channels(), Layout::ChannelMajor));
                let [amplitude, frequency] = all(halves)?.map(Some);
                self.0.process(block, &mut Outputs { amplitude, frequency, ..Outputs::default() })
            })
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Discriminator(core::FrequencyDiscriminator);

picklable! {
    impl Discriminator {
        #[new]
        fn new(channels: usize, sfreq: f64, frequency: f64, bandwidth: f64) -> PyResult<Self> {
            core::FrequencyDiscriminator::new(channels, sfreq, frequency, bandwidth)
                .map(Self)
                .or_raise()
        }

        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
            let block = block(chunk)?;
            like(chunk.py(), &block, |out| self.0.process(block, out))
        }

        fn write(&mut self, chunk: &Bound<'_, PyAny>, out: Rows) -> PyResult<()> {
            let block = block(chunk)?;
            write_to(out, |out| self.0.process(block, out))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Tracker>()?;
    module.add_class::<Discriminator>()
}
