//! The distributions of Hotelling's T² and of F, by the incomplete beta function.

use std::f64::consts::TAU;

/// The chance of a T² at least this large, from `count` normal vectors of `size` numbers with mean
/// zero. NaN unless `count` exceeds `size`.
pub fn hotelling_tail(t_squared: f64, size: usize, count: u64) -> f64 {
    let (size, count) = (size as f64, count as f64);
    if count <= size || size == 0.0 || t_squared.is_nan() {
        return f64::NAN;
    }
    let x = (count - 1.0) / (count - 1.0 + t_squared.max(0.0));
    ln_incomplete_beta((count - size) / 2.0, size / 2.0, x).exp()
}

/// The logarithm of the chance of an F at least this large, with these degrees of freedom.
pub(crate) fn ln_f_tail(f: f64, above: f64, below: f64) -> f64 {
    ln_incomplete_beta(below / 2.0, above / 2.0, below / (below + above * f.max(0.0)))
}

/// ln Iₓ(a, b), regularised. Its continued fraction converges fast on one side of the mean.
fn ln_incomplete_beta(a: f64, b: f64, x: f64) -> f64 {
    let front = a * x.ln() + b * (-x).ln_1p() + ln_gamma(a + b) - ln_gamma(a) - ln_gamma(b);
    if x < (a + 1.0) / (a + b + 2.0) {
        front - (a * fraction(a, b, x)).ln()
    } else {
        (-front.exp() / (b * fraction(b, a, 1.0 - x))).ln_1p()
    }
}

/// 1 + d₁/(1 + d₂/(1 + …)) of Abramowitz and Stegun 26.5.8, by Lentz's method.
fn fraction(a: f64, b: f64, x: f64) -> f64 {
    let nonzero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    let (mut value, mut upper, mut lower) = (1.0, 1.0, 0.0);
    for index in 1..10_000 {
        let (m, k) = (f64::from(index / 2), f64::from(index));
        let above = if index % 2 == 0 { m * (b - m) } else { -(a + m) * (a + b + m) };
        let term = above * x / ((a + k - 1.0) * (a + k));
        lower = 1.0 / nonzero(1.0 + term * lower);
        upper = nonzero(1.0 + term / upper);
        value *= upper * lower;
        if (upper * lower - 1.0).abs() < 1e-15 {
            break;
        }
    }
    value
}

/// ln Γ(x) for x > 0: Stirling's series, after stepping up to where it is exact.
fn ln_gamma(mut x: f64) -> f64 {
    let mut product = 1.0;
    while x < 20.0 {
        product *= x;
        x += 1.0;
    }
    let r = 1.0 / (x * x);
    let series = (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / x;
    (x - 0.5) * x.ln() - x + 0.5 * TAU.ln() + series - product.ln()
}
