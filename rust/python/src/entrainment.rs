//! The entrainment detectors and their thresholds.

use eegtime_core::entrainment::{
    Calibration, EntrainmentStream, Method, Switch, Thresholds, Verdict,
};
use eegtime_core::kernel::Field;
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, filled};
use crate::kernel::dtype;
use crate::pickle::picklable;

type Pair = (f64, f64);

fn pair(thresholds: Option<Thresholds>) -> Option<Pair> {
    thresholds.map(|Thresholds { low, high }| (low, high))
}

const VERDICT: [&str; 4] = ["score", "fluctuation", "deviation", "entrained"];

fn row(it: Verdict) -> [f64; 4] {
    [it.score, it.fluctuation, it.deviation, it.entrained.into()]
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Entrainment(EntrainmentStream);

picklable! {
    impl Entrainment {
        #[staticmethod]
        fn coherence(
            channels: usize,
            sfreq: f64,
            frequency: f64,
            windows: Pair,
            harmonics: usize,
            false_alarm: f64,
        ) -> PyResult<Self> {
            let method = Method::Coherence { harmonics, false_alarm };
            EntrainmentStream::new(channels, sfreq, frequency, windows, method).map(Self).or_raise()
        }

        #[staticmethod]
        fn discriminator(
            channels: usize,
            sfreq: f64,
            frequency: f64,
            windows: Pair,
            bandwidth: f64,
            thresholds: Option<Pair>,
            baseline: Option<f64>,
        ) -> PyResult<Self> {
            let calibration = match thresholds {
                Some((low, high)) => Calibration::Given(Thresholds { low, high }),
                None => baseline.map_or(Calibration::Later, Calibration::Baseline),
            };
            let method = Method::Discriminator { bandwidth, calibration };
            EntrainmentStream::new(channels, sfreq, frequency, windows, method).map(Self).or_raise()
        }

        /// The number of windows completed so far.
        #[getter]
        fn completed(&self) -> u64 {
            self.0.upcoming(0).start
        }

        #[getter]
        fn thresholds(&self) -> Option<Pair> {
            pair(self.0.thresholds())
        }

        #[getter]
        fn lags(&self) -> Pair {
            self.0.lags()
        }

        /// A row for each window: its score, fluctuation, deviation, and 1 if it is entrained.
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            let count = self.0.upcoming(block.samples()).count();
            filled(chunk.py(), &[count, 4], |out| {
                let mut verdicts = vec![Verdict::default(); count];
                self.0.process(block, &mut verdicts)?;
                out.as_chunks_mut().0.iter_mut().zip(verdicts).for_each(|(out, it)| *out = row(it));
                Ok(())
            })
        }

        /// For coherence, each window's evidence from these channels, shaped (windows, numbers).
        fn measure<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            let shape = [self.0.upcoming(block.samples()).count(), self.0.evidence_size()];
            filled(chunk.py(), &shape, |out| self.0.measure(block, out).map(drop))
        }

        /// The rows of `process`, from the evidence of all the channels added up.
        fn judge<'py>(&self, evidence: PyReadonlyArray2<'py, f64>) -> PyResult<Floats<'py>> {
            let windows = evidence.as_slice()?.chunks(self.0.evidence_size().max(1));
            filled(evidence.py(), &[windows.len(), 4], |out| {
                for (out, window) in out.as_chunks_mut().0.iter_mut().zip(windows) {
                    *out = row(self.0.judge(window)?);
                }
                Ok(())
            })
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

#[pyfunction]
fn learn_thresholds(fluctuation: PyReadonlyArray1<f64>) -> (Option<Pair>, f64) {
    let (thresholds, separation) = Thresholds::learn(&fluctuation.as_array().to_vec());
    (pair(thresholds), separation)
}

#[pyfunction]
fn baseline_thresholds(fluctuation: PyReadonlyArray1<f64>) -> Option<Pair> {
    pair(Thresholds::from_baseline(&mut fluctuation.as_array().to_vec()))
}

/// The discriminator's two thresholds, over the windows of one segment.
#[pyclass(module = "eegtime._native")]
struct EntrainmentSwitch(Switch);

#[pymethods]
impl EntrainmentSwitch {
    #[new]
    fn new(thresholds: Pair, step: f64) -> PyResult<Self> {
        let (low, high) = thresholds;
        Switch::new(Thresholds { low, high }, step).map(Self).or_raise()
    }

    /// Whether each of the next windows is entrained.
    fn states<'py>(
        &mut self,
        fluctuation: PyReadonlyArray1<'py, f64>,
        deviation: PyReadonlyArray1<'py, f64>,
    ) -> Bound<'py, PyArray1<bool>> {
        let windows = fluctuation.as_array().into_iter().zip(deviation.as_array());
        PyArray1::from_iter(fluctuation.py(), windows.map(|(&rho, &mean)| self.0.next(rho, mean)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERDICT", dtype(module.py(), &VERDICT.map(|name| (name, Field::Real)))?)?;
    module.add_class::<Entrainment>()?;
    module.add_class::<EntrainmentSwitch>()?;
    module.add_function(wrap_pyfunction!(learn_thresholds, module)?)?;
    module.add_function(wrap_pyfunction!(baseline_thresholds, module)?)
}
