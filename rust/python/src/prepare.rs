//! The preparing steps. Each writes to the caller's rows, so that threads can fill one block.

use eegtime_core::prepare::{self as core, Term};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Rows, block, write_to};
use crate::filter::Design;
use crate::pickle::picklable;

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Combiner(core::Combiner);

picklable! {
    impl Combiner {
        /// Each of `sums` holds pairs of an input and its weight.
        #[new]
        fn new(sums: Vec<Vec<(usize, f64)>>, reference: Vec<usize>, gains: Vec<f64>, offsets: Vec<f64>) -> PyResult<Self> {
            let terms = sums.iter().enumerate().flat_map(|(output, sum)| {
                sum.iter().map(move |&(input, weight)| Term { output, input, weight })
            });
            let combiner = core::Combiner::new(gains.len(), &terms.collect::<Vec<_>>(), &reference);
            combiner.and_then(|it| it.scaled(&gains, &offsets)).map(Self).or_raise()
        }

        fn write(&mut self, chunk: &Bound<'_, PyAny>, out: Rows) -> PyResult<()> {
            let block = block(chunk)?;
            write_to(out, |out| self.0.process(block, out))
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct ZeroPhaseFilter(core::ZeroPhaseFilter);

picklable! {
    impl ZeroPhaseFilter {
        #[new]
        fn new(channels: usize, design: &Design, samples: usize) -> PyResult<Self> {
            core::ZeroPhaseFilter::within(channels, design.0.clone(), samples).map(Self).or_raise()
        }

        fn upcoming(&self, samples: usize) -> usize {
            self.0.upcoming(samples)
        }

        fn write(&mut self, chunk: &Bound<'_, PyAny>, out: Rows) -> PyResult<()> {
            let block = block(chunk)?;
            write_to(out, |out| self.0.process(block, out))
        }

        fn drain(&mut self, out: Rows) -> PyResult<()> {
            write_to(out, |out| self.0.drain(out))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Resampler(core::Resampler);

picklable! {
    impl Resampler {
        #[new]
        fn new(channels: usize, sfreq: f64, new_sfreq: f64) -> PyResult<Self> {
            core::Resampler::new(channels, sfreq, new_sfreq).map(Self).or_raise()
        }

        #[getter]
        fn delay(&self) -> usize {
            self.0.delay()
        }

        fn seek(&mut self, input: u64, output: u64) -> PyResult<()> {
            self.0.seek(input, output).or_raise()
        }

        fn upcoming(&self, samples: usize) -> usize {
            self.0.upcoming(samples)
        }

        fn write(&mut self, chunk: &Bound<'_, PyAny>, out: Rows) -> PyResult<()> {
            let block = block(chunk)?;
            write_to(out, |out| self.0.process(block, out))
        }

        fn drain(&mut self, out: Rows) -> PyResult<()> {
            write_to(out, |out| self.0.drain(out))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Combiner>()?;
    module.add_class::<ZeroPhaseFilter>()?;
    module.add_class::<Resampler>()
}
