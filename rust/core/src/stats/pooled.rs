//! A sequential test for a response, from all the channels together. It is a bet on each sweep.
//!
//! A sweep is a matrix of channels by time bins. It is whitened in space and in time by the sweeps
//! before it, and projected on the sum of those. Without a response that projection z is as likely
//! negative as positive, so a wealth that is multiplied by 1 + tanh(λz) does not grow on average,
//! and reaches 1/α with a chance of at most α.
//!
//! Neighbouring sweeps of real EEG are correlated. So the sum leaves out the last two, and z must
//! beat a margin. A response too weak for that is left to the test of single channels.

use serde::{Deserialize, Serialize};

use super::matrix::{GROUP, Matrix};
use super::{Evidence, MAX_BINS};
use crate::Result;
use crate::error::{allocate, require};

/// The stakes λ, whose wealths are averaged.
const STAKES: [f64; 6] = [0.1, 0.2, 0.4, 0.8, 1.6, 3.2];
const MARGIN: f64 = 0.1;
const SKIPPED: usize = 2;

/// The test gives up once its wealth is this low. A response that it could still find seldom gets there.
const HOPELESS: f64 = 0.02;

/// What is added to the correlations between channels, and between bins.
const RIDGES: [f64; 2] = [0.3, 1.0];

/// The whitening is fitted again whenever the sweeps have grown by this factor.
const GROWTH: f64 = 1.25;

/// One channel's bins in one sweep.
pub type Bins = [f64; MAX_BINS];

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Group {
    moments: Matrix,
    whitener: Matrix,
}

/// The pooled test. It reads at most the first [`Self::MOST_SWEEPS`] sweeps that it is given.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pooled {
    channels: Vec<usize>,
    groups: Vec<Group>,
    /// For each channel: the sum of the earlier sweeps, then the latest, which have yet to join it.
    kept: Vec<[Bins; SKIPPED + 1]>,
    /// The second moments of the bins after whitening in space, and what whitens those.
    in_time: Group,
    scratch: [Matrix; 4],
    count: usize,
    next_fit: f64,
    /// The sum of z², and the number of bets.
    squares: (f64, f64),
    wealths: [f64; STAKES.len()],
}

impl Pooled {
    /// A response that has not shown by then is within the margin.
    pub const MOST_SWEEPS: u64 = 512;

    /// A test of these channels.
    pub fn new(channels: &[usize]) -> Result<Self> {
        require!(!channels.is_empty(), "test_channels must name at least one channel, got none");
        let group = |size| -> Result<_> {
            Ok(Group { moments: Matrix::new(size, size)?, whitener: Matrix::new(size, size)? })
        };
        let room = Matrix::new(channels.len().clamp(2 * MAX_BINS, GROUP), GROUP)?;
        let mut test = Self {
            channels: channels.to_vec(),
            groups: channels.chunks(GROUP).map(|each| group(each.len())).collect::<Result<_>>()?,
            kept: allocate(Default::default(), channels.len(), 1)?,
            in_time: group(MAX_BINS)?,
            scratch: [room.clone(), room.clone(), room.clone(), room],
            count: 0,
            next_fit: 0.0,
            squares: (0.0, 0.0),
            wealths: [1.0; STAKES.len()],
        };
        test.reset();
        Ok(test)
    }

    /// Forgets every sweep.
    pub fn reset(&mut self) {
        for group in self.groups.iter_mut().chain([&mut self.in_time]) {
            group.moments.clear();
            group.whitener.clear();
        }
        self.kept.fill(Default::default());
        (self.count, self.next_fit, self.squares) = (0, 0.0, (0.0, 0.0));
        self.wealths.fill(1.0);
    }

    /// Adds the wealth so far to what single channels say.
    pub fn testify(&self, evidence: &mut Evidence) {
        evidence.pooled = Some(self.wealth());
    }

    fn wealth(&self) -> f64 {
        self.wealths.iter().sum::<f64>() / STAKES.len() as f64
    }

    /// Takes a sweep, which has every channel's bins, or zeros where it has none.
    ///
    /// # Panics
    /// If it lacks a channel that is tested.
    pub fn add(&mut self, sweep: &[Bins]) {
        if self.count as u64 >= Self::MOST_SWEEPS || self.wealth() < HOPELESS {
            return;
        }
        let Some(weight) = self.weight(sweep) else { return };
        let [both, white, turned, gram] = &mut self.scratch;
        // The products of the bins of the sweep, then of the sum, over the whitened channels.
        gram.zero(2 * MAX_BINS, 2 * MAX_BINS);
        let members = self.channels.chunks(GROUP).zip(self.kept.chunks_mut(GROUP));
        for (group, (channels, kept)) in self.groups.iter_mut().zip(members) {
            both.zero(channels.len(), 2 * MAX_BINS);
            for (row, (&channel, kept)) in channels.iter().zip(kept).enumerate() {
                let bins = sweep[channel].map(|value| weight * value);
                both.row_mut(row).copy_from_slice([bins, kept[0]].as_flattened());
                let oldest = std::mem::replace(&mut kept[1 + self.count % SKIPPED], bins);
                kept[0].iter_mut().zip(oldest).for_each(|(sum, value)| *sum += value);
            }
            white.triangle_product(&group.whitener, both);
            gram.add_inner_products(white, white);
            both.zero(channels.len(), MAX_BINS);
            for (row, &channel) in channels.iter().enumerate() {
                both.row_mut(row).copy_from_slice(&sweep[channel]);
            }
            turned.transpose(both, |_| weight * weight);
            group.moments.add_lower_product(both, turned);
        }
        let z = projection(gram, &self.in_time.whitener);
        let power: f64 = (0..MAX_BINS).map(|bin| gram[(bin, bin)]).sum();
        for (j, k) in (0..MAX_BINS).flat_map(|j| (0..MAX_BINS).map(move |k| (j, k))) {
            self.in_time.moments[(j, k)] += if power > 0.0 { gram[(j, k)] / power } else { 0.0 };
        }
        self.bet(z);
        self.count += 1;
        if self.count as f64 >= self.next_fit {
            self.fit();
        }
    }

    /// What scales the sweep to the usual size, so that a large one counts for no more.
    fn weight(&self, sweep: &[Bins]) -> Option<f64> {
        let (mut usual, mut live, mut total) = (0.0, 0.0, 0.0);
        for (index, &channel) in self.channels.iter().enumerate() {
            let power: f64 = sweep[channel].iter().map(|value| value * value).sum();
            let past = self.groups[index / GROUP].moments[(index % GROUP, index % GROUP)];
            if past > 0.0 && power > 0.0 {
                (usual, live) = (usual + power * self.count as f64 / past, live + 1.0);
            }
            total += power;
        }
        let weight = if live > 0.0 { f64::sqrt(live / usual) } else { 1.0 };
        (total > 0.0 && total.is_finite() && weight.is_finite()).then_some(weight)
    }

    fn bet(&mut self, z: f64) {
        if z.is_finite() && z != 0.0 {
            self.squares = (self.squares.0 + z * z, self.squares.1 + 1.0);
            let score = z / (self.squares.0 / self.squares.1).sqrt() - MARGIN;
            for (wealth, stake) in self.wealths.iter_mut().zip(STAKES) {
                *wealth *= 1.0 + (stake * score).tanh();
            }
        }
    }

    fn fit(&mut self) {
        self.next_fit = self.count as f64 * GROWTH;
        for group in &mut self.groups {
            group.whitener.whiten(&group.moments, 1.0, RIDGES[0]);
        }
        let Group { moments, whitener } = &mut self.in_time;
        whitener.transpose(moments, |_| MAX_BINS as f64 / moments.trace().max(f64::MIN_POSITIVE));
        whitener.add_to_diagonal(RIDGES[1]);
        whitener.invert_root();
    }
}

/// The cosine between the sweep and the sum once both are whitened in time too. NaN without both.
fn projection(gram: &Matrix, whitener: &Matrix) -> f64 {
    let product = |[first, second]: [usize; 2]| -> f64 {
        let along = |weights: &[f64]| -> f64 {
            let row = |j: usize| &gram.row(first + j)[second..];
            let dot = |j| row(j).iter().zip(weights).map(|(a, b)| a * b).sum::<f64>();
            weights.iter().enumerate().map(|(j, weight)| weight * dot(j)).sum()
        };
        (0..MAX_BINS).map(|row| along(whitener.row(row))).sum()
    };
    product([0, MAX_BINS]) / (product([0, 0]) * product([MAX_BINS; 2])).sqrt()
}
