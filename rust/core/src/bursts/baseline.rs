//! The bias-corrected exponential mean of the log activity.
//!
//! The logarithm of a dead channel's activity would drag that mean down for many minutes. So
//! steps that are far from it are left out, and if they go on, the mean starts afresh.

use super::settings::Rule;
use crate::simd::{Vector, math};

/// ln 1000.
const FAR: f64 = 3.0 * std::f64::consts::LN_10;

/// The place of `unbroken` among the fields. A gap sets it to zero.
pub(super) const UNBROKEN: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Baseline<V> {
    mean: V,
    weight: V,
    /// The steps since the last break, and the latest steps in a row that were far.
    unbroken: V,
    far: V,
}

impl<V: Vector> Baseline<V> {
    #[inline(always)]
    pub fn from_fields([mean, weight, unbroken, far]: [V; 4]) -> Self {
        Self { mean, weight, unbroken, far }
    }

    #[inline(always)]
    pub fn fields(self) -> [V; 4] {
        [self.mean, self.weight, self.unbroken, self.far]
    }

    /// Takes a step's Σy², or zero if the signal is flat, and its window's. Returns the log of
    /// the activity over the baseline, or NaN where either is not known.
    #[inline(always)]
    pub fn update(&mut self, rule: &Rule, step: V, window: V) -> V {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let alive = V::splat(f64::MIN_POSITIVE).lt(step) & step.is_finite();
        self.unbroken = V::select(alive, self.unbroken + one, zero);
        let usable = V::splat(rule.settling).le(self.unbroken) & window.is_finite();
        let excess = math::ln(window) - self.mean;
        let far = V::splat(FAR).lt(excess.abs()) & zero.lt(self.weight);
        let known = usable & V::splat(rule.warm).le(self.weight);
        let weight = self.weight.mul_add(V::splat(rule.kept), one);
        self.mean = V::select(usable & !far, self.mean + excess / weight, self.mean);
        self.weight = V::select(usable & !far, weight, self.weight);
        self.far = V::select(usable, V::select(far, self.far + one, zero), self.far);
        self.weight = V::select(self.far.lt(V::splat(rule.patience)), self.weight, zero);
        V::select(known, excess, V::splat(f64::NAN))
    }
}
