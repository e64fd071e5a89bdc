//! A test that may be read after every sweep and still holds its error rates.
//!
//! For n normal vectors of p numbers, the likelihood ratio of T² between "the mean is drawn with τ
//! times the noise's covariance" and "the mean is zero" is, with g = nτ and u = T²/(n − 1),
//!
//! L = (1 + g)^(−p/2) · ((1 + u)/(1 + u/(1 + g)))^(n/2).
//!
//! Where the mean is zero, L and any mixture of it over τ is a martingale, so the chance that it
//! ever reaches 1/α is at most α (Ville's inequality; Robbins 1970).
//!
//! *Present*: on one of C channels, L for the bins reaches C/α. Where the channels are also
//! pooled, the mean of L/C and of that test's wealth reaches 1/α, so α is the rate of both together.
//!
//! *Absent*: at every sample of every channel, L with p = 1 reaches 1/0.05 against "the response
//! here is as large as the smallest amplitude", with the average below it. A response of that size
//! has one such sample, whatever its shape, so at most 5% of them are called absent.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;

/// The values of τ, mixed equally: responses that show in tens, hundreds and thousands of sweeps.
const EFFECTS: [f64; 3] = [0.3, 0.03, 0.003];

/// The largest share of responses of the smallest amplitude that may be called absent.
const MISS_RATE: f64 = 0.05;

/// What the sequential test says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[repr(u32)]
pub enum Verdict {
    /// More sweeps are needed.
    #[default]
    Undecided,
    /// There is a response.
    Present,
    /// There is no response as large as the smallest amplitude.
    Absent,
    /// The sweeps ran out first.
    Inconclusive,
}

impl Verdict {
    /// The verdict in lower case.
    pub fn name(self) -> &'static str {
        ["undecided", "present", "absent", "inconclusive"][self as usize]
    }
}

/// What some channels say after one sweep. The default says nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// The largest T² of any channel, and that channel's sweeps.
    pub(crate) strongest: Option<(f64, f64)>,
    /// The fewest standard errors by which any sample of the average lies below the smallest
    /// amplitude, and that channel's sweeps.
    pub(crate) closest: Option<(f64, f64)>,
    /// The pooled test's wealth.
    pub(crate) pooled: Option<f64>,
}

impl Evidence {
    /// Takes in what other channels say after the same sweep.
    pub fn merge(&mut self, other: Self) {
        if other.strongest > self.strongest {
            self.strongest = other.strongest;
        }
        if other.closest.is_some() && (self.closest.is_none() || other.closest < self.closest) {
            self.closest = other.closest;
        }
    }
}

/// The sequential test. Its first verdict other than [`Verdict::Undecided`] stands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sequential {
    bins: f64,
    channels: f64,
    alpha: f64,
    max_sweeps: Option<u64>,
    sweeps: u64,
    verdict: Verdict,
}

impl Sequential {
    /// A test at level `alpha` of `channels` channels with `bins` bins each.
    pub fn new(alpha: f64, channels: usize, bins: usize, max_sweeps: Option<u64>) -> Result<Self> {
        require!(alpha > 0.0 && alpha < 1.0, "alpha must lie between 0 and 1, got {alpha}");
        require!(max_sweeps != Some(0), "max_sweeps must be at least 1, got 0");
        Ok(Self {
            bins: bins as f64,
            channels: channels.max(1) as f64,
            alpha,
            max_sweeps,
            sweeps: 0,
            verdict: Verdict::Undecided,
        })
    }

    /// Forgets every sweep.
    pub fn reset(&mut self) {
        (self.sweeps, self.verdict) = (0, Verdict::Undecided);
    }

    /// The verdict so far.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The accepted sweeps that the verdict took, or has taken so far.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// Takes the evidence after one more accepted sweep.
    pub fn update(&mut self, evidence: Evidence) {
        if self.verdict != Verdict::Undecided {
            return;
        }
        self.sweeps += 1;
        let ratio = |(t_squared, n)| likelihood_ratio(t_squared, self.bins, n) / self.channels;
        let single = evidence.strongest.map_or(0.0, ratio);
        let both = evidence.pooled.map_or(single, |wealth| (single + wealth) / 2.0);
        let absent = |(t, n)| t > 0.0 && likelihood_ratio(t * t, 1.0, n) >= 1.0 / MISS_RATE;
        if both >= 1.0 / self.alpha {
            self.verdict = Verdict::Present;
        } else if evidence.closest.is_some_and(absent) {
            self.verdict = Verdict::Absent;
        } else if Some(self.sweeps) == self.max_sweeps {
            self.finish();
        }
    }

    /// Says that no more sweeps will come.
    pub fn finish(&mut self) {
        if self.verdict == Verdict::Undecided {
            self.verdict = Verdict::Inconclusive;
        }
    }
}

fn likelihood_ratio(t_squared: f64, size: f64, count: f64) -> f64 {
    let u = t_squared.min(1e100) / (count - 1.0);
    let ratio = |effect: f64| {
        let g = count * effect;
        (0.5 * (count * (u.ln_1p() - (u / (1.0 + g)).ln_1p()) - size * g.ln_1p())).exp()
    };
    EFFECTS.map(ratio).iter().sum::<f64>() / EFFECTS.len() as f64
}
