//! What the gate knows of a sweep: Hjorth's descriptors and the peak-to-peak size of each channel.

use serde::{Deserialize, Serialize};

use super::Sweeps;
use crate::Result;
use crate::error::holds;
use crate::simd::{Vector, dispatch};
use crate::tile::TILE;

/// One channel of one sweep. Activity is NaN if any sample is not finite, and 0 if it is flat.
#[derive(
    Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable, Serialize, Deserialize,
)]
#[repr(C)]
pub struct Measures {
    /// Activity, mobility in rad/s and complexity, as in [`crate::hjorth::Descriptors`].
    pub descriptors: [f64; 3],
    /// The largest sample minus the smallest.
    pub peak_to_peak: f64,
}

impl Measures {
    /// The variance.
    pub fn activity(&self) -> f64 {
        self.descriptors[0]
    }
}

/// Measures every sweep into `out`, shaped (sweeps, channels).
pub fn measure(sweeps: &Sweeps, sfreq: f64, out: &mut [Measures]) -> Result<()> {
    let channels = sweeps.channels();
    holds(channels * sweeps.count(), out.len())?;
    dispatch!(|V| {
        let mut buffer = [V::splat(0.0); TILE];
        for channel in (0..channels).step_by(V::LANES) {
            for sweep in 0..sweeps.count() {
                let [activity, mobility, complexity, size] =
                    one(sweeps, channel, sweep, &mut buffer);
                let (activity, complexity) = (activity.to_array(), complexity.to_array());
                let (mobility, size) = ((mobility * V::splat(sfreq)).to_array(), size.to_array());
                let row = &mut out[sweep * channels..][channel..channels];
                for (lane, out) in row.iter_mut().enumerate().take(V::LANES) {
                    let descriptors = [activity[lane], mobility[lane], complexity[lane]];
                    *out = Measures { descriptors, peak_to_peak: size[lane] };
                }
            }
        }
    });
    Ok(())
}

#[inline(always)]
fn one<V: Vector>(sweeps: &Sweeps, channel: usize, sweep: usize, buffer: &mut [V; TILE]) -> [V; 4] {
    let (zero, reader) = (V::splat(0.0), sweeps.open(channel, sweep, buffer));
    let [origin, second] = reader.head();
    let first_step = second - origin;
    // The loop begins as if the first step had also come before the sweep, so it makes no bend.
    let (mut last, mut last_step) = (zero - first_step, first_step);
    let mut steps = last * first_step;
    let [mut sum, mut levels, mut bends, mut low, mut high] = [zero; 5];
    reader.each(
        #[inline(always)]
        |value| {
            let level = value - origin;
            let step = level - last;
            let bend = step - last_step;
            (sum, levels) = (sum + level, level.mul_add(level, levels));
            (steps, bends) = (step.mul_add(step, steps), bend.mul_add(bend, bends));
            (low, high, last, last_step) = (low.min(level), high.max(level), level, step);
        },
    );
    let count = sweeps.length() as f64;
    let v0 = variance(sum, levels, count);
    let v1 = variance(last, steps, count - 1.0);
    let v2 = variance(last_step - first_step, bends, count - 2.0);
    let mobility = (v1 / v0).sqrt();
    let activity = V::select(v0.is_finite(), v0, V::splat(f64::NAN));
    [activity, mobility, (v2 / v1).sqrt() / mobility, high - low]
}

/// The variance of `count` values with this sum and sum of squares.
#[inline(always)]
pub(super) fn variance<V: Vector>(sum: V, squares: V, count: f64) -> V {
    let mean = sum * V::splat(1.0 / count);
    (squares * V::splat(1.0 / count) - mean * mean).max(V::splat(0.0))
}
