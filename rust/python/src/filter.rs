//! Filter designs and the streaming filter.

use eegtime_core::filter as core;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Rows, block, like, write_to};
use crate::pickle::picklable;

#[pyclass(frozen, module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
pub struct Design(pub core::Design);

picklable! {
    impl Design {
        #[new]
        fn new(
            sfreq: f64,
            low: Option<f64>,
            high: Option<f64>,
            order: usize,
            notches: Vec<f64>,
        ) -> PyResult<Self> {
            let mut design = core::Design::butterworth(sfreq, low, high, order).or_raise()?;
            for frequency in notches {
                design = design.then(&core::Design::notch(sfreq, frequency).or_raise()?);
            }
            Ok(Self(design))
        }

        /// The samples in which it forgets; 0 if it passes all.
        #[getter]
        fn settling(&self) -> usize {
            self.0.settling()
        }

        #[getter]
        fn offset_gain(&self) -> f64 {
            self.0.offset_gain()
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Filter(core::Filter);

picklable! {
    impl Filter {
        #[new]
        fn new(channels: usize, design: &Design) -> PyResult<Self> {
            core::Filter::new(channels, design.0.clone()).map(Self).or_raise()
        }

        /// The result has the chunk's shape and layout.
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
            let block = block(chunk)?;
            like(chunk.py(), &block, |out| self.0.process(block, out))
        }

        fn upcoming(&self, samples: usize) -> usize {
            samples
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
    module.add_class::<Design>()?;
    module.add_class::<Filter>()
}
