//! The rhythm tracker and the frequency discriminator.

use eegtime_core::track::{self as core, Components, Form, Outputs, Settings};
use eegtime_core::{Block, BlockMut, Layout};
use numpy::npyffi::NPY_ORDER::{NPY_CORDER, NPY_FORTRANORDER};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{block, planes};
use crate::pickle::picklable;

type Tracked<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>, Bound<'py, PyArray1<i64>>);

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Tracker(core::RhythmTracker);

/// Each plane of `values` as a buffer for a result of every sample of the block.
fn buffers<'a>(
    values: &'a mut [f64],
    block: &Block,
    layout: Layout,
) -> impl Iterator<Item = BlockMut<'a>> + use<'a> {
    let (channels, size) = (block.channels(), block.channels() * block.samples());
    values
        .chunks_mut(size.max(1))
        .filter_map(move |plane| BlockMut::new(plane, channels, layout).ok())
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

        /// The planes of amplitude, phase and, if asked, in-phase, quadrature and carrier; the
        /// frequencies that the loop held; and the samples for which it held each. They have the
        /// chunk's layout unless `channel_major` is set.
        #[pyo3(signature = (chunk, *, components, channel_major = false))]
        fn process<'py>(
            &mut self,
            chunk: &Bound<'py, PyAny>,
            components: bool,
            channel_major: bool,
        ) -> PyResult<Tracked<'py>> {
            let (block, py) = (block(chunk)?, chunk.py());
            let layout = if channel_major { Layout::ChannelMajor } else { block.layout() };
            let shape = (if components { 5 } else { 2 }, block.channels(), block.samples());
            let runs: Vec<_> = self.0.runs(block.samples()).map(|run| run as i64).collect();
            let mut held = vec![0.0; block.channels() * runs.len()];
            let values = planes(py, shape, layout, |out| {
                let mut parts = buffers(out, &block, layout);
                let (amplitude, phase) = (parts.next(), parts.next());
                let components = parts.next().zip(parts.next()).zip(parts.next()).map(
                    |((in_phase, quadrature), carrier)| Components { in_phase, quadrature, carrier },
                );
                let held_frequency = BlockMut::new(&mut held, shape.1, layout).ok();
                self.0.process(block, &mut Outputs { amplitude, phase, frequency: None, held_frequency, components })
            })?;
            let order = if layout == Layout::ChannelMajor { NPY_CORDER } else { NPY_FORTRANORDER };
            let held = PyArray1::from_vec(py, held).reshape_with_order([shape.1, runs.len()], order)?;
            Ok((values, held.into_any(), PyArray1::from_vec(py, runs)))
        }

        /// The planes of amplitude and frequency alone, channel-major.
        fn envelope<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
            let (block, layout) = (block(chunk)?, Layout::ChannelMajor);
            planes(chunk.py(), (2, block.channels(), block.samples()), layout, |out| {
                let mut parts = buffers(out, &block, layout);
                let (amplitude, frequency) = (parts.next(), parts.next());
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
            let (block, channels) = (block(chunk)?, self.0.channels());
            let fill = |out: &mut [f64]| {
                self.0.process(block, &mut BlockMut::new(out, channels, block.layout())?)
            };
            planes(chunk.py(), (1, channels, block.samples()), block.layout(), fill)?.get_item(0)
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
