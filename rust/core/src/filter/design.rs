//! Butterworth and notch designs, as second-order sections.
//!
//! The analogue prototype's poles are moved to the pre-warped band and mapped by the bilinear
//! transform z = (1 + s)/(1 − s). The responses equal SciPy's `butter` and `iirnotch`.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::{positive, require};

const MAX_ORDER: usize = 16;

/// The share of its state that a filter has left once it has settled.
const FORGOTTEN: f64 = 1e-11;

/// A notch's centre frequency over its width at −3 dB.
const NOTCH_QUALITY: f64 = 30.0;

/// (b₀ + b₁z⁻¹ + b₂z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²), with `b` = [b₀, b₁, b₂] and `a` = [a₁, a₂].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Section {
    pub b: [f64; 3],
    pub a: [f64; 2],
}

impl Section {
    /// The section with these zeros and analogue poles, and unit gain at `pass` rad/sample.
    fn from_poles(b: [f64; 3], first: Complex64, second: Option<Complex64>, pass: f64) -> Self {
        let bilinear = |s: Complex64| (1.0 + s) / (1.0 - s);
        let (p, q) = (bilinear(first), second.map_or(Complex64::ZERO, bilinear));
        let a = [-(p + q).re, (p * q).re];
        let gain = Self { b, a }.response(pass).norm();
        Self { b: b.map(|b| b / gain), a }
    }

    /// The size of the larger pole.
    fn radius(&self) -> f64 {
        let [sum, product] = self.a;
        let spread = sum * sum - 4.0 * product;
        if spread < 0.0 { product.sqrt() } else { (sum.abs() + spread.sqrt()) / 2.0 }
    }

    fn response(&self, angle: f64) -> Complex64 {
        let z = Complex64::cis(-angle);
        (self.b[0] + z * (self.b[1] + z * self.b[2])) / (1.0 + z * (self.a[0] + z * self.a[1]))
    }
}

/// A cascade of second-order sections. One design serves any number of channels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Design {
    pub(crate) sections: Vec<Section>,
}

impl Design {
    /// A Butterworth band-pass from `low` to `high` hertz, with `order` poles at each edge.
    /// Without `low` it is a low-pass, without `high` a high-pass, without both it passes all.
    pub fn butterworth(
        sfreq: f64,
        low: Option<f64>,
        high: Option<f64>,
        order: usize,
    ) -> Result<Self> {
        positive("sfreq", sfreq)?;
        require!((1..=MAX_ORDER).contains(&order), "order must be 1 to {MAX_ORDER}, got {order}");
        if let (Some(low), Some(high)) = (low, high) {
            require!(low < high, "band must go from low to high, got ({low}, {high})");
        }
        let warp = |edge| angle("band", edge, sfreq).map(|angle| (angle / 2.0).tan());
        let (low, high) = (low.map(warp).transpose()?, high.map(warp).transpose()?);
        let mut sections = Vec::new();
        // One pole of each conjugate pair, the best damped first. An odd order has a real one.
        for index in (0..order.div_ceil(2)).rev() {
            let pole = Complex64::cis(PI * (0.5 + (index as f64 + 0.5) / order as f64));
            let real = 2 * index + 1 == order;
            match (low, high) {
                (Some(low), Some(high)) => band_pass(&mut sections, pole, real, low, high),
                (Some(edge), None) => sections.push(one_sided(pole * edge, real, -1.0)),
                (None, Some(edge)) => sections.push(one_sided(pole * edge, real, 1.0)),
                (None, None) => {}
            }
        }
        Ok(Self { sections })
    }

    /// A notch at `frequency` hertz, a thirtieth of that wide.
    pub fn notch(sfreq: f64, frequency: f64) -> Result<Self> {
        let centre = angle("notch", frequency, positive("sfreq", sfreq)?)?;
        let gain = 1.0 / (1.0 + (centre / NOTCH_QUALITY / 2.0).tan());
        let middle = -2.0 * gain * centre.cos();
        let section = Section { b: [gain, middle, gain], a: [middle, 2.0 * gain - 1.0] };
        Ok(Self { sections: vec![section] })
    }

    /// This filter followed by `next`.
    #[must_use]
    pub fn then(mut self, next: &Self) -> Self {
        self.sections.extend(&next.sections);
        self
    }

    /// The samples in which the filter forgets its state, to one part in 10¹¹.
    pub fn settling(&self) -> usize {
        let slowest = self.sections.iter().map(Section::radius).fold(0.0, f64::max);
        (FORGOTTEN.ln() / slowest.ln()).ceil().min(1e15) as usize + 2 * self.sections.len()
    }

    /// The gain at 0 Hz.
    pub fn offset_gain(&self) -> f64 {
        self.response(0.0).re
    }

    /// The complex gain at `angle` radians per sample.
    pub(crate) fn response(&self, angle: f64) -> Complex64 {
        self.sections.iter().map(|section| section.response(angle)).product()
    }
}

/// A frequency in radians per sample.
fn angle(name: &str, frequency: f64, sfreq: f64) -> Result<f64> {
    let nyquist = sfreq / 2.0;
    require!(
        frequency > 0.0 && frequency < nyquist,
        "{name} must lie above 0 and below the Nyquist frequency of {nyquist} Hz, got {frequency}"
    );
    require!(
        frequency >= 1e-7 * sfreq,
        "{name} must be at least 1e-7 of the rate of {sfreq} Hz to be stable, got {frequency:e}"
    );
    Ok(PI * frequency / nyquist)
}

/// A low-pass section if `sign` is 1, a high-pass section if it is −1.
fn one_sided(pole: Complex64, real: bool, sign: f64) -> Section {
    let pass = if sign > 0.0 { 0.0 } else { PI };
    if real {
        Section::from_poles([1.0, sign, 0.0], pole, None, pass)
    } else {
        Section::from_poles([1.0, 2.0 * sign, 1.0], pole, Some(pole.conj()), pass)
    }
}

fn band_pass(sections: &mut Vec<Section>, pole: Complex64, real: bool, low: f64, high: f64) {
    let middle = pole * (high - low) / 2.0;
    let spread = (middle * middle - low * high).sqrt();
    let mut poles = [middle - spread, middle + spread];
    let pass = 2.0 * (low * high).sqrt().atan();
    if real {
        sections.push(Section::from_poles([1.0, 0.0, -1.0], poles[0], Some(poles[1]), pass));
        return;
    }
    // The lower poles take the zeros at 0 Hz, so that no section has a large gain of its own.
    poles.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    for (pole, b) in poles.into_iter().zip([[1.0, -2.0, 1.0], [1.0, 2.0, 1.0]]) {
        sections.push(Section::from_poles(b, pole, Some(pole.conj()), pass));
    }
}
