//! The tracker's recursion, for one vector of channels.
//!
//! The estimate X̂ is kept as z = (X̂₁ − iX̂₂)·e^(iθ), which turns with the oscillator. Then Re z is
//! HᵀX̂, the modulus is the amplitude, the angle is the phase, and no sample needs a sine.

use serde::{Deserialize, Serialize};

use super::Form;
use crate::simd::math::{atan2, sin_cos, wrapped};
use crate::simd::{State, Vector};

pub(super) const FIELDS: usize = 11;

/// What every channel shares. Frequencies are in hertz.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Gains {
    pub form: Form,
    /// The share of the error that corrects the estimate, and that which corrects the offset.
    pub rhythm: f64,
    pub offset: f64,
    /// The change of frequency for each radian that the estimate slips against the oscillator.
    pub steering: f64,
    pub start: f64,
    pub range: (f64, f64),
    /// Radians per sample for each hertz.
    pub radians: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Oscillator<V> {
    /// The last sample, and how far it lies above the offset. No offset is stored, so a large one
    /// costs no precision.
    last: V,
    lead: V,
    /// The estimate z, and the first of the two stages of the low-pass form.
    pub estimate: [V; 2],
    inner: [V; 2],
    /// The oscillator's frequency, the cosine and sine of its step, and its angle θ.
    pub hertz: V,
    turn: [V; 2],
    pub angle: V,
    /// θ minus the phase, when the loop last steered.
    slip: V,
}

impl<V: Vector> Oscillator<V> {
    /// State that is all NaN is that of a new stream.
    #[inline(always)]
    pub fn load(state: &State, channel: usize, gains: &Gains) -> Self {
        let [last, lead, a, b, c, d, hertz, cosine, sine, angle, slip] = state.load(channel, 0);
        let (estimate, inner, turn) = ([a, b], [c, d], [cosine, sine]);
        let mut loaded = Self { last, lead, estimate, inner, hertz, turn, angle, slip };
        if V::any(!loaded.hertz.is_finite()) {
            loaded.tune(V::splat(gains.start), gains);
            loaded.angle = V::splat(-gains.start * gains.radians);
        }
        loaded
    }

    #[inline(always)]
    pub fn store(self, state: &mut State, channel: usize) {
        let Self { last, lead, estimate: [a, b], inner: [c, d], hertz, turn, angle, slip } = self;
        state.store(channel, 0, [last, lead, a, b, c, d, hertz, turn[0], turn[1], angle, slip]);
    }

    #[inline(always)]
    pub fn advance(&mut self, sample: V, gains: &Gains) {
        let mut change = sample - self.last;
        if V::any(!change.is_finite()) {
            change = self.restart(sample, change);
        }
        let (gain, lead) = (V::splat(gains.rhythm), self.lead + change);
        let [real, imaginary] = self.turned(self.estimate);
        let error = lead - real;
        self.estimate = match gains.form {
            Form::ErrorFree => [error.mul_add(gain, real), imaginary],
            Form::LowPass => {
                let ([a, b], keep) = (self.turned(self.inner), V::splat(1.0 - gains.rhythm));
                self.inner = [a.mul_add(keep, (lead + lead) * gain), b * keep];
                let [a, b] = self.inner;
                [a.mul_add(gain, real * keep), b.mul_add(gain, imaginary * keep)]
            }
        };
        self.lead = error.mul_add(V::splat(-gains.offset), lead);
        (self.last, self.angle) = (sample, self.angle + self.hertz * V::splat(gains.radians));
    }

    /// Moves the frequency against the slip since the last call, and tidies the state.
    #[inline(always)]
    pub fn steer(&mut self, gains: &Gains) {
        let (zero, nan, [real, imaginary]) = (V::splat(0.0), V::splat(f64::NAN), self.estimate);
        let size = real.abs() + imaginary.abs();
        // Far above the values that are flushed, which have no meaningful angle.
        let audible = V::splat(1e-100).lt(size);
        self.angle = wrapped(self.angle);
        let slip = V::select(audible, self.angle - atan2(imaginary, real), nan);
        let moved = wrapped(slip - self.slip).mul_add(V::splat(-gains.steering), self.hertz);
        let moved = moved.max(V::splat(gains.range.0)).min(V::splat(gains.range.1));
        self.tune(V::select(moved.is_finite(), moved, self.hertz), gains);
        self.slip = slip;
        // A channel that has overflowed starts afresh.
        self.last = V::select(size.is_finite(), self.last, nan);
        let faded = (size + self.lead.abs()).lt(V::splat(1e-130));
        if V::any(faded) {
            self.clear(faded, zero);
        }
    }

    #[inline(always)]
    fn tune(&mut self, hertz: V, gains: &Gains) {
        let (sine, cosine) = sin_cos(hertz * V::splat(gains.radians));
        (self.hertz, self.turn) = (hertz, [cosine, sine]);
    }

    #[inline(always)]
    fn turned(&self, [real, imaginary]: [V; 2]) -> [V; 2] {
        let [cosine, sine] = self.turn;
        // The real part is the last to be ready, so it comes last in each sum.
        [
            real.mul_add(cosine, imaginary * (V::splat(0.0) - sine)),
            real.mul_add(sine, imaginary * cosine),
        ]
    }

    /// Lanes whose sample is not finite become NaN, and those that follow one start from nothing,
    /// at the frequency that they had. Returns the change to use.
    #[inline(always)]
    fn restart(&mut self, sample: V, change: V) -> V {
        let (broken, nan) = (!change.is_finite(), V::splat(f64::NAN));
        let fresh = V::select(sample.is_finite(), V::splat(0.0), nan);
        self.clear(broken, fresh);
        self.slip = V::select(broken, nan, self.slip);
        V::select(broken, fresh, change)
    }

    #[inline(always)]
    fn clear(&mut self, lanes: V::Mask, value: V) {
        self.lead = V::select(lanes, value, self.lead);
        for part in 0..2 {
            self.estimate[part] = V::select(lanes, value, self.estimate[part]);
            self.inner[part] = V::select(lanes, value, self.inner[part]);
        }
    }
}
