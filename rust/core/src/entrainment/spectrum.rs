//! The Fourier coefficients of a window about one frequency, and their products over the channels.

use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::line::{MAX_BINS, Matrix, NEAR, ZEROS};
use crate::Result;
use crate::error::allocate;
use crate::simd::{State, Vector, dispatch};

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

    /// Σ conj(xⱼ)·xₖ over the channels, each scaled to its background so that its unit does not matter.
    /// The window is a ring whose first sample is at `oldest`. Channels that hold NaN are left out.
    pub fn gram(&self, window: &State, channels: usize, oldest: usize) -> Matrix {
        let mut gram = ZEROS;
        dispatch!(|V| {
            let mut sums = [[V::splat(0.0); MAX_BINS]; MAX_BINS];
            let mut both = [[[V::splat(0.0); 2]; MAX_BINS]; 2];
            for (index, channel) in (0..channels).step_by(V::LANES).enumerate() {
                if index % 2 == 0 {
                    let next =
                        if channel + V::LANES < channels { channel + V::LANES } else { channel };
                    both = self.transform(window, [channel, next], oldest);
                }
                let bins = &mut both[index % 2];
                normalise(&mut bins[..self.count], channels - channel);
                // Real parts lie on and below the diagonal, and imaginary parts above it.
                for (j, &[a, b]) in bins[..self.count].iter().enumerate() {
                    for (k, &[c, d]) in bins[..j].iter().enumerate() {
                        sums[j][k] = a.mul_add(c, b.mul_add(d, sums[j][k]));
                        sums[k][j] = a.mul_add(d, sums[k][j]) - b * c;
                    }
                    sums[j][j] = a.mul_add(a, b.mul_add(b, sums[j][j]));
                }
            }
            for j in 0..self.count {
                for k in 0..j {
                    gram[j][k] = Complex64::new(sums[j][k].sum(), sums[k][j].sum());
                    gram[k][j] = gram[j][k].conj();
                }
                gram[j][j] = sums[j][j].sum().into();
            }
        });
        gram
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

/// Scales each of the first `lanes` lanes to unit background, and zeroes any that cannot be.
///
/// The background is the power outside the middle bins, so that a line in a few channels stands
/// out among many. The middle bins are all treated alike, which keeps the test on them exact.
#[inline(always)]
fn normalise<V: Vector>(bins: &mut [[V; 2]], lanes: usize) {
    let (zero, mut power) = (V::splat(0.0), V::splat(0.0));
    for (bin, &[real, imaginary]) in bins.iter().enumerate() {
        // A little of the middle counts, in case there is no noise at all.
        let weight = if bin.abs_diff(bins.len() / 2) > NEAR { 1.0 } else { 1e-3 };
        power = real.mul_add(real, imaginary * imaginary).mul_add(V::splat(weight), power);
    }
    let present = V::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]).lt(V::splat(lanes as f64));
    let usable = present & V::splat(1e-200).lt(power) & power.is_finite();
    let scale = V::splat(1.0) / power.sqrt();
    for part in bins.as_flattened_mut() {
        *part = V::select(usable, *part * scale, zero);
    }
}
