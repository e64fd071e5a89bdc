//! The resampler's weights: a sinc under a Kaiser window, at fractions of a sample.
//!
//! Its gain is within 0.01% of 1 up to 0.8 of the lower rate's Nyquist frequency, and 85 dB down
//! from that frequency on.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::{allocate, positive, require};
use crate::simd::MAX_LANES;

/// The window's reach to each side, in samples of the lower rate.
const REACH: f64 = 28.0;
const BETA: f64 = 8.7;
/// Where the gain is a half, as a share of the lower Nyquist frequency.
const CUTOFF: f64 = 0.9;
/// The fractions of a sample of the lower rate that have weights. Those between are interpolated.
const FRACTIONS: f64 = 2048.0;
const WIDEST_RATIO: f64 = 1e5;

/// Where an output lies among the inputs.
pub(super) struct Position {
    /// The input at or just before it.
    pub input: u64,
    phase: usize,
    between: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sinc {
    /// The inputs in one output: a whole number of pairs of the widest vector.
    pub taps: usize,
    phases: u64,
    /// The phases from one output to the next. For a simple ratio it is a whole number.
    stride: f64,
    /// `taps` weights for each phase, and for the next input's first.
    table: Vec<f64>,
}

impl Sinc {
    pub fn new(sfreq: f64, new_sfreq: f64) -> Result<Self> {
        let step = positive("sfreq", sfreq)? / positive("the new sfreq", new_sfreq)?;
        require!(
            (1.0 / WIDEST_RATIO..=WIDEST_RATIO).contains(&step),
            "the new sfreq must be within {WIDEST_RATIO} times the old one of {sfreq} Hz, got {new_sfreq}"
        );
        let scale = step.max(1.0);
        let taps = (2 * (REACH * scale).ceil() as usize).next_multiple_of(2 * MAX_LANES);
        let most = (FRACTIONS / scale).ceil() as u64;
        let is_whole = |value: f64| (value - value.round()).abs() <= 1e-15 * value;
        let exact = (1..=most).find(|&phases| is_whole(step * phases as f64));
        let phases = exact.unwrap_or(most);
        let stride = step * phases as f64;
        let mut table = allocate(0.0, phases as usize + 1, taps)?;
        for (phase, weights) in table.chunks_mut(taps).enumerate() {
            let centre = (taps / 2 - 1) as f64 + phase as f64 / phases as f64;
            for (tap, out) in weights.iter_mut().enumerate() {
                *out = weight((tap as f64 - centre) / scale);
            }
            let sum: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= sum);
        }
        let stride = if exact.is_some() { stride.round() } else { stride };
        Ok(Self { taps, phases, stride, table })
    }

    /// The inputs from one output to the next.
    pub fn step(&self) -> f64 {
        self.stride / self.phases as f64
    }

    #[inline(always)]
    pub fn position(&self, output: u64) -> Position {
        let exact = output as f64 * self.stride;
        let whole = exact as u64;
        let (input, phase) = (whole / self.phases, (whole % self.phases) as usize);
        Position { input, phase, between: exact - whole as f64 }
    }

    /// The weights of the inputs from `taps / 2 - 1` before the position. They sum to 1.
    #[inline(always)]
    pub fn weights<'a>(&'a self, at: &Position, scratch: &'a mut [f64]) -> &'a [f64] {
        let (before, after) = self.table[at.phase * self.taps..].split_at(self.taps);
        if at.between == 0.0 {
            return before;
        }
        for (out, (before, after)) in scratch.iter_mut().zip(before.iter().zip(after)) {
            *out = before + at.between * (after - before);
        }
        scratch
    }
}

/// The weight at `time` samples of the lower rate from the centre, but for a constant factor.
fn weight(time: f64) -> f64 {
    if time.abs() > REACH - 1e-9 {
        return 0.0;
    }
    let angle = PI * CUTOFF * time;
    let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
    sinc * bessel(BETA * (1.0 - (time / REACH).powi(2)).sqrt())
}

/// I₀, by its power series.
fn bessel(x: f64) -> f64 {
    let terms = (1..30).scan(1.0, |term, k| {
        *term *= x * x / f64::from(4 * k * k);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
