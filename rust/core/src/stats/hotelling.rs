//! Hotelling's one-sample T² = n·mᵀS⁻¹m, for a vector of bins on each channel, one channel a lane.
//! The mean m and the covariance S are updated as in Welford's method.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::simd::{State, Vector};

/// The most numbers in a vector. Shorter ones are padded with zeros, which add nothing to T².
pub(crate) const MAX_BINS: usize = 9;

/// The lower triangle of the scatter matrix, row by row.
const TRIANGLE: usize = MAX_BINS * (MAX_BINS + 1) / 2;

const COUNT: usize = 0;
const MEAN: usize = 1;
const SCATTER: usize = MEAN + MAX_BINS;

const fn at(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Hotelling(State);

impl Hotelling {
    pub fn new(channels: usize) -> Result<Self> {
        State::new(channels, SCATTER + TRIANGLE).map(Self)
    }

    pub fn reset(&mut self) {
        self.0.fill(0.0);
    }

    /// Adds a finite vector in the lanes where `counted` is 1 rather than 0.
    #[inline(always)]
    pub fn add<V: Vector>(&mut self, channel: usize, bins: [V; MAX_BINS], counted: V) {
        let [before] = self.0.load::<V, 1>(channel, COUNT);
        let share = counted / (before + counted).max(V::splat(1.0));
        self.0.store(channel, COUNT, [before + counted]);
        let mut steps = bins;
        for (step, mean) in steps.iter_mut().zip(self.0.rows::<V>(channel, MEAN..SCATTER)) {
            *step = *step - V::load(mean);
            step.mul_add(share, V::load(mean)).store(mean);
        }
        for row in 0..MAX_BINS {
            let scaled = steps[row] * before * share;
            let cells = self.0.rows::<V>(channel, SCATTER + at(row, 0)..SCATTER + at(row + 1, 0));
            for (step, cell) in steps.iter().zip(cells) {
                step.mul_add(scaled, V::load(cell)).store(cell);
            }
        }
    }

    /// The mean over the bins of their squared mean over their variance, less what noise gives.
    pub fn signal_to_noise(&self, channel: usize, bins: usize) -> f64 {
        let [count] = self.0.get(channel, COUNT);
        let ratio = |bin: usize| {
            let ([mean], [scatter]) =
                (self.0.get(channel, MEAN + bin), self.0.get(channel, SCATTER + at(bin, bin)));
            mean * mean * (count - 1.0) / (scatter + 1e-12 * mean * mean)
        };
        ((0..bins).map(ratio).sum::<f64>() / bins as f64 - 1.0 / count).max(0.0)
    }

    /// T² and the number of vectors. T² is NaN on a channel whose bins were all zero.
    #[inline(always)]
    pub fn statistic<V: Vector>(&self, channel: usize) -> [V; 2] {
        let [count] = self.0.load::<V, 1>(channel, COUNT);
        let mut mean = self.0.load::<V, MAX_BINS>(channel, MEAN);
        let mut scatter = self.0.load::<V, TRIANGLE>(channel, SCATTER);
        // A ridge far below any real variance keeps bins that are collinear, or free of noise,
        // from dividing by rounding error.
        let mut ridge = V::splat(0.0);
        for row in 0..MAX_BINS {
            let power = mean[row] * mean[row] * V::splat(1e-6);
            ridge = (scatter[at(row, row)] + power).mul_add(V::splat(1e-14), ridge);
        }
        let mut form = V::splat(0.0);
        for pivot in 0..MAX_BINS {
            let inverse = V::splat(1.0) / (scatter[at(pivot, pivot)].abs() + ridge);
            form = (mean[pivot] * inverse).mul_add(mean[pivot], form);
            for row in pivot + 1..MAX_BINS {
                let factor = scatter[at(row, pivot)] * inverse;
                mean[row] = mean[row] - factor * mean[pivot];
                for column in pivot + 1..=row {
                    scatter[at(row, column)] =
                        scatter[at(row, column)] - factor * scatter[at(column, pivot)];
                }
            }
        }
        [form * count * (count - V::splat(1.0)), count]
    }
}
