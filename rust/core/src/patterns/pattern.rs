//! A pattern and its matches.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::{positive, require};

/// The least and the greatest value, both included. Infinity leaves a side open.
pub type Range = [f64; 2];

const ANY: Range = [f64::NEG_INFINITY, f64::INFINITY];

/// Limits include their ends, though times are rounded and their differences more so.
pub(super) const ROUNDING: f64 = 1e-7;

pub(super) fn within(value: f64, [low, high]: Range) -> bool {
    [low, high] == ANY
        || (value >= low - low.abs() * ROUNDING && value <= high + high.abs() * ROUNDING)
}

/// A run of adjacent waves. Times are in seconds. By default it is any one wave.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The time on each side that a peak or trough must stand out from. Default 0.02.
    pub half_window: f64,
    /// The filter's edges, in hertz. 0, or a frequency past the Nyquist frequency, leaves one open.
    pub band: Range,
    /// The peak minus the mean of the troughs.
    pub amplitude: Range,
    /// That over the median of the channel's waves.
    pub relative_amplitude: Range,
    /// That over the mean of the two waves on either side.
    pub contrast: Range,
    /// From trough to trough.
    pub duration: Range,
    /// From the first trough to the peak.
    pub rise: Range,
    /// From the peak to the second trough.
    pub fall: Range,
    /// Minus the second derivative at the peak.
    pub sharpness: Range,
    /// The number of such waves in a row.
    pub count: Range,
    /// The time that may pass since the step before.
    pub gap: f64,
}

impl Default for Step {
    fn default() -> Self {
        Self {
            half_window: 0.02,
            band: [0.0, f64::INFINITY],
            amplitude: ANY,
            relative_amplitude: ANY,
            contrast: ANY,
            duration: ANY,
            rise: ANY,
            fall: ANY,
            sharpness: ANY,
            count: [1.0, 1.0],
            gap: 0.0,
        }
    }
}

impl Step {
    pub(super) fn needs_contrast(&self) -> bool {
        self.contrast != ANY
    }

    pub(super) fn needs_median(&self) -> bool {
        self.relative_amplitude != ANY
    }

    fn check(&self) -> Result<()> {
        positive("half_window", self.half_window)?;
        let [least, most] = self.count;
        require!(
            least >= 1.0 && least.fract() == 0.0 && (most.is_infinite() || most.fract() == 0.0),
            "count must be in whole numbers from 1 up, got [{least}, {most}]"
        );
        require!(self.gap >= 0.0, "gap must not be negative, got {}", self.gap);
        in_order(&[
            ("band", self.band),
            ("amplitude", self.amplitude),
            ("relative_amplitude", self.relative_amplitude),
            ("contrast", self.contrast),
            ("duration", self.duration),
            ("rise", self.rise),
            ("fall", self.fall),
            ("sharpness", self.sharpness),
            ("count", self.count),
        ])
    }
}

fn in_order(ranges: &[(&str, Range)]) -> Result<()> {
    for (name, [low, high]) in ranges {
        require!(low <= high, "{name} must go from low to high, got [{low}, {high}]");
    }
    Ok(())
}

/// Which way the waves point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Polarity {
    /// Up.
    #[default]
    Positive,
    /// Down.
    Negative,
    /// Either way.
    Both,
}

/// A sequence of steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pattern {
    /// At least one.
    pub steps: Vec<Step>,
    /// Which way all the waves point.
    pub polarity: Polarity,
    /// The seconds of the whole match.
    pub duration: Range,
    /// Its waves per second.
    pub frequency: Range,
}

impl Pattern {
    /// Waves that point up, with no limit on the whole.
    pub fn new(steps: Vec<Step>) -> Self {
        Self { steps, polarity: Polarity::Positive, duration: ANY, frequency: ANY }
    }

    pub(super) fn check(&self) -> Result<()> {
        require!(!self.steps.is_empty(), "a pattern must have at least one step, got none");
        self.steps.iter().try_for_each(Step::check)?;
        in_order(&[("duration", self.duration), ("frequency", self.frequency)])
    }

    pub(super) fn signs(&self) -> &'static [i32] {
        match self.polarity {
            Polarity::Positive => &[1],
            Polarity::Negative => &[-1],
            Polarity::Both => &[1, -1],
        }
    }
}

/// Times are in seconds from the stream's start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Match {
    /// The channel's index.
    pub channel: usize,
    /// The first trough.
    pub start: f64,
    /// The last trough.
    pub end: f64,
    /// The time of the sample that made it certain.
    pub confirmed: f64,
    /// The number of its waves.
    pub count: usize,
    /// Their mean amplitude.
    pub amplitude: f64,
    /// 1 if they point up, −1 if they point down.
    pub polarity: i32,
    /// The first and the last peak.
    pub peaks: Range,
}

/// The distinct ways in which the steps find their waves: a half window and a band.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Views {
    /// For each view, the first step that has it.
    pub first_steps: Vec<usize>,
    /// For each step, its view.
    pub of_step: Vec<usize>,
}

impl Views {
    pub fn of(steps: &[Step]) -> Self {
        let mut first_steps = Vec::new();
        let key = |index: usize| (steps[index].half_window, steps[index].band);
        let view = |index| {
            first_steps.iter().position(|&first| key(first) == key(index)).unwrap_or_else(|| {
                first_steps.push(index);
                first_steps.len() - 1
            })
        };
        let of_step = (0..steps.len()).map(view).collect();
        Self { first_steps, of_step }
    }

    /// Whether any step of this view has a need.
    pub fn needs(&self, view: usize, steps: &[Step], need: fn(&Step) -> bool) -> bool {
        steps.iter().zip(&self.of_step).any(|(step, &own)| own == view && need(step))
    }
}
