//! The Fourier coefficients of a window about one frequency.

use std::f64::consts::TAU;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::line::MAX_BINS;
use crate::Result;
use crate::error::allocate;
use crate::simd::{State, Vector, dispatch};
use crate::stats::matrix::Matrix;

/// The bins that one pass over the window computes. Their sums stay in registers.
const PASS: usize = 5;

/// The pairs of samples whose sums and differences serve all the passes while they are in L1.
const FOLDED: usize = 128;

/// The bins about one harmonic.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Bins {
    count: usize,
    length: usize,
    /// For each pass, and each pair of samples equally far from the middle of the window: the bins'
    /// cosines and sines. Time counts from the middle, so that a pair shares them.
    waves: Vec<[[f64; 2]; PASS]>,
}

impl Bins {
    /// `reach` bins either side of `centre` cycles a sample, each divided by `gain` at its frequency.
    pub fn new(
        length: usize,
        centre: f64,
        reach: usize,
        gain: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        let (count, pairs) = (2 * reach + 1, length.div_ceil(2));
        let mut waves = allocate([[0.0; 2]; PASS], count.div_ceil(PASS), pairs)?;
        for bin in 0..count {
            let frequency = centre + (bin as f64 - reach as f64) / length as f64;
            let scale = gain(frequency).recip();
            for (pair, wave) in waves[bin / PASS * pairs..][..pairs].iter_mut().enumerate() {
                let time = (length - 1) as f64 / 2.0 - pair as f64;
                let (sine, cosine) = (TAU * frequency * time).sin_cos();
                // The middle sample of an odd window is paired with itself.
                wave[bin % PASS] = [scale * if time == 0.0 { 0.5 } else { cosine }, scale * sine];
            }
        }
        Ok(Self { count, length, waves })
    }

    /// Writes a row for each of some channels, with a real and an imaginary column for each bin.
    /// The window is a ring whose first sample is at `oldest`. A channel gives zeros if it holds
    /// NaN, or if its bins hold only the rounding errors of a tone elsewhere.
    pub fn write(&self, window: &State, channels: Range<usize>, oldest: usize, out: &mut Matrix) {
        out.zero(channels.len(), 2 * self.count);
        dispatch!(|V| for channel in channels.clone().step_by(2 * V::LANES) {
            let next = if channel + V::LANES < channels.end { channel + V::LANES } else { channel };
            let both = self.transform::<V>(window, [channel, next], oldest);
            for (first, bins) in (channel..channels.end).step_by(V::LANES).zip(&both) {
                let mut power = V::splat(0.0);
                for &part in bins[..self.count].as_flattened() {
                    power = part.mul_add(part, power);
                }
                let [a, b] = window.load::<V, 2>(first, 0);
                let rounding = (a * a + b * b) * V::splat(1e-20 * self.length as f64);
                let usable = power.is_finite() & rounding.lt(power);
                for (column, &part) in bins[..self.count].as_flattened().iter().enumerate() {
                    let lanes = V::select(usable, part, V::splat(0.0)).to_array();
                    for (row, value) in (first..channels.end).zip(lanes).take(V::LANES) {
                        out[(row - channels.start, column)] = value;
                    }
                }
            }
        });
    }

    /// The bins of two vectors of channels, which share the loads of each wave.
    #[inline(always)]
    fn transform<V: Vector>(
        &self,
        ring: &State,
        channels: [usize; 2],
        oldest: usize,
    ) -> [[[V; 2]; MAX_BINS]; 2] {
        let (last, pairs) = (self.length - 1, self.length.div_ceil(2));
        let (mut early, mut late) = (oldest, oldest);
        let mut out = [[[V::splat(0.0); 2]; MAX_BINS]; 2];
        // The sums of the pairs, for the cosines, and their differences, for the sines.
        let mut folded = [[[V::splat(0.0); 2]; FOLDED]; 2];
        for first in (0..pairs).step_by(FOLDED) {
            let count = FOLDED.min(pairs - first);
            let [sums, differences] = &mut folded;
            for (sum, difference) in sums.iter_mut().zip(differences).take(count) {
                late = if late == 0 { last } else { late - 1 };
                for (half, channel) in channels.into_iter().enumerate() {
                    let ([a], [b]) = (ring.load::<V, 1>(channel, early), ring.load(channel, late));
                    (sum[half], difference[half]) = (a + b, a - b);
                }
                early = if early == last { 0 } else { early + 1 };
            }
            for (pass, waves) in self.waves.chunks(pairs).enumerate() {
                for (part, folded) in folded.iter().enumerate() {
                    let mut sums = [[V::splat(0.0); 2]; PASS];
                    for (wave, &[one, other]) in waves[first..][..count].iter().zip(folded) {
                        for (sum, weights) in sums.iter_mut().zip(wave) {
                            let weight = V::splat(weights[part]);
                            *sum = [one.mul_add(weight, sum[0]), other.mul_add(weight, sum[1])];
                        }
                    }
                    for (half, out) in out.iter_mut().enumerate() {
                        for (bin, sum) in out[pass * PASS..].iter_mut().zip(&sums) {
                            bin[part] = bin[part] + sum[half];
                        }
                    }
                }
            }
        }
        out
    }
}
