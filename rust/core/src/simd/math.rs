//! Elementary functions on vectors, to within a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LN_2, PI, TAU};

use super::{MAX_LANES, Vector};

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
pub(crate) fn polynomial<V: Vector, const N: usize>(x: V, coefficients: &[f64; N]) -> V {
    let mut sum = V::splat(coefficients[N - 1]);
    for &coefficient in coefficients[..N - 1].iter().rev() {
        sum = sum.mul_add(x, V::splat(coefficient));
    }
    sum
}

/// The Maclaurin series of asin(x)/x in x². The terms left out are below 1e-16 for x ≤ 1/2.
const ASIN: [f64; 23] = {
    let mut terms = [1.0; 23];
    let mut k = 1;
    while k < terms.len() {
        let odd = (2 * k - 1) as f64;
        terms[k] = terms[k - 1] * odd * odd / ((odd + 1.0) * (odd + 2.0));
        k += 1;
    }
    terms
};

/// The arcsine of 0 ≤ x ≤ 1. Above one half it uses asin x = π/2 − 2·asin √((1 − x)/2).
#[inline(always)]
pub(crate) fn asin<V: Vector>(x: V) -> V {
    let half = V::splat(0.5);
    let large = half.lt(x);
    let square = V::select(large, half - half * x, x * x);
    let angle = V::select(large, square.sqrt(), x) * split_polynomial(square, &ASIN);
    V::select(large, V::splat(FRAC_PI_2) - (angle + angle), angle)
}

/// atan(t)/t in t², for |t| ≤ tan(π/8): the Maclaurin series after Chebyshev economisation.
const ATAN: [f64; 11] = [
    1.0,
    -0.33333333333328574,
    0.19999999998880624,
    -0.1428571418286124,
    0.11111106251209447,
    -0.09090774601216602,
    0.07689973552133368,
    -0.06640397080888887,
    0.056891514821945176,
    -0.04350236765265988,
    0.021160659406847544,
];

/// √(1 + t²) in t², for |t| ≤ tan(π/8), economised likewise.
const SECANT: [f64; 10] = [
    1.0000000000000002,
    0.49999999999977907,
    -0.12499999995712496,
    0.06249999676484712,
    -0.039062375615051666,
    0.027340989025777914,
    -0.020470192551330316,
    0.015791358975665835,
    -0.011378054245989803,
    0.005488319720641756,
];

/// [`polynomial`] as two chains, of the even and the odd powers, which halves its latency.
#[inline(always)]
fn split_polynomial<V: Vector, const N: usize>(x: V, coefficients: &[f64; N]) -> V {
    let (square, (pairs, rest)) = (x * x, coefficients.as_chunks::<2>());
    let (top, pairs) = pairs.split_last().expect("there are two coefficients");
    let (mut even, mut odd) = (V::splat(top[0]), V::splat(top[1]));
    if let [last] = rest {
        even = V::splat(*last).mul_add(square, even);
    }
    for pair in pairs.iter().rev() {
        even = even.mul_add(square, V::splat(pair[0]));
        odd = odd.mul_add(square, V::splat(pair[1]));
    }
    odd.mul_add(x, even)
}

/// The angle of the point (x, y), from −π to π, with one division.
///
/// It is NaN unless both are finite, and 0 at the origin. Zeros count as positive.
#[inline(always)]
pub(crate) fn atan2<V: Vector>(y: V, x: V) -> V {
    Octant::of(y, x).angle(y, x)
}

/// A point, reflected into the first octant and seen from the line that halves that. This is the
/// first half of [`atan2`]. Neither half chooses between values, which AVX2 does slowly.
///
/// A loop over many points runs twice as fast with the halves in passes of their own, as the
/// processor cannot overlap one whole chain of operations with the next.
#[derive(Clone, Copy)]
pub(crate) struct Octant<V> {
    /// The point's distance along that line, and the tangent of its angle from it.
    pub along: V,
    pub tangent: V,
}

impl<V: Vector> Octant<V> {
    #[inline(always)]
    pub fn of(y: V, x: V) -> Self {
        const TAN: f64 = 0.41421356237309503;
        const COS: f64 = 0.9238795325112867;
        let (short, long) = (x.abs().min(y.abs()), y.abs().max(x.abs()));
        // This puts the origin on the axis, and keeps its products from being denormal.
        let floored = long.max(V::splat(1e-300));
        Self {
            along: short.mul_add(V::splat(TAN), long) * V::splat(COS),
            tangent: floored.mul_add(V::splat(-TAN), short) / short.mul_add(V::splat(TAN), floored),
        }
    }

    /// The angle of the point (x, y) that this was made from.
    #[inline(always)]
    pub fn angle(self, y: V, x: V) -> V {
        let (zero, eighth, tangent) = (V::splat(0.0), V::splat(FRAC_PI_4), self.tangent);
        // The slight excess takes a point on an axis up to the limit, where its angle is exact.
        let series = split_polynomial(tangent * tangent, &ATAN);
        let from_diagonal = (V::splat(FRAC_PI_8 + 2e-16) - tangent * series).min(eighth);
        let from_upright = eighth + from_diagonal.times_sign(x.abs() - y.abs());
        // Adding zero makes −0 positive.
        (V::splat(FRAC_PI_2) - from_upright.times_sign(x + zero)).times_sign(y + zero)
    }

    /// The distance of a finite point from the origin. The square root of eight lanes is slow.
    #[inline(always)]
    pub fn distance(self) -> V {
        if V::LANES == MAX_LANES {
            return self.along * split_polynomial(self.tangent * self.tangent, &SECANT);
        }
        self.along * self.tangent.mul_add(self.tangent, V::splat(1.0)).sqrt()
    }
}

/// The Maclaurin series of sin(x)/x in x². The terms left out are below 1e-17 for x ≤ π/2.
const SIN: [f64; 11] = {
    let mut terms = [1.0; 11];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = -terms[k - 1] / (2 * k * (2 * k + 1)) as f64;
        k += 1;
    }
    terms
};

/// The sine and cosine of −π ≤ x ≤ π, each to within 1e-15.
#[inline(always)]
pub(crate) fn sin_cos<V: Vector>(x: V) -> (V, V) {
    let (zero, size) = (V::splat(0.0), x.abs());
    let (near, rest) = (size.min(V::splat(PI) - size), V::splat(FRAC_PI_2) - size);
    let sine = near * polynomial(near * near, &SIN);
    (V::select(x.lt(zero), zero - sine, sine), rest * polynomial(rest * rest, &SIN))
}

/// The series of ln((1 + s)/(1 − s))/s in s². The terms left out are below 1e-16 for |s| ≤ 0.172.
const LN: [f64; 10] = {
    let mut terms = [0.0; 10];
    let mut k = 0;
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// The natural logarithm of a positive, normal x. Any other gives a finite number of no meaning.
#[inline(always)]
pub(crate) fn ln<V: Vector>(x: V) -> V {
    const FRACTION: u64 = (1 << 52) - 1;
    const TWO_TO_52: f64 = (1_u64 << 52) as f64;
    let (low, mut mantissa, mut exponent) = (FRAC_1_SQRT_2.to_bits(), x.to_array(), x.to_array());
    for lane in 0..V::LANES {
        // This splits x into a power of two and a factor from √½ to √2.
        let bits = mantissa[lane].to_bits().wrapping_add(1_f64.to_bits() - low);
        mantissa[lane] = f64::from_bits((bits & FRACTION) + low);
        exponent[lane] = f64::from_bits(bits >> 52 | TWO_TO_52.to_bits());
    }
    let (mantissa, one) = (V::load(&mantissa), V::splat(1.0));
    let s = (mantissa - one) / (mantissa + one);
    let exponent = V::load(&exponent) - V::splat(TWO_TO_52 + 1023.0);
    exponent.mul_add(V::splat(LN_2), s * split_polynomial(s * s, &LN))
}

/// The same angle from −π to π, for an angle of modest size.
#[inline(always)]
pub(crate) fn wrapped<V: Vector>(angle: V) -> V {
    // Adding 1.5·2⁵² leaves no bits for a fraction, which rounds to whole turns.
    let shift = V::splat(6_755_399_441_055_744.0);
    let turns = angle.mul_add(V::splat(1.0 / TAU), shift) - shift;
    turns.mul_add(V::splat(-TAU), angle)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::dispatch;

    fn angle(y: f64, x: f64) -> f64 {
        dispatch!(|V| atan2(V::splat(y), V::splat(x)).to_array()[0])
    }

    #[test]
    fn circular_functions_equal_the_standard_ones() {
        for step in -9999..=9999 {
            let x = f64::from(step) * PI / 10_000.0;
            let (sine, cosine) = dispatch!(|V| {
                let (sine, cosine) = sin_cos(V::splat(x));
                (sine.to_array()[0], cosine.to_array()[0])
            });
            assert!((sine - x.sin()).abs() < 1e-15 && (cosine - x.cos()).abs() < 1e-15, "{x}");
            for radius in [1e-200, 1.0, 1e200] {
                let (y, x) = (radius * x.sin(), radius * x.cos());
                assert!((angle(y, x) - y.atan2(x)).abs() < 1e-15, "{y}, {x}");
                let distance =
                    dispatch!(|V| Octant::of(V::splat(y), V::splat(x)).distance().to_array()[0]);
                assert!((distance / y.hypot(x) - 1.0).abs() < 1e-15, "{y}, {x}");
            }
        }
    }

    #[test]
    fn the_logarithm_equals_the_standard_one() {
        for step in -9999..=9999 {
            let x = (f64::from(step) * 0.0701).exp();
            let ours = dispatch!(|V| ln(V::splat(x)).to_array()[0]);
            assert!((ours - x.ln()).abs() <= 5e-16 * x.ln().abs(), "{x}");
        }
    }

    #[test]
    fn the_angle_keeps_nan_and_is_zero_at_the_origin() {
        assert!(angle(f64::NAN, 1.0).is_nan() && angle(1.0, f64::NAN).is_nan());
        assert_eq!(angle(0.0, 0.0), 0.0);
        assert_eq!([angle(-0.0, -0.0), angle(0.0, 3.0), angle(-0.0, -3.0)], [0.0, 0.0, PI]);
    }
}
