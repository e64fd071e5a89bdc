//! What a group of channels has shown about one line before the current window, and the spatial
//! filter that follows from it.
//!
//! The record is cut into stretches as long as a window. The bins beside the line give the
//! background's covariance, which the filter whitens. The line's own bin, where it stood out, shows
//! where a response lies, and the filter favours that. A window is filtered only by stretches that
//! ended before it began, so the filter treats its bins all alike.

use serde::{Deserialize, Serialize};

use super::line::{Evidence, MAX_BINS, NEAR, STRETCHES};
use crate::Result;
use crate::stats::matrix::{GROUP, Matrix};

/// The time constants, in seconds, with which the background and the response are forgotten.
const MEMORY: [f64; 2] = [30.0, 100.0];

/// What is added to the channels' correlations: this, and this times channels over examples.
const RIDGE: [f64; 2] = [0.003, 0.02];

/// The response that is expected in every direction, and the weight of those seen, both against
/// the background. Only a line's power beyond `STANDS_OUT` times the background is seen.
const EXPECTED: f64 = 0.1;
const SEEN: f64 = 0.7;
const STANDS_OUT: f64 = 1.75;

/// What a filter is taken to pass until it has been tried, and the most that one stretch counts.
const UNTRIED: [f64; 2] = [0.2, 0.1];
const MOST_PASSED: f64 = 4.0;

/// Matrices that all the groups work in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Scratch([Matrix; 4]);

impl Scratch {
    pub fn new() -> Result<Self> {
        let room = Matrix::new(GROUP, GROUP)?;
        Ok(Self([room.clone(), room.clone(), room.clone(), room]))
    }
}

/// Fading sums of products over the channels, and their weight.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Moments {
    sums: Matrix,
    weight: f64,
    decay: f64,
}

impl Moments {
    /// Adds each of the `bins` times its `share`.
    fn add(&mut self, bins: &Matrix, weight: f64, share: impl Fn(usize) -> f64, room: &mut Matrix) {
        room.transpose(bins, |column| share(column / 2));
        self.sums.scale(self.decay);
        self.sums.add_product(bins, room);
        self.weight = self.decay * self.weight + weight;
        if !(self.sums.trace() < 1e290 && self.weight > 1e-100) {
            self.clear();
        }
    }

    fn clear(&mut self) {
        self.sums.clear();
        self.weight = 0.0;
    }
}

/// Its matrices of bins have a row for each channel, and a real and an imaginary column for each bin.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Background {
    reach: usize,
    noise: Moments,
    response: Moments,
    whitener: Matrix,
    filter: Matrix,
    /// The channels that the filter takes, the power that it should pass in a bin, and the bins
    /// that it rests on. There is no filter while they are zero.
    live: f64,
    level: f64,
    examples: f64,
    /// The sum of what new stretches' side bins have passed over `level`, and its weight.
    /// A filter passes more of those than of the ones that it was fitted to.
    passed: [f64; 2],
    /// A ring of the bins of the latest stretches. The filter knows all but the newest.
    past: Vec<Matrix>,
    seen: usize,
    known: usize,
}

impl Background {
    pub fn new(channels: usize, reach: usize, window: f64) -> Result<Self> {
        let square = Matrix::new(channels, channels)?;
        let [noise, response] = MEMORY.map(|seconds| Moments {
            sums: square.clone(),
            weight: 0.0,
            decay: (-window / seconds).exp(),
        });
        Ok(Self {
            reach,
            noise,
            response,
            whitener: square.clone(),
            filter: square,
            live: 0.0,
            level: 0.0,
            examples: 0.0,
            passed: UNTRIED,
            past: vec![Matrix::new(channels, 4 * reach + 2)?; STRETCHES + 1],
            seen: 0,
            known: 0,
        })
    }

    pub fn reset(&mut self) {
        self.noise.clear();
        self.response.clear();
        self.passed = UNTRIED;
        (self.live, self.level, self.examples, self.seen, self.known) = (0.0, 0.0, 0.0, 0, 0);
    }

    /// Takes the stretch that has just ended. The filter is first fitted to those before it.
    pub fn learn(&mut self, bins: &Matrix, scratch: &mut Scratch) {
        self.fit(scratch);
        let [white, room, ..] = &mut scratch.0;
        let usual = if self.live > 0.0 {
            white.product(&self.filter, bins);
            self.try_on(white);
            white.triangle_product(&self.whitener, &self.noise.sums);
            let rows = (0..bins.rows()).map(|row| dot(white.row(row), self.whitener.row(row)));
            let usual = rows.sum::<f64>() / self.noise.weight;
            white.triangle_product(&self.whitener, bins);
            usual
        } else {
            self.normalise(bins, white)
        };
        let (reach, powers) = (self.reach, powers(white, 2 * self.reach + 1));
        let mut sides = powers;
        sides.copy_within(reach + 1.., reach);
        let sides = &mut sides[..2 * reach];
        sides.sort_unstable_by(f64::total_cmp);
        let median = (sides[reach - 1] + sides[reach]) / 2.0;
        if !(median > 1e-12 * powers[reach] && median.is_finite()) {
            return;
        }
        // Neither another line among the bins nor an artefact in the stretch counts for much.
        let calm = (2.0 * usual / median).min(1.0);
        let share =
            |bin: usize| if bin == reach { 0.0 } else { (median / powers[bin]).min(1.0) * calm };
        self.noise.add(bins, 1.0, |bin| share(bin) / (2 * reach) as f64, room);
        let ratio = powers[reach] * (2 * reach) as f64 / sides.iter().sum::<f64>();
        let weight = (ratio - STANDS_OUT).max(0.0) / ratio.max(1.0).powf(1.5);
        self.response.add(bins, weight, |bin| if bin == reach { weight * calm } else { 0.0 }, room);
        let kept = &mut self.past[self.seen % (STRETCHES + 1)];
        (0..bins.rows()).for_each(|row| kept.row_mut(row).copy_from_slice(bins.row(row)));
        self.seen += 1;
    }

    fn try_on(&mut self, filtered: &Matrix) {
        let mut powers = powers(filtered, 2 * self.reach + 1);
        powers[self.reach] = 0.0;
        let ratio = powers.iter().sum::<f64>() / (2 * self.reach) as f64 / self.level;
        if ratio > 0.0 {
            // The first filters rest on little, and pass more than later ones will.
            let ([sum, total], weight) = (self.passed, self.noise.weight.powi(3));
            self.passed = [sum + weight * ratio.min(MOST_PASSED), total + weight];
        }
    }

    fn fit(&mut self, scratch: &mut Scratch) {
        let Moments { sums, weight, .. } = &self.noise;
        let channels = sums.rows();
        self.known = self.seen;
        self.live = (0..channels).filter(|&row| sums[(row, row)] > 1e-250).count() as f64;
        if self.live == 0.0 {
            return;
        }
        self.examples = weight * (2 * self.reach) as f64;
        self.whitener.whiten(
            sums,
            *weight,
            RIDGE[0] + RIDGE[1] * self.live / (2.0 * self.examples),
        );
        // With S the response's covariance after whitening, the best test weighs by S/(1 + S).
        let [a, b, c, _] = &mut scratch.0;
        a.triangle_product(&self.whitener, &self.response.sums);
        b.transpose(&self.whitener, |_| SEEN / (self.response.weight + 2.0));
        c.product(a, b);
        c.add_to_diagonal(1.0 + EXPECTED);
        c.invert_root();
        a.inner_products(c, c);
        a.scale(-1.0);
        a.add_to_diagonal(1.0);
        self.level = a.trace() - (channels as f64 - self.live) * EXPECTED / (1.0 + EXPECTED);
        a.factorise();
        self.filter.inner_products(a, &self.whitener);
    }

    /// Adds this group's share of a window's evidence.
    pub fn testify(&self, bins: &Matrix, scratch: &mut Scratch, out: &mut Evidence) {
        let [white, gram, line, back] = &mut scratch.0;
        if self.live > 0.0 {
            white.product(&self.filter, bins);
            out.channels += self.live;
            out.level += self.level * self.passed[0] / self.passed[1];
            out.examples += self.examples * self.live;
        } else {
            out.channels += self.normalise(bins, white);
        }
        gram.lower_inner_products(white);
        for j in 0..=2 * self.reach {
            for k in 0..=j {
                out.gram[j][k][0] += gram[(2 * j, 2 * k)] + gram[(2 * j + 1, 2 * k + 1)];
                out.gram[j][k][1] += gram[(2 * j, 2 * k + 1)] - gram[(2 * j + 1, 2 * k)];
            }
        }
        if self.live == 0.0 {
            return;
        }
        line.zero(bins.rows(), 2);
        for row in 0..bins.rows() {
            line.row_mut(row).copy_from_slice(&white.row(row)[2 * self.reach..][..2]);
        }
        back.inner_products(&self.filter, line);
        for (age, past) in out.past.iter_mut().enumerate().take(self.known) {
            gram.inner_products(&self.past[(self.known - 1 - age) % (STRETCHES + 1)], back);
            for (k, sum) in past.iter_mut().enumerate().take(2 * self.reach + 1) {
                sum[0] += gram[(2 * k, 0)] + gram[(2 * k + 1, 1)];
                sum[1] += gram[(2 * k + 1, 0)] - gram[(2 * k, 1)];
            }
        }
    }

    /// For want of a filter, scales each channel by its own background, so that its unit does not
    /// matter. Returns the number of channels that have any power.
    fn normalise(&self, bins: &Matrix, out: &mut Matrix) -> f64 {
        out.zero(bins.rows(), 4 * self.reach + 2);
        let mut live = 0.0;
        for row in 0..bins.rows() {
            // A little of the middle counts, in case there is no noise at all.
            let weight = |bin: usize| if bin.abs_diff(self.reach) > NEAR { 1.0 } else { 1e-3 };
            let squares = bins.row(row).iter().enumerate().map(|(at, x)| weight(at / 2) * x * x);
            let power = squares.sum::<f64>() / (2 * (self.reach - NEAR)) as f64;
            if power > 1e-200 && power.is_finite() {
                let pairs = out.row_mut(row).iter_mut().zip(bins.row(row));
                pairs.for_each(|(out, value)| *out = value / power.sqrt());
                live += 1.0;
            }
        }
        live
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The power of each of `count` bins, over the channels.
fn powers(bins: &Matrix, count: usize) -> [f64; MAX_BINS] {
    let mut powers = [0.0; MAX_BINS];
    for row in 0..bins.rows() {
        for (power, pair) in powers[..count].iter_mut().zip(bins.row(row).chunks(2)) {
            *power += dot(pair, pair);
        }
    }
    powers
}
