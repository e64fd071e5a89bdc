//! Waves and wavebands.

use eegtime_core::waves::{self as core, WaveStream};
use pyo3::prelude::*;

use crate::OrRaise;
use crate::arrays::{Floats, block, filled};
use crate::kernel::{Placed, kernel_class};

kernel_class! {
    Waves(WaveStream) {
        #[new]
        fn new(channels: usize, sfreq: f64, half_window: usize) -> PyResult<Self> {
            Placed::new(WaveStream::new(channels, sfreq, half_window), sfreq).map(Self)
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
