//! Signal quality.

use bytemuck::{cast_slice, cast_slice_mut};
use eegtime_core::kernel::Field;
use eegtime_core::quality::{self as core, Finding, Measures, Reason, Verdict};
use numpy::{PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, filled};
use crate::kernel::dtype;
use crate::pickle::picklable;

const MEASURES: usize = size_of::<Measures>() / size_of::<f64>();

/// Each channel's reason, and its share of faulty epochs.
type Verdicts = (Vec<u32>, Vec<f64>);

const FINDING: [&str; 4] = ["reason", "amplitude", "correlation", "hum"];

fn row(it: Finding) -> [f64; 4] {
    [f64::from(it.reason as u8), it.amplitude, it.correlation, it.hum]
}

fn columns(verdicts: &[Verdict]) -> Verdicts {
    verdicts.iter().map(|it| (it.reason as u32, it.share)).unzip()
}

#[pyclass(module = "eegtime._native")]
struct QualityMeter(core::Meter);

#[pymethods]
impl QualityMeter {
    #[new]
    fn new(channels: usize, sfreq: f64, epoch: f64) -> PyResult<Self> {
        core::Meter::new(channels, sfreq, epoch).map(Self).or_raise()
    }

    /// Shaped (channels, epochs, measures).
    fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
        let block = block(chunk)?;
        let epochs = (self.0.completed(block.samples()) - self.0.completed(0)) as usize;
        let shape = [block.channels(), epochs, MEASURES];
        filled(chunk.py(), &shape, |out| self.0.process(block, cast_slice_mut(out)))
    }
}

#[pyclass(module = "eegtime._native")]
struct QualityJudge(core::Judge, Vec<f64>);

#[pymethods]
impl QualityJudge {
    #[new]
    fn new(gains: Vec<f64>, flat: f64) -> PyResult<Self> {
        Ok(Self(core::Judge::new(gains.len(), flat).or_raise()?, gains))
    }

    /// The findings, shaped (channels, epochs, 4), for what meters of all the channels gave.
    fn process<'py>(
        &mut self,
        py: Python<'py>,
        parts: Vec<PyReadonlyArray3<'py, f64>>,
    ) -> PyResult<Floats<'py>> {
        let Self(judge, gains) = self;
        let epochs = parts.first().map_or(0, |part| part.shape()[1]);
        if parts.iter().any(|part| part.shape()[1..] != [epochs, MEASURES])
            || parts.iter().map(|part| part.shape()[0]).sum::<usize>() != gains.len()
        {
            return Err(PyValueError::new_err("the parts must hold every channel's measures"));
        }
        let parts = parts.iter().map(|part| part.as_slice().map(cast_slice::<f64, Measures>));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        filled(py, &[gains.len(), epochs, 4], |out| {
            let out = out.as_chunks_mut().0;
            for epoch in 0..epochs {
                for (channel, own) in parts.iter().flat_map(|it| it.chunks(epochs)).enumerate() {
                    judge.set(channel, &own[epoch], gains[channel]);
                }
                judge.judge(|channel, it| out[channel * epochs + epoch] = row(it));
            }
            Ok(())
        })
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Quality(core::QualityStream);

picklable! {
    impl Quality {
        #[staticmethod]
        fn of(channels: usize, sfreq: f64, epoch: f64, flat: f64) -> PyResult<Self> {
            core::QualityStream::new(channels, sfreq, epoch, flat).map(Self).or_raise()
        }

        #[getter]
        fn completed(&self) -> u64 {
            self.0.completed(0)
        }

        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            let epochs = (self.0.completed(block.samples()) - self.0.completed(0)) as usize;
            filled(chunk.py(), &[self.0.channels(), epochs, 4], |out| {
                let mut findings = vec![Finding::default(); out.len() / 4];
                self.0.process(block, &mut findings)?;
                out.as_chunks_mut().0.iter_mut().zip(findings).for_each(|(out, it)| *out = row(it));
                Ok(())
            })
        }

        fn verdicts(&self) -> PyResult<Verdicts> {
            let mut verdicts = vec![Verdict::default(); self.0.channels()];
            self.0.verdicts(&mut verdicts).or_raise()?;
            Ok(columns(&verdicts))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

/// The verdicts, and whether each epoch is bad on many channels, for reasons shaped (channels, epochs).
#[pyfunction]
fn quality_verdicts(reasons: PyReadonlyArray2<u8>) -> PyResult<(Verdicts, Vec<bool>)> {
    let reasons = reasons.as_array();
    let known = |&code: &u8| Reason::ALL.get(usize::from(code)).copied().unwrap_or(Reason::Missing);
    let by_epoch: Vec<_> = reasons.t().iter().map(known).collect();
    let mut verdicts = vec![Verdict::default(); reasons.nrows()];
    let mut widespread = vec![false; reasons.ncols()];
    core::verdicts(&by_epoch, &mut widespread, &mut verdicts).or_raise()?;
    Ok((columns(&verdicts), widespread))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("QUALITY_REASONS", Reason::ALL.iter().map(|it| it.name()).collect::<Vec<_>>())?;
    module.add("FINDING", dtype(module.py(), &FINDING.map(|name| (name, Field::Real)))?)?;
    module.add("RECENT_EPOCHS", core::RECENT)?;
    module.add("FEWEST_CHANNELS", core::FEWEST_CHANNELS)?;
    module.add_class::<QualityMeter>()?;
    module.add_class::<QualityJudge>()?;
    module.add_class::<Quality>()?;
    module.add_function(wrap_pyfunction!(quality_verdicts, module)?)
}
