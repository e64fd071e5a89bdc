//! The steps of an offline average: measure, judge, add.

use bytemuck::{cast_slice, cast_slice_mut};
use eegtime_core::evoked::{self as core, Averager, Bounds, Measures, Sweeps};
use eegtime_core::stats::{Bins, Evidence, Verdict};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{Criteria, Summary, SweepWindow, flatten, summarise};
use crate::OrRaise;
use crate::arrays::{Floats, block, filled};

type Judged<'py> = (Bound<'py, PyArray1<i64>>, Vec<Bounds>, Vec<usize>);

/// Measures shaped (sweeps, channels, 4).
fn as_measures<'a>(array: &'a PyReadonlyArray3<f64>, channels: usize) -> PyResult<&'a [Measures]> {
    if !array.is_c_contiguous() || array.shape()[1..] != [channels, 4] {
        return Err(PyValueError::new_err("measures must be shaped (sweeps, channels, 4)"));
    }
    Ok(cast_slice(array.as_slice()?))
}

/// The result is shaped (sweeps, channels, 4).
#[pyfunction]
pub fn measure_sweeps<'py>(
    chunk: &Bound<'py, PyAny>,
    starts: Vec<usize>,
    length: usize,
    sfreq: f64,
) -> PyResult<Floats<'py>> {
    let sweeps = Sweeps::new(block(chunk)?, &starts, length).or_raise()?;
    let shape = [starts.len(), sweeps.channels(), 4];
    filled(chunk.py(), &shape, |out| core::measure(&sweeps, sfreq, cast_slice_mut(out)))
}

/// Learns limits from all the measures, and returns each sweep's outcome, each monitor's limits and
/// those that are not watched.
#[pyfunction]
pub fn judge_sweeps<'py>(
    py: Python<'py>,
    window: &SweepWindow,
    criteria: Criteria,
    measures: PyReadonlyArray3<f64>,
) -> PyResult<Judged<'py>> {
    let (options, settings) = (criteria.options(), criteria.on(window));
    let (mut gate, measures) = (
        settings.gate().or_raise()?.with_eyes(&options.eyes),
        as_measures(&measures, settings.channels)?,
    );
    let outcomes: Vec<_> = py.detach(|| {
        gate.learn(measures);
        measures.chunks(settings.channels).map(|sweep| gate.judge(0, sweep)).collect()
    });
    Ok((flatten(py, &outcomes), gate.bounds().collect(), gate.unwatched().collect()))
}

/// The average of a share of the channels, and what each sweep added to the evidence.
#[pyclass(module = "eegtime._native")]
pub struct SweepAverage {
    averager: Averager,
    evidence: Vec<Evidence>,
    /// Each sweep's bins, for the pooled test. They are empty if that does not read it.
    bins: Vec<Vec<Bins>>,
}

#[pymethods]
impl SweepAverage {
    /// The share has a channel for each of `gains`, from `first` on. The measures of all the
    /// channels, which have the gains in them, give each its typical activity.
    #[new]
    fn new(
        window: &SweepWindow,
        criteria: Criteria,
        first: usize,
        gains: PyReadonlyArray1<f64>,
        measures: PyReadonlyArray3<f64>,
    ) -> PyResult<Self> {
        let (settings, gains) = (criteria.on(window), gains.as_slice()?);
        let mut averager = Averager::new(&settings, first..first + gains.len()).or_raise()?;
        let measures = as_measures(&measures, settings.channels)?;
        let measures = if averager.is_weighted() { measures } else { &[] };
        averager.set_scales(|index| {
            [gains[index], core::typical_activity(measures, settings.channels, first + index)]
        });
        Ok(Self { averager, evidence: Vec::new(), bins: Vec::new() })
    }

    /// Returns the running measures, shaped (channels, sweeps, 3).
    fn add<'py>(
        &mut self,
        chunk: &Bound<'py, PyAny>,
        starts: Vec<usize>,
        onsets: Vec<i64>,
    ) -> PyResult<Floats<'py>> {
        let sweeps =
            Sweeps::new(block(chunk)?, &starts, self.averager.window().length()).or_raise()?;
        filled(chunk.py(), &[sweeps.channels(), starts.len(), 3], |out| {
            let before = self.evidence.len();
            self.evidence.resize(before + starts.len(), Evidence::default());
            self.bins.resize(before + starts.len(), Vec::new());
            let out = (cast_slice_mut(out), &mut self.evidence[before..]);
            self.averager.add_and_bin(&sweeps, &onsets, out, &mut |sweep, channel, bins| {
                let all = &mut self.bins[before + sweep];
                all.resize(sweeps.channels(), Bins::default());
                all[channel] = bins;
            })
        })
    }
}

/// The summary of shares that follow one another; the verdict; and the sweeps that it took.
#[pyfunction]
pub fn conclude_sweeps<'py>(
    py: Python<'py>,
    window: &SweepWindow,
    criteria: Criteria,
    shares: Vec<PyRef<'py, SweepAverage>>,
) -> PyResult<(Summary<'py>, (&'static str, u64))> {
    let (options, settings) = (criteria.options(), criteria.on(window));
    let mut sequential = settings.sequential().or_raise()?;
    let mut pooled = options.pooled.then(|| settings.pooled()).transpose().or_raise()?;
    let mut bins = Vec::new();
    let sweeps = shares.iter().map(|share| share.evidence.len()).min();
    for sweep in 0..sweeps.ok_or_else(|| PyValueError::new_err("there must be a share"))? {
        let mut all = Evidence::default();
        shares.iter().for_each(|share| all.merge(share.evidence[sweep]));
        if let Some(test) = &mut pooled {
            bins.clear();
            shares.iter().for_each(|share| bins.extend_from_slice(&share.bins[sweep]));
            if bins.len() == settings.channels && sequential.verdict() == Verdict::Undecided {
                test.add(&bins);
            }
            test.testify(&mut all);
        }
        sequential.update(all);
    }
    sequential.finish();
    let averagers: Vec<_> = shares.iter().map(|share| &share.averager).collect();
    Ok((summarise(py, &averagers)?, (sequential.verdict().name(), sequential.sweeps())))
}
