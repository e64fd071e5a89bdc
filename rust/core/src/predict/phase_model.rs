//! Each channel's model of its first differences, folded into one complex filter.
//!
//! The autocorrelation is a fading mean over tapered, overlapping blocks. It is positive definite,
//! so the Yule-Walker model is stable whatever the signal. Each block is scaled to unit power, so
//! an artefact counts for no more than any other stretch.
//!
//! A model fitted to the samples before one period begins is used throughout the next. The channels
//! take turns to refit during the period between, which spreads the work and changes no result.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::autoregression::{fold, levinson};
use super::history::History;
use super::phase_design::{MAX_ORDER, PhaseDesign, STRIDE};
use crate::Result;
use crate::simd::{MAX_LANES, State, Vector};

/// White noise added to the autocorrelation, as a share of the power.
const RIDGE: f64 = 1e-7;

/// A block is used if at least this share of it is finite.
const COMPLETE: f64 = 0.9;

/// The lags that one pass over a block measures.
const LAGS: usize = 8;

/// What the filter gives at one sample.
pub(super) struct Estimate<V> {
    /// The real and imaginary parts of the target.
    pub analytic: [V; 2],
    /// The variance of its error, over the mean square of the one-step errors.
    pub gain: V,
    /// The forecast of the next difference.
    pub next: V,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PhaseModel {
    groups: usize,
    differences: History,
    correlation: State,
    /// For even and odd periods: each fitted tap's real weight, imaginary weight and model
    /// coefficient, oldest first; then [`Estimate::gain`].
    filters: [State; 2],
    /// Room for one tapered block, followed by zeros.
    block: State,
}

impl PhaseModel {
    pub fn new(channels: usize, design: &PhaseDesign) -> Result<Self> {
        let (block, taps) = (design.taper.len(), design.past.len());
        let filter = || State::new(channels, 3 * design.fitted_taps() + 1);
        let mut model = Self {
            groups: channels.div_ceil(MAX_LANES),
            differences: History::new(channels, taps.max(block + design.period), taps)?,
            correlation: State::new(channels, design.order + 1)?,
            filters: [filter()?, filter()?],
            block: State::new(MAX_LANES, block + design.order + LAGS)?,
        };
        model.reset();
        Ok(model)
    }

    pub fn reset(&mut self) {
        self.differences.reset();
        self.correlation.fill(0.0);
        self.filters.iter_mut().for_each(|filter| filter.fill(f64::NAN));
    }

    /// Takes the difference that has this `index`, refits if it is these channels' turn, and filters.
    #[inline(always)]
    pub fn advance<V: Vector>(
        &mut self,
        design: &PhaseDesign,
        channel: usize,
        index: u64,
        difference: V,
    ) -> Estimate<V> {
        self.differences.push(channel, index, difference);
        let (periods, into) = (index / design.period as u64, index % design.period as u64);
        let current = (periods % 2) as usize;
        if into == (channel / MAX_LANES) as u64 * design.period as u64 / self.groups as u64 {
            V::outlined(
                #[inline(always)]
                || {
                    self.measure::<V>(design, channel, index - into);
                    self.refit::<V>(design, channel, 1 - current);
                },
            );
        }
        self.filter(design, channel, index, &self.filters[current])
    }

    /// Spreads the `miss` of the first sample after some forecast ones over those, so that the
    /// series has no step there, and returns the part that they took. Samples of an earlier period
    /// stay, since some channels have been refitted to them.
    #[inline(always)]
    pub fn bridge<V: Vector>(
        &mut self,
        design: &PhaseDesign,
        channel: usize,
        forecast: Range<u64>,
        miss: V,
    ) -> V {
        let first = forecast.start.max(forecast.end - forecast.end % design.period as u64);
        let (miss, count) =
            (V::select(miss.is_finite(), miss, V::splat(0.0)), forecast.end - first);
        let share = miss * V::splat(1.0 / (count + 1) as f64);
        for index in first..forecast.end {
            let [old] = self.differences.load::<V, 1>(channel, self.differences.slot(index, 0));
            self.differences.push(channel, index, old + share);
        }
        share * V::splat(count as f64)
    }

    #[inline(always)]
    fn filter<V: Vector>(
        &self,
        design: &PhaseDesign,
        channel: usize,
        index: u64,
        fitted: &State,
    ) -> Estimate<V> {
        let shared = design.past.len() - design.fitted_taps();
        let mut slot = self.differences.slot(index + 1, design.past.len());
        let mut sums = [[V::splat(0.0); STRIDE]; 3];
        for taps in design.past[..shared].as_chunks::<STRIDE>().0 {
            let values = self.differences.load::<V, STRIDE>(channel, slot);
            for tap in 0..STRIDE {
                sums[0][tap] = values[tap].mul_add(V::splat(taps[tap][0]), sums[0][tap]);
                sums[1][tap] = values[tap].mul_add(V::splat(taps[tap][1]), sums[1][tap]);
            }
            slot += STRIDE;
        }
        for first in (0..design.fitted_taps()).step_by(STRIDE) {
            let values = self.differences.load::<V, STRIDE>(channel, slot + first);
            let weights = fitted.load::<V, { 3 * STRIDE }>(channel, 3 * first);
            for (part, sums) in sums.iter_mut().enumerate() {
                for tap in 0..STRIDE {
                    sums[tap] = values[tap].mul_add(weights[3 * tap + part], sums[tap]);
                }
            }
        }
        let [gain] = fitted.load(channel, 3 * design.fitted_taps());
        Estimate { analytic: [total(sums[0]), total(sums[1])], gain, next: total(sums[2]) }
    }

    /// Adds the block that ends before index `end` to the autocorrelation.
    #[inline(always)]
    fn measure<V: Vector>(&mut self, design: &PhaseDesign, channel: usize, end: u64) {
        let (zero, length) = (V::splat(0.0), design.taper.len());
        let (mut present, mut power) = (zero, zero);
        for (quad, taper) in design.taper.as_chunks::<STRIDE>().0.iter().enumerate() {
            let slot = self.differences.slot(end, length - quad * STRIDE);
            let mut values = self.differences.load::<V, STRIDE>(channel, slot);
            for (value, &taper) in values.iter_mut().zip(taper) {
                present = present + V::select(value.is_finite(), V::splat(1.0), zero);
                *value = V::select(value.is_finite(), *value * V::splat(taper), zero);
                power = value.mul_add(*value, power);
            }
            self.block.store(0, quad * STRIDE, values);
        }
        let (scale, decay) = (V::splat(1.0) / power, V::splat(design.model_decay));
        let usable =
            V::splat(COMPLETE * length as f64).le(present) & power.is_finite() & scale.is_finite();
        if !V::any(usable) {
            return;
        }
        for first in (0..=design.order).step_by(LAGS) {
            for (lag, sum) in (first..=design.order).zip(self.products::<V>(length, first)) {
                let [old] = self.correlation.load::<V, 1>(channel, lag);
                let new = old.mul_add(decay, sum * scale).flushed();
                self.correlation.store(channel, lag, [V::select(usable, new, old)]);
            }
        }
    }

    /// The block's sums of products at the lags from `first` on.
    #[inline(always)]
    fn products<V: Vector>(&self, length: usize, first: usize) -> [V; LAGS] {
        let mut sums = [V::splat(0.0); LAGS];
        for start in (0..length - first).step_by(STRIDE) {
            let early = self.block.load::<V, STRIDE>(0, start);
            let late = self.block.load::<V, { LAGS + STRIDE - 1 }>(0, start + first);
            for (offset, value) in early.iter().enumerate() {
                for (lag, sum) in sums.iter_mut().enumerate() {
                    *sum = value.mul_add(late[offset + lag], *sum);
                }
            }
        }
        sums
    }

    /// Writes one of the two filters. It is NaN for a channel that has had no usable block.
    #[inline(always)]
    fn refit<V: Vector>(&mut self, design: &PhaseDesign, channel: usize, which: usize) {
        let (zero, taps) = (V::splat(0.0), design.fitted_taps());
        let mut coefficients = [zero; MAX_ORDER];
        let inflation = self.solve(channel, &mut coefficients[..design.order]);
        let (filter, mut variance) = (&mut self.filters[which], zero);
        for part in 0..2 {
            let mut weights = [zero; MAX_ORDER + 1];
            let future = design.future.iter().map(|weight| weight[part]);
            variance = variance + fold(&coefficients[..design.order], future, &mut weights);
            for (lag, known) in design.past.iter().rev().take(taps).enumerate() {
                let field = 3 * (taps - 1 - lag);
                filter.store(channel, field + part, [weights[lag] + V::splat(known[part])]);
                filter.store(channel, field + 2, [coefficients[lag]]);
            }
        }
        filter.store(channel, 3 * taps, [variance * inflation]);
    }

    /// Fills `coefficients`. Returns the model's innovation variance over that which it will show
    /// on the signal itself, which lacks the ridge's noise.
    #[inline(always)]
    fn solve<V: Vector>(&self, channel: usize, coefficients: &mut [V]) -> V {
        let mut correlation = [V::splat(0.0); MAX_ORDER + 1];
        for (lag, value) in correlation[..=coefficients.len()].iter_mut().enumerate() {
            [*value] = self.correlation.load(channel, lag);
        }
        let ridge = correlation[0] * V::splat(RIDGE);
        correlation[0] = correlation[0] + ridge;
        let (variance, mut passed) = (levinson(&correlation, coefficients), V::splat(1.0));
        for coefficient in coefficients {
            passed = coefficient.mul_add(*coefficient, passed);
        }
        variance / (variance - ridge * passed).max(variance * V::splat(1e-3))
    }
}

#[inline(always)]
fn total<V: Vector>([a, b, c, d]: [V; STRIDE]) -> V {
    (a + b) + (c + d)
}
