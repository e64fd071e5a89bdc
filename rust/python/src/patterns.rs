//! Patterns.

use std::collections::HashMap;

use bytemuck::try_cast_slice;
use eegtime_core::patterns::{self as core, MatchRecord, Measured, PatternStream, Polarity, Range};
use eegtime_core::waves::WaveRecord;
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::OrRaise;
use crate::kernel::{Placed, Records, kernel_class};

/// The attributes of `eegtime.analysis.patterns.language.Pattern`, and of its steps and views.
#[derive(FromPyObject)]
struct Pattern {
    steps: Vec<Step>,
    signs: Vec<i32>,
    duration: Range,
    frequency: Range,
}

#[derive(FromPyObject)]
struct Step {
    view: View,
    ranges: HashMap<String, Range>,
    count: Range,
    gap: f64,
}

#[derive(FromPyObject)]
struct View {
    half_window_s: f64,
    band: Range,
}

impl From<Pattern> for core::Pattern {
    fn from(given: Pattern) -> Self {
        let mut pattern = Self::new(given.steps.into_iter().map(core::Step::from).collect());
        pattern.polarity = match given.signs[..] {
            [1] => Polarity::Positive,
            [-1] => Polarity::Negative,
            _ => Polarity::Both,
        };
        pattern.duration = given.duration;
        pattern.frequency = given.frequency;
        pattern
    }
}

impl From<Step> for core::Step {
    fn from(given: Step) -> Self {
        let mut step = Self::default();
        step.half_window = given.view.half_window_s;
        step.band = given.view.band;
        step.count = given.count;
        step.gap = given.gap;
        for (name, range) in [
            ("amplitude", &mut step.amplitude),
            ("relative_amplitude", &mut step.relative_amplitude),
            ("contrast", &mut step.contrast),
            ("duration", &mut step.duration),
            ("rise", &mut step.rise),
            ("fall", &mut step.fall),
            ("sharpness", &mut step.sharpness),
        ] {
            *range = given.ranges.get(name).copied().unwrap_or(*range);
        }
        step
    }
}

/// The matches of one channel, from its waves: those of each sign, view by view. Each list holds
/// their records as 64-bit words.
#[pyfunction]
fn match_channel<'py>(
    py: Python<'py>,
    pattern: Pattern,
    channel: usize,
    lists: Vec<PyReadonlyArray1<'py, u64>>,
) -> PyResult<Records<'py>> {
    let lists = lists.iter().map(|list| {
        try_cast_slice::<_, WaveRecord>(list.as_slice()?)
            .map_err(|_| PyValueError::new_err("each list must hold whole waves"))
    });
    let lists = lists.collect::<PyResult<Vec<_>>>()?;
    let signs = pattern.signs.clone();
    let waves = |view: usize, sign: i32| {
        lists[view * signs.len() + usize::from(sign != signs[0])].iter().map(
            |&WaveRecord { start, peak, end, amplitude, sharpness, .. }| Measured {
                start,
                peak,
                end,
                amplitude,
                sharpness,
                ..Measured::default()
            },
        )
    };
    let pattern = pattern.into();
    let found = py.detach(|| core::match_channel(&pattern, channel, waves)).or_raise()?;
    DTYPE.array(py, &found.into_iter().map(MatchRecord::from).collect::<Vec<_>>())
}

kernel_class! {
    Patterns(PatternStream) {
        #[new]
        fn new(channels: usize, sfreq: f64, pattern: Pattern) -> PyResult<Self> {
            Placed::new(PatternStream::new(channels, sfreq, pattern.into()), sfreq).map(Self)
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Patterns>()?;
    module.add_function(wrap_pyfunction!(match_channel, module)?)
}
