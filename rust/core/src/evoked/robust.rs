//! Medians over sweeps, without allocation.

use super::Measures;
use crate::stats::NORMAL_SCALE;

/// The most sweeps that anything is learned from.
pub(super) const MOST_EXAMPLES: usize = 256;

/// The sweeps to learn from, out of measures shaped (sweeps, channels): all of them, or some
/// spread by the golden ratio, which keeps in step with no regular artefact.
pub(super) fn examples(
    measures: &[Measures],
    channels: usize,
) -> impl ExactSizeIterator<Item = &[Measures]> + Clone {
    let sweeps = measures.len() / channels;
    (0..sweeps.min(MOST_EXAMPLES)).map(move |index| {
        let share = (index as f64 * 0.618_033_988_749_895).fract();
        let sweep = if sweeps > MOST_EXAMPLES { (share * sweeps as f64) as usize } else { index };
        &measures[sweep * channels..][..channels]
    })
}

/// Up to [`MOST_EXAMPLES`] finite values.
pub(super) struct Values {
    values: [f64; MOST_EXAMPLES],
    count: usize,
}

impl Values {
    /// Those of `all` that are finite.
    pub fn new(all: impl Iterator<Item = f64>) -> Self {
        let (mut values, mut count) = ([0.0; MOST_EXAMPLES], 0);
        for (slot, value) in values.iter_mut().zip(all.filter(|value| value.is_finite())) {
            (*slot, count) = (value, count + 1);
        }
        Self { values, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The value that `share` of the way up the order holds, rounding up. NaN if there is none.
    pub fn quantile(&mut self, share: f64) -> f64 {
        if self.count == 0 {
            return f64::NAN;
        }
        let rank = (share * (self.count - 1) as f64).ceil() as usize;
        *self.values[..self.count].select_nth_unstable_by(rank, f64::total_cmp).1
    }

    pub fn median(&mut self) -> f64 {
        let upper = self.quantile(0.5);
        if self.count % 2 == 1 {
            return upper;
        }
        (upper + self.values[..self.count / 2].iter().copied().fold(f64::NAN, f64::max)) / 2.0
    }

    /// The median, and the standard deviation that the median absolute deviation implies.
    pub fn centre_and_spread(mut self) -> (f64, f64) {
        let centre = self.median();
        self.values[..self.count].iter_mut().for_each(|value| *value = (*value - centre).abs());
        (centre, NORMAL_SCALE * self.median())
    }
}

/// A channel's median activity, from measures shaped (sweeps, channels). Flat sweeps do not count.
///
/// # Panics
/// If `channel` is not under `channels`.
pub fn typical_activity(measures: &[Measures], channels: usize, channel: usize) -> f64 {
    let activity = examples(measures, channels).map(|sweep| sweep[channel].activity());
    Values::new(activity.filter(|&activity| activity > 0.0)).median()
}
