//! Evoked responses: the settings, the batch steps and the stream.

mod batch;
mod stream;

use eegtime_core::evoked::{self as core, Bounds, Limits, Outcome, Reason};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::OrRaise;
use crate::arrays::{Floats, filled};

type Times = (Option<f64>, Option<f64>);

#[pyclass(frozen, module = "eegtime._native")]
struct SweepWindow(core::Window);

#[pymethods]
impl SweepWindow {
    /// The tests are blind to hum. `look_back` says whether they may read before a sweep for that.
    #[new]
    fn new(
        sfreq: f64,
        tmin: f64,
        tmax: f64,
        baseline: Option<Times>,
        test: Option<Times>,
        look_back: bool,
    ) -> PyResult<Self> {
        let mut window = core::Window::new(sfreq, tmin, tmax).or_raise()?;
        if let Some((start, end)) = baseline {
            window = window.with_baseline(start, end).or_raise()?;
        }
        if let Some((start, end)) = test {
            window = window.with_test(start, end).or_raise()?;
        }
        Ok(Self(window.without_mains(look_back)))
    }

    /// Refuses criteria that cannot be met, before any sweep is read.
    fn check(&self, criteria: Criteria) -> PyResult<()> {
        let settings = criteria.on(self);
        settings.gate().and_then(|_| settings.sequential()).map(drop).or_raise()
    }

    #[getter]
    fn lead(&self) -> usize {
        self.0.lead()
    }

    /// The offset, the length, the baseline's limits, the test's limits and the number of bins.
    fn describe(&self) -> (i64, usize, Option<[usize; 2]>, [usize; 2], usize) {
        let (window, ends) = (&self.0, |range: std::ops::Range<usize>| [range.start, range.end]);
        (
            window.offset(),
            window.length(),
            window.baseline().map(ends),
            ends(window.test()),
            window.bins(),
        )
    }
}

#[derive(FromPyObject)]
enum GivenLimits {
    Learned(f64),
    Fixed(Vec<Bounds>),
}

/// The attributes of `eegtime.analysis.evoked.settings.Criteria`.
#[derive(FromPyObject)]
struct Criteria {
    channels: usize,
    monitors: Vec<usize>,
    limits: Option<GivenLimits>,
    peak_to_peak: Option<f64>,
    weighted: bool,
    tested: Vec<usize>,
    alpha: f64,
    min_amplitude: Option<f64>,
    max_sweeps: Option<u64>,
    pooled: bool,
    eyes: Vec<usize>,
}

impl Criteria {
    fn options(&self) -> core::Options {
        let mut options = core::Options::default();
        (options.pooled, options.eyes) = (self.pooled, self.eyes.clone());
        options
    }

    fn on(self, window: &SweepWindow) -> core::Settings {
        core::Settings {
            channels: self.channels,
            window: window.0.clone(),
            monitors: Some(self.monitors),
            limits: match self.limits {
                None => Limits::Off,
                Some(GivenLimits::Learned(deviations)) => Limits::Learned(deviations),
                Some(GivenLimits::Fixed(bounds)) => Limits::Fixed(bounds),
            },
            peak_to_peak: self.peak_to_peak,
            weighted: self.weighted,
            tested: Some(self.tested),
            alpha: self.alpha,
            min_amplitude: self.min_amplitude,
            max_sweeps: self.max_sweeps,
        }
    }
}

/// Each outcome's onset, reason and channel, one after another.
fn flatten<'py>(py: Python<'py>, outcomes: &[Outcome]) -> Bound<'py, PyArray1<i64>> {
    let fields = |outcome: &Outcome| [outcome.onset, outcome.reason as i64, outcome.channel.into()];
    PyArray1::from_iter(py, outcomes.iter().flat_map(fields))
}

/// The average, each channel's sweeps and p-value, the p-value of all, the sweeps tested, and each
/// channel's signal-to-noise ratio.
type Summary<'py> = (Floats<'py>, Vec<u64>, Vec<f64>, f64, u64, Vec<f64>);

/// The summary of averagers whose channels follow one another.
fn summarise<'py>(py: Python<'py>, shares: &[&core::Averager]) -> PyResult<Summary<'py>> {
    let counts: Vec<u64> = shares.iter().flat_map(|share| share.counts()).collect();
    let (length, mut p_values) = (shares[0].window().length(), vec![f64::NAN; counts.len()]);
    let average = filled(py, &[counts.len(), length], |out| {
        let mut first = 0;
        for share in shares {
            share.average(&mut out[first * length..])?;
            share.p_values(&mut p_values[first..])?;
            first += share.counts().count();
        }
        Ok(())
    })?;
    let known = p_values.iter().copied().filter(|p| !p.is_nan());
    let p_value = core::combined_p_value(known.clone().fold(1.0, f64::min), known.count());
    let ratios = shares.iter().flat_map(|share| share.signal_to_noise()).collect();
    Ok((average, counts, p_values, p_value, shares[0].tested(), ratios))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("SWEEP_REASONS", Reason::NAMES)?;
    module.add_class::<SweepWindow>()?;
    module.add_class::<batch::SweepAverage>()?;
    module.add_class::<stream::EvokedStream>()?;
    module.add_function(wrap_pyfunction!(batch::conclude_sweeps, module)?)?;
    module.add_function(wrap_pyfunction!(batch::measure_sweeps, module)?)?;
    module.add_function(wrap_pyfunction!(batch::judge_sweeps, module)?)
}
