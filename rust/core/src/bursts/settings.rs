//! What makes a burst, in the caller's units and in steps.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::{positive, require};
use crate::filter::Design;

/// The band of sleep spindles. The times below are theirs, and scale with another band's period.
const SPINDLES: [f64; 2] = [11.0, 16.0];
const BROAD: [f64; 2] = [4.5, 30.0];
const WINDOW: f64 = 0.3;
const STEP: f64 = 0.02;
const SHORTEST: f64 = 0.55;
const LONGEST: f64 = 3.0;
/// The signal that the baseline needs before any burst is believed.
const WARM_UP: f64 = 1.0;
/// How long a channel must be far from its baseline before it learns a new one.
const PATIENCE: f64 = 10.0;

/// The band filter's delay in seconds, times its width in hertz.
const DELAY: f64 = 0.4;
const ORDER: usize = 2;

/// The defaults find sleep spindles.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The band's edges, in hertz.
    pub band: [f64; 2],
    /// The activity, in baselines, that a burst stays above, and that which it must reach.
    pub thresholds: [f64; 2],
    /// The least seconds. By default 0.55 for spindles, and as many cycles of another band.
    pub shortest: Option<f64>,
    /// The most seconds. By default 3, or as many cycles of a slower band.
    pub longest: Option<f64>,
    /// The share of the broad band's activity that the band must reach.
    pub relative_power: f64,
    /// The baseline's time constant, in seconds.
    pub baseline: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            band: SPINDLES,
            thresholds: [3.0, 5.0],
            shortest: None,
            longest: None,
            relative_power: 0.7,
            baseline: 120.0,
        }
    }
}

/// Checked settings. Times count in steps, except for `step` and `delay`, which are in samples.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Rule {
    pub sfreq: f64,
    pub narrow: Design,
    pub broad: Design,
    pub step: usize,
    pub window: usize,
    pub delay: f64,
    /// After a break, until the filter and the window have filled.
    pub settling: f64,
    pub shortest: f64,
    pub longest: f64,
    pub patience: f64,
    pub log_thresholds: [f64; 2],
    pub relative_power: f64,
    /// The share of its weight that the baseline keeps at each step, and the weight that it needs.
    pub kept: f64,
    pub warm: f64,
}

impl Rule {
    pub fn new(sfreq: f64, settings: &Settings) -> Result<Self> {
        let Settings { band: [low, high], thresholds: [lower, upper], relative_power, .. } =
            *settings;
        let narrow = Design::butterworth(sfreq, Some(low), Some(high), ORDER)?;
        let top = (high * BROAD[1] / SPINDLES[1]).min(0.45 * sfreq);
        let bottom = low * BROAD[0] / SPINDLES[0];
        let broad = Design::butterworth(sfreq, Some(bottom), (top > high).then_some(top), ORDER)?;
        require!(
            1.0 <= lower && lower <= upper && upper.is_finite(),
            "thresholds must be a lower and an upper multiple of the baseline, from 1 up, got \
             ({lower}, {upper})"
        );
        require!(
            (0.0..1.0).contains(&relative_power),
            "relative_power must be from 0 to below 1, got {relative_power}"
        );
        let scale = (SPINDLES[0] * SPINDLES[1] / (low * high)).sqrt();
        let step = (STEP * scale * sfreq).round_ties_even().max(1.0);
        let steps = |seconds: f64| seconds * sfreq / step;
        let window = steps(WINDOW * scale).round_ties_even();
        let least = positive("duration", settings.shortest.unwrap_or(SHORTEST * scale))?;
        let most = settings.longest.unwrap_or(LONGEST * scale.max(1.0));
        let (shortest, longest) = ((steps(least) - 1e-9).ceil().max(1.0), steps(most) + 1e-9);
        require!(
            shortest <= longest,
            "duration must go from low to high, and hold a step of {:.3} s, got ({least}, {most})",
            step / sfreq
        );
        require!(
            positive("baseline", settings.baseline)? >= 2.0 * WARM_UP * scale,
            "baseline must be at least {:.3} s for this band, got {}",
            2.0 * WARM_UP * scale,
            settings.baseline
        );
        let (lag, kept) = (DELAY / (high - low), (-1.0 / steps(settings.baseline)).exp());
        let warm_up = steps(WARM_UP * scale).round_ties_even() as i32;
        Ok(Self {
            sfreq,
            narrow,
            broad,
            step: step as usize,
            window: window as usize,
            delay: window * step / 2.0 + lag * sfreq,
            settling: window + (steps(lag) - 1e-9).ceil(),
            shortest,
            longest: longest.floor(),
            patience: steps(PATIENCE * scale.max(1.0)).round_ties_even(),
            log_thresholds: [lower.ln(), upper.ln()],
            relative_power,
            kept,
            warm: (1..warm_up).fold(1.0, |weight, _| weight * kept + 1.0) - 1e-9,
        })
    }
}
