//! The loops over one sweep of a few channels, which stays in the cache between them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::measure::variance;
use super::taps::{Reading, Taps};
use super::{Sweeps, Window};
use crate::Result;
use crate::simd::{State, Vector};
use crate::stats::{Bins, MAX_BINS};
use crate::tile::TILE;

/// One sweep, minus its first sample, one channel a lane.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Held(State);

/// What is known of the held sweep. In a lane that is not finite, the sweep and all this are zero.
#[derive(Clone, Copy)]
pub(super) struct Facts<V> {
    /// 1, or 0 in a lane that is not finite.
    pub counted: V,
    /// The first sample.
    pub origin: V,
    /// What is subtracted from the held sweep: the baseline's mean, or without one its own.
    pub centre: V,
    pub peak_to_peak: V,
    /// The middle sample of the test window, minus that window's mean.
    pub point: V,
}

/// The sum of all sweeps, and the difference of the odd and even ones' means, in brief.
pub(super) struct Shape<V> {
    pub peak_to_peak: V,
    /// The variance of the sum in the test window.
    pub variance: V,
    /// The mean square of the difference.
    pub difference: V,
}

impl Held {
    pub fn new(length: usize) -> Result<Self> {
        State::new(1, length).map(Self)
    }

    #[inline(always)]
    pub fn rows<V: Vector>(&mut self, samples: Range<usize>) -> impl Iterator<Item = &mut [f64]> {
        self.0.rows::<V>(0, samples)
    }

    /// Takes a sweep of the channels from `channel` on, times `gain`.
    #[inline(always)]
    pub fn take<V: Vector>(
        &mut self,
        (sweeps, sweep): (&Sweeps, usize),
        channel: usize,
        gain: V,
        window: &Window,
        buffer: &mut [V; TILE],
    ) -> Facts<V> {
        let (zero, length) = (V::splat(0.0), window.length());
        let [mut sum, mut low, mut high] = [zero; 3];
        let (reader, mut rows) = (sweeps.open(channel, sweep, buffer), self.rows::<V>(0..length));
        let [origin, _] = reader.head();
        reader.each(
            #[inline(always)]
            |value| {
                let level = (value - origin) * gain;
                (sum, low, high) = (sum + level, low.min(level), high.max(level));
                if let Some(row) = rows.next() {
                    level.store(row);
                }
            },
        );
        drop(rows);
        let finite = sum.is_finite();
        if V::any(!finite) {
            for row in self.rows::<V>(0..length) {
                V::select(finite, V::load(row), zero).store(row);
            }
        }
        let centre = match window.baseline() {
            Some(baseline) => {
                self.sum::<V>(baseline.clone()) * V::splat(1.0 / baseline.len() as f64)
            }
            None => V::select(finite, sum, zero) * V::splat(1.0 / length as f64),
        };
        let test = window.test();
        let total = self.sum::<V>(test.clone());
        let [middle] = self.0.load::<V, 1>(0, test.start + test.len() / 2);
        Facts {
            counted: V::select(finite, V::splat(1.0), zero),
            origin: V::select(finite, origin * gain, zero),
            centre,
            peak_to_peak: V::select(finite, high - low, zero),
            point: middle - total * V::splat(1.0 / test.len() as f64),
        }
    }

    /// The bins that the tests read. A lane that has nothing to look back on does without.
    #[inline(always)]
    pub fn bins<V: Vector>(
        &mut self,
        (sweeps, sweep): (&Sweeps, usize),
        channel: usize,
        (gain, facts): (V, &Facts<V>),
        (taps, reading): (&Taps, Reading),
        buffer: &mut [V; TILE],
    ) -> [V; MAX_BINS] {
        let (weights, length) = (taps.of(reading), sweeps.length());
        let lead = weights.len() - length;
        let mut bins = self.weighed::<V>(&weights[lead..]);
        if lead == 0 {
            return bins;
        }
        let Some(reader) = sweeps.open_lead(channel, (sweep, lead), buffer) else {
            return self.weighed(taps.of(Reading::Blind));
        };
        let mut weights = weights.iter();
        reader.each(
            #[inline(always)]
            |value| {
                if let Some(weights) = weights.next() {
                    weigh(&mut bins, value * gain - facts.origin, weights);
                }
            },
        );
        let whole = V::splat(0.0).lt(facts.counted) & bins[0].is_finite();
        if V::any(!whole) {
            for (bin, alone) in bins.iter_mut().zip(self.weighed(taps.of(Reading::Blind))) {
                *bin = V::select(whole, *bin, alone);
            }
        }
        bins
    }

    #[inline(always)]
    fn weighed<V: Vector>(&mut self, taps: &[Bins]) -> [V; MAX_BINS] {
        let mut bins = [V::splat(0.0); MAX_BINS];
        for (row, weights) in self.rows::<V>(0..taps.len()).zip(taps) {
            weigh(&mut bins, V::load(row), weights);
        }
        bins
    }

    /// Four sums at once, since each addition waits for the one before.
    #[inline(always)]
    fn sum<V: Vector>(&mut self, samples: Range<usize>) -> V {
        let mut sums = [V::splat(0.0); 4];
        for row in self.rows::<V>(samples) {
            sums = [sums[1], sums[2], sums[3], sums[0] + V::load(row)];
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// The variance of the sweep minus `scale` times the total of the two sums.
    #[inline(always)]
    pub fn residual<V: Vector>(
        &mut self,
        [own, other]: [&mut State; 2],
        channel: usize,
        scale: V,
        length: usize,
    ) -> V {
        let [mut sum, mut squares] = [V::splat(0.0); 2];
        let sums = own.rows::<V>(channel, 0..length).zip(other.rows::<V>(channel, 0..length));
        for (row, (own, other)) in self.rows::<V>(0..length).zip(sums) {
            let rest = V::load(row) - (V::load(own) + V::load(other)) * scale;
            (sum, squares) = (sum + rest, rest.mul_add(rest, squares));
        }
        variance(sum, squares, length as f64)
    }

    /// Adds `weight` times the sweep minus `centre` to the first sum. Each sum times its `scales`
    /// is then a mean.
    #[inline(always)]
    pub fn add_to<V: Vector>(
        &mut self,
        [own, other]: [&mut State; 2],
        channel: usize,
        [weight, centre]: [V; 2],
        scales: [V; 2],
        window: &Window,
    ) -> Shape<V> {
        let (zero, test, length) = (V::splat(0.0), window.test(), window.length());
        let (mut low, mut high) = (V::splat(f64::INFINITY), V::splat(f64::NEG_INFINITY));
        let (mut differences, mut moments) = (zero, [[zero; 2]; 3]);
        for (part, moments) in
            [0..test.start, test.clone(), test.end..length].into_iter().zip(&mut moments)
        {
            let [mut sum, mut squares] = [zero; 2];
            let sums =
                own.rows::<V>(channel, part.clone()).zip(other.rows::<V>(channel, part.clone()));
            for (row, (own, other)) in self.rows::<V>(part).zip(sums) {
                let (new, other) =
                    ((V::load(row) - centre).mul_add(weight, V::load(own)), V::load(other));
                new.store(own);
                let (total, difference) = (new + other, new * scales[0] - other * scales[1]);
                (low, high) = (low.min(total), high.max(total));
                (sum, squares) = (sum + total, total.mul_add(total, squares));
                differences = difference.mul_add(difference, differences);
            }
            *moments = [sum, squares];
        }
        Shape {
            peak_to_peak: high - low,
            variance: variance(moments[1][0], moments[1][1], test.len() as f64),
            difference: differences * V::splat(1.0 / length as f64),
        }
    }
}

#[inline(always)]
fn weigh<V: Vector>(bins: &mut [V; MAX_BINS], value: V, weights: &Bins) {
    for (bin, &weight) in bins.iter_mut().zip(weights) {
        *bin = value.mul_add(V::splat(weight), *bin);
    }
}
