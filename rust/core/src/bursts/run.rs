//! From the steps above the threshold to a burst.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::activity::Squares;
use super::settings::Rule;
use crate::simd::Vector;

/// After an electrode pop the band's filter rings for longer than the broad one's, and so comes to
/// dominate it. The band is therefore also held against this share of the run's broadest window.
const RINGING: f64 = 0.5;

/// A burst is reported twice: when it is detected, and when it is finished or too long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// It has just met every condition, and goes on. Its end and measures are those so far.
    #[default]
    Detected,
    /// It is over.
    Finished,
    /// It has outlasted the longest duration, so it was no burst after all.
    TooLong,
}

/// Times count in samples from the stream's start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Burst {
    /// The channel's index.
    pub channel: usize,
    /// What has become of it.
    pub status: Status,
    /// When it began.
    pub start: f64,
    /// When it ended.
    pub end: f64,
    /// The samples that had come when it was detected.
    pub detected: u64,
    /// The samples that had come when this report was made.
    pub reported: u64,
    /// From peak to trough, in its strongest window.
    pub amplitude: f64,
    /// Its root-mean-square frequency, in hertz.
    pub frequency: f64,
}

/// The run under way in each lane. All is zero where there is none.
#[derive(Clone, Copy)]
pub(super) struct Run<V> {
    length: V,
    /// 1 once it has met the upper threshold.
    strong: V,
    /// Its length when it was detected.
    detected: V,
    /// Of its windows: the greatest Σy², and the totals of Σy² and Σ(Δy)².
    peak: V,
    squares: V,
    slopes: V,
    /// The greatest Σz².
    broadest: V,
}

impl<V: Vector> Run<V> {
    #[inline(always)]
    pub fn from_fields(
        [length, strong, detected, peak, squares, slopes, broadest]: [V; 7],
    ) -> Self {
        Self { length, strong, detected, peak, squares, slopes, broadest }
    }

    #[inline(always)]
    pub fn fields(self) -> [V; 7] {
        [
            self.length,
            self.strong,
            self.detected,
            self.peak,
            self.squares,
            self.slopes,
            self.broadest,
        ]
    }

    /// Takes a window, and reports each kind of news with its lanes and the runs as they stand.
    #[inline(always)]
    pub fn update(
        &mut self,
        rule: &Rule,
        excess: V,
        [squares, slopes, broad]: Squares<V>,
        mut report: impl FnMut(Status, u32, &Self),
    ) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let above = V::splat(rule.log_thresholds[0]).lt(excess);
        self.broadest = V::select(above, self.broadest.max(broad), zero);
        let rival = broad.max(self.broadest * V::splat(RINGING));
        let strong = V::splat(rule.log_thresholds[1]).lt(excess)
            & (rival * V::splat(rule.relative_power)).lt(squares);
        let (before, was_detected) = (*self, zero.lt(self.detected));
        self.length = V::select(above, self.length + one, zero);
        self.strong = V::select(strong, one, V::select(above, self.strong, zero));
        self.peak = V::select(above, self.peak.max(squares), zero);
        self.squares = V::select(above, self.squares + squares, zero);
        self.slopes = V::select(above, self.slopes + slopes, zero);
        let fits = V::splat(rule.shortest).le(self.length) & self.length.le(V::splat(rule.longest));
        let is_detected = fits & zero.lt(self.strong);
        let detected = V::select(was_detected, self.detected, self.length);
        self.detected = V::select(is_detected, detected, zero);
        let (began, ended) = (is_detected & !was_detected, was_detected & !is_detected);
        if V::any(began | ended) {
            report(Status::Detected, V::bits(began), self);
            report(Status::Finished, V::bits(ended & !above), &before);
            report(Status::TooLong, V::bits(ended & above), &before);
        }
    }
}

/// The burst of one channel's [`Run::fields`], if it has been detected. Its last step ended when
/// `taken` samples had come.
pub(super) fn describe(rule: &Rule, fields: [f64; 7], taken: u64) -> Option<Burst> {
    let [length, _, detected, peak, squares, slopes, _] = fields;
    let step = rule.step as f64;
    let angle = 2.0 * ((slopes / squares).sqrt() / 2.0).min(1.0).asin();
    // The filter weakens a burst near the band's edge, down to this at the edge itself.
    let gain = rule.narrow.response(angle).norm().max(FRAC_1_SQRT_2);
    let end = taken as f64 + step - rule.delay;
    (detected > 0.0).then(|| Burst {
        start: end - length * step,
        end,
        detected: taken - ((length - detected) * step) as u64,
        amplitude: (8.0 * peak / (rule.window as f64 * step)).sqrt() / gain,
        frequency: angle * rule.sfreq / (2.0 * PI),
        ..Burst::default()
    })
}
