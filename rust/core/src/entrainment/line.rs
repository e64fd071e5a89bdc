//! A test for a spectral line in many channels, from the products of their filtered Fourier bins.
//!
//! The line's power is compared with that of the bins beside it, by an F test. Its degrees of
//! freedom come from how alike those bins are across the channels, so it holds for any number of
//! channels, however they are correlated. What is new in the window's own side bins is whitened too.
//!
//! Spontaneous alpha is a hump, which also stands above distant bins. Along the line's own direction
//! among the channels, the bins next to it then hold more than the rest, now and in the past. A
//! multiple of that excess is taken off the line's power before it may count.

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;

use crate::stats::ln_f_tail;

/// The most bins on either side of the line, and in all.
pub(super) const MAX_REACH: usize = 12;
pub(super) const MAX_BINS: usize = 2 * MAX_REACH + 1;
const MAX_SIDES: usize = 2 * MAX_REACH;

/// The bins on either side that count as next to the line.
pub(super) const NEAR: usize = 2;

/// The earlier stretches in which a hump is looked for, and their share of the estimate.
pub(super) const STRETCHES: usize = 5;
const PAST_SHARE: f64 = 0.75;

/// A hump is what the near bins hold beyond `LEVEL` times the far ones. The line must exceed it
/// `HUMP` times, or else the window's own near bins `NARROW` times.
const LEVEL: f64 = 2.0;
const HUMP: f64 = 45.0;
const NARROW: f64 = 28.0;

/// Against the window's own side bins, the filter counts for at most this many bins; and
/// independent channels count for this share of them.
const MOST_EXAMPLES: f64 = 100.0;
const INDEPENDENCE: f64 = 0.02;

/// Each harmonic counts this much of the one before it.
const FALL: f64 = 0.7;

/// Sums over the channels for one line in one window, so those of several groups add up.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Evidence {
    /// Σ conj(xⱼ)·xₖ for k ≤ j, as real and imaginary parts.
    pub gram: [[[f64; 2]; MAX_BINS]; MAX_BINS],
    /// The same of the line's bin with those of earlier stretches, newest first.
    pub past: [[[f64; 2]; MAX_BINS]; STRETCHES],
    pub channels: f64,
    /// The power that a bin should have by the past, and that past's bins times the channels.
    pub level: f64,
    pub examples: f64,
}

impl Evidence {
    fn product(&self, j: usize, k: usize) -> Complex64 {
        let [real, imaginary] = self.gram[j.max(k)][j.min(k)];
        Complex64::new(real, if k > j { -imaginary } else { imaginary })
    }

    /// −ln p for the line as it is, and for what is left of it beyond any hump. NaN without power.
    pub fn surprise(&self, reach: usize) -> [f64; 2] {
        let (sides, line) = (2 * reach, self.product(reach, reach).re);
        let bin = |side: usize| side + usize::from(side >= reach);
        let total: f64 = (0..sides).map(|side| self.product(bin(side), bin(side)).re).sum();
        if !(total + line > 0.0 && (total + line).is_finite()) {
            return [f64::NAN; 2];
        }
        let prior =
            INDEPENDENCE * sides as f64 + (self.examples / self.channels).min(MOST_EXAMPLES);
        let ridge = (total.max(1e-20 * line) / sides as f64 / self.channels) * prior;
        let mut inverse = [[Complex64::ZERO; MAX_SIDES]; MAX_SIDES];
        for (j, row) in inverse.iter_mut().enumerate().take(sides) {
            for (k, value) in row.iter_mut().enumerate().take(sides) {
                *value = self.product(bin(j), bin(k)) / ridge + f64::from(j == k);
            }
        }
        invert(&mut inverse, sides);

        // Each bin's power is what the other side bins do not explain, in units of the ridge.
        let (mut power, mut usual, mut crosstalk) = (line / ridge, 0.0, 0.0);
        for (j, row) in inverse.iter().enumerate().take(sides) {
            usual += (row[j].re.recip() - 1.0) / sides as f64;
            for (k, value) in row.iter().enumerate().take(sides) {
                let pair =
                    self.product(reach, bin(j)) / ridge * (self.product(bin(k), reach) / ridge);
                power -= (pair * value).re;
                if j != k {
                    let rest = row[j].re * inverse[k][k].re - value.norm_sqr();
                    crosstalk += value.norm_sqr() / (rest * rest) / (sides * (sides - 1)) as f64;
                }
            }
        }
        let usual = usual.max(1e-12 * power).max(f64::MIN_POSITIVE);
        let freedom = (usual * usual / crosstalk).max(1.0).min(4.0 * self.channels);
        // The past steadies the level, but by less than the test's own scatter.
        let most = 0.5 / freedom.sqrt();
        let drift =
            if self.level > 0.0 { (self.level * sides as f64 / total).ln() / 2.0 } else { 0.0 };
        let level = usual * drift.clamp(-most, most).exp();
        let narrow = (power * (1.0 - self.hump(reach))).max(power.min(usual));
        [power, narrow]
            .map(|it| -ln_f_tail(it / level, 2.0 * freedom, 2.0 * freedom * sides as f64))
    }

    /// The share of the line's power that a hump may account for.
    fn hump(&self, reach: usize) -> f64 {
        let line = self.product(reach, reach).re.max(f64::MIN_POSITIVE);
        let means = |power: &dyn Fn(usize) -> f64| {
            let part = |from: usize, to: usize| {
                let both = (from..=to).map(|away| power(reach - away) + power(reach + away));
                both.sum::<f64>() / (2 * (to + 1 - from)) as f64
            };
            [part(1, NEAR), part(NEAR + 1, reach)]
        };
        let [near, far] = means(&|bin| (self.product(reach, bin) / line).norm_sqr());
        let known = self.past.iter().filter(|bins| bins.iter().any(|&bin| bin != [0.0; 2]));
        let (mut excess, mut count) = (0.0, 0.0);
        for bins in known {
            let [near, far] = means(&|bin| bins[bin].iter().map(|x| (x / line).powi(2)).sum());
            (excess, count) = (excess + near - LEVEL * far, count + 1.0);
        }
        let now = near - LEVEL * far;
        let excess =
            if count > 0.0 { PAST_SHARE * excess / count + (1.0 - PAST_SHARE) * now } else { now };
        (HUMP * excess.max(0.0)).min(NARROW * near)
    }
}

/// −ln p for independent harmonics together, given that of each: the tail of their weighted sum.
pub(super) fn combine(each: impl ExactSizeIterator<Item = f64>) -> f64 {
    let (count, weight) = (each.len(), |index: usize| FALL.powi(index as i32));
    let sum: f64 = each.enumerate().map(|(index, value)| weight(index) * value).sum();
    let term = |own: usize| {
        let others = (0..count).filter(|&other| other != own);
        let share: f64 = others.map(|other| weight(own) / (weight(own) - weight(other))).product();
        share * (sum - sum / weight(own)).exp()
    };
    (sum - (0..count).map(term).sum::<f64>().ln()).abs()
}

/// Gauss and Jordan's method, in place. A positive definite matrix needs no pivoting.
fn invert(matrix: &mut [[Complex64; MAX_SIDES]; MAX_SIDES], size: usize) {
    for pivot in 0..size {
        let scale = matrix[pivot][pivot].re.recip();
        matrix[pivot][pivot] = Complex64::ONE;
        let own = matrix[pivot].map(|value| value * scale);
        for row in matrix.iter_mut().take(size) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&own).for_each(|(value, own)| *value -= factor * own);
        }
        matrix[pivot] = own;
    }
}
