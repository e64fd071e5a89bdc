//! Epochs and the Hjorth kernels. Results are shaped (channels, epochs, fields).

use bytemuck::cast_slice_mut;
use eegtime_core::hjorth as core;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, filled};
use crate::filter::Design;
use crate::pickle::picklable;

#[pyclass(frozen, module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
pub struct Epochs(pub eegtime_core::Epochs);

picklable! {
    impl Epochs {
        #[new]
        fn new(sfreq: f64, epoch: f64, step: f64) -> PyResult<Self> {
            eegtime_core::Epochs::new(sfreq, epoch, step).map(Self).or_raise()
        }

        #[staticmethod]
        fn whole(sfreq: f64, samples: u64) -> PyResult<Self> {
            eegtime_core::Epochs::whole(sfreq, samples).map(Self).or_raise()
        }

        fn within(&self, samples: u64) -> Self {
            Self(self.0.within(samples))
        }

        #[getter]
        fn length(&self) -> u64 {
            self.0.length()
        }

        fn completed(&self, samples: u64) -> u64 {
            self.0.completed(samples)
        }

        /// The first samples of `count` epochs from epoch `first` on.
        fn starts<'py>(&self, py: Python<'py>, first: u64, count: u64) -> Bound<'py, PyArray1<i64>> {
            PyArray1::from_iter(py, (first..first + count).map(|index| self.0.start(index) as i64))
        }

        /// The same in seconds, and their ends.
        fn times<'py>(&self, py: Python<'py>, first: u64, count: u64, sfreq: f64) -> [Bound<'py, PyArray1<f64>>; 2] {
            [0, self.0.length()].map(|later| {
                let samples = (first..first + count).map(|index| self.0.start(index) + later);
                PyArray1::from_iter(py, samples.map(|sample| sample as f64 / sfreq))
            })
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Hjorth(core::HjorthStream);

impl Hjorth {
    fn run<'py, R: bytemuck::Pod>(
        &mut self,
        chunk: &Bound<'py, PyAny>,
        process: impl Fn(
            &mut core::HjorthStream,
            eegtime_core::Block,
            &mut [R],
        ) -> eegtime_core::Result<usize>
        + Sync,
    ) -> PyResult<Floats<'py>> {
        let block = block(chunk)?;
        let epochs = self.0.upcoming(block.samples()).count();
        filled(chunk.py(), &[block.channels(), epochs, size_of::<R>() / size_of::<f64>()], |out| {
            process(&mut self.0, block, cast_slice_mut(out)).map(drop)
        })
    }
}

picklable! {
    impl Hjorth {
        #[new]
        fn new(channels: usize, epochs: &Epochs, design: &Design) -> PyResult<Self> {
            core::HjorthStream::filtered(channels, epochs.0, design.0.clone()).map(Self).or_raise()
        }

        /// The number of epochs completed so far.
        #[getter]
        fn completed(&self) -> u64 {
            self.0.upcoming(0).start
        }

        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            self.run(chunk, core::HjorthStream::process)
        }

        fn moments<'py>(&mut self, chunk: &Bound<'py, PyAny>, circular: bool) -> PyResult<Floats<'py>> {
            self.run(chunk, |stream, block, out| stream.process_moments(block, circular, out))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct ExponentialHjorth(core::ExponentialHjorth);

picklable! {
    impl ExponentialHjorth {
        #[new]
        fn new(channels: usize, sfreq: f64, time_constant: f64, step: f64, design: &Design) -> PyResult<Self> {
            let design = design.0.clone();
            core::ExponentialHjorth::new(channels, sfreq, time_constant, step, design).map(Self).or_raise()
        }

        /// The number of reports so far.
        #[getter]
        fn completed(&self) -> u64 {
            self.0.upcoming(0).start
        }

        #[getter]
        fn interval(&self) -> u64 {
            self.0.interval()
        }

        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            let shape = [block.channels(), self.0.upcoming(block.samples()).count(), 5];
            filled(chunk.py(), &shape, |out| self.0.process(block, cast_slice_mut(out)).map(drop))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

#[pyclass(module = "eegtime._native")]
struct Crossings {
    counter: core::Crossings,
    shape: [usize; 3],
}

#[pymethods]
impl Crossings {
    #[new]
    fn new(channels: usize, epochs: &Epochs, means: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let means = means.as_slice()?;
        let counter = core::Crossings::new(channels, epochs.0, means).or_raise()?;
        Ok(Self { counter, shape: [channels, means.len() / channels, 2] })
    }

    fn process(&mut self, chunk: &Bound<'_, PyAny>) -> PyResult<()> {
        let block = block(chunk)?;
        chunk.py().detach(|| self.counter.process(block)).or_raise()
    }

    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
        filled(py, &self.shape, |out| self.counter.counts(cast_slice_mut(out)))
    }
}

/// The most values for which the GIL is worth keeping, and nothing is gained by blocks or threads.
const SMALL: usize = 1 << 16;

/// The five descriptors of a whole small array for each channel in turn, and its length in
/// seconds. It is None for anything out of the ordinary, which the general path then explains.
#[pyfunction]
fn small_hjorth<'py>(data: &Bound<'py, PyAny>, sfreq: f64) -> Option<(Bound<'py, PyAny>, f64)> {
    let block = block(data).ok()?;
    let (channels, samples) = (block.channels(), block.samples());
    if channels > samples || channels * samples > SMALL {
        return None;
    }
    let epochs = eegtime_core::Epochs::whole(sfreq, samples as u64).ok()?;
    let mut out = vec![core::Descriptors::default(); channels];
    core::HjorthStream::new(channels, epochs).ok()?.process(block, &mut out).ok()?;
    let values = PyArray1::from_slice(data.py(), bytemuck::cast_slice::<_, f64>(&out));
    Some((values.into_any(), samples as f64 / sfreq))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(small_hjorth, module)?)?;
    module.add_class::<Epochs>()?;
    module.add_class::<Hjorth>()?;
    module.add_class::<ExponentialHjorth>()?;
    module.add_class::<Crossings>()
}
