//! Patterns. A match is a row of `COLUMNS` values; its channel is an `i64` in the first.

use std::collections::HashMap;

use eegtime_core::patterns::{self as core, Match, Measured, Polarity, Range};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, from_rows};
use crate::pickle::picklable;
use crate::waves;

const COLUMNS: usize = 6;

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

fn row(found: &Match) -> [f64; COLUMNS] {
    let Match { channel, start, end, count, amplitude, polarity, .. } = *found;
    [f64::from_bits(channel as u64), start, end, count as f64, amplitude, polarity.into()]
}

/// The matches of one channel, from the rows of its waves: those of each sign, view by view.
#[pyfunction]
fn match_channel<'py>(
    py: Python<'py>,
    pattern: Pattern,
    channel: usize,
    lists: Vec<PyReadonlyArray2<'py, f64>>,
) -> PyResult<Floats<'py>> {
    let lists = lists.iter().map(|list| list.as_slice()).collect::<Result<Vec<_>, _>>()?;
    let signs = pattern.signs.clone();
    let waves = |view: usize, sign: i32| {
        let list = lists[view * signs.len() + usize::from(sign != signs[0])];
        list.as_chunks::<{ waves::COLUMNS }>().0.iter().map(
            |&[_, start, peak, end, amplitude, sharpness]| Measured {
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
    from_rows(py, &found.iter().map(row).collect::<Vec<_>>())
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Patterns(core::PatternStream);

picklable! {
    impl Patterns {
        #[new]
        fn new(channels: usize, sfreq: f64, pattern: Pattern) -> PyResult<Self> {
            core::PatternStream::new(channels, sfreq, pattern.into()).map(Self).or_raise()
        }

        /// Rows in the order in which they became certain. With `last`, the signal then ends.
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>, last: bool) -> PyResult<Floats<'py>> {
            let (block, mut found) = (block(chunk)?, Vec::new());
            chunk.py().detach(|| self.0.process(block, |it| found.push(it))).or_raise()?;
            if last {
                self.0.flush(|it| found.push(it));
            }
            found.sort_by(|a, b| a.confirmed.total_cmp(&b.confirmed).then(a.channel.cmp(&b.channel)));
            from_rows(chunk.py(), &found.iter().map(row).collect::<Vec<_>>())
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Patterns>()?;
    module.add_function(wrap_pyfunction!(match_channel, module)?)
}
