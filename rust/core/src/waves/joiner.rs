//! From a channel's extrema to its waves.

use serde::{Deserialize, Serialize};

/// A minimum, a maximum and a minimum. Times are sample indices from the stream's start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[repr(C)]
pub struct Wave {
    /// The channel's index.
    pub channel: u64,
    /// The first trough.
    pub start: u64,
    /// The peak.
    pub peak: u64,
    /// The second trough.
    pub end: u64,
    /// The sample at which it became certain: n after the next maximum, or the one that broke or
    /// would have followed the signal.
    pub confirmed: u64,
    /// The peak minus the mean of the troughs.
    pub amplitude: f64,
    /// sfreq²·(2xₚ − xₚ₋₁ − xₚ₊₁) at the peak.
    pub sharpness: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Point {
    pub sample: u64,
    pub value: f64,
}

/// Stands for an extremum that has not come yet. No wave holds it, as it fails every comparison.
const ABSENT: Point = Point { sample: 0, value: f64::NAN };

/// The wave under way on one channel.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Joiner {
    start: Point,
    peak: Point,
    end: Point,
    sharpness: f64,
    /// Whether the latest extremum was a maximum.
    at_peak: bool,
}

impl Joiner {
    pub const EMPTY: Self =
        Self { start: ABSENT, peak: ABSENT, end: ABSENT, sharpness: 0.0, at_peak: false };

    #[inline(always)]
    pub fn minimum(&mut self, point: Point) {
        if self.at_peak || point.value < self.end.value || self.end.value.is_nan() {
            (self.end, self.at_peak) = (point, false);
        }
    }

    /// Takes a maximum, after [`Self::wave`] has given the wave that it closes.
    #[inline(always)]
    pub fn maximum(&mut self, point: Point, sharpness: f64) {
        if !self.at_peak || point.value > self.peak.value {
            (self.start, self.peak, self.sharpness, self.at_peak) =
                (self.end, point, sharpness, true);
        }
    }

    /// The minima so far at which a later wave may begin or end.
    pub fn troughs(&self) -> [u64; 2] {
        [self.start.sample, self.end.sample]
    }

    /// The wave that ends at the latest minimum, should no lower one follow.
    #[inline(always)]
    pub fn wave(&self, channel: usize, confirmed: u64) -> Option<Wave> {
        let Self { start, peak, end, sharpness, at_peak } = *self;
        (!at_peak && peak.value > start.value && peak.value > end.value).then_some(Wave {
            channel: channel as u64,
            start: start.sample,
            peak: peak.sample,
            end: end.sample,
            confirmed,
            amplitude: peak.value - (0.5 * start.value + 0.5 * end.value),
            sharpness,
        })
    }
}
