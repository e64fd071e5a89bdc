//! A complex filter's output at chosen instants only.

use num_complex::Complex64;

use crate::error::{allocate, holds, require};
use crate::rows::append;
use crate::simd::{MAX_LANES, Vector, dispatch};
use crate::{Block, Result};

/// Writes `Σ taps[i]·x[start + i]` for each channel and start. `starts` are in order.
pub fn correlate(
    block: Block,
    starts: &[usize],
    taps: &[Complex64],
    out: &mut [Complex64],
) -> Result<()> {
    let (Some(&first), Some(&last)) = (starts.first(), starts.last()) else { return Ok(()) };
    require!(
        starts.is_sorted() && last.saturating_add(taps.len()) <= block.samples(),
        "the windows must lie in order within the block's {} samples",
        block.samples()
    );
    holds(block.channels() * starts.len(), out.len())?;
    let (real, imaginary): (Vec<_>, Vec<_>) = taps.iter().map(|tap| (tap.re, tap.im)).unzip();
    let width = last - first + taps.len();
    let mut rows = allocate(0.0, block.channels().min(MAX_LANES), width)?;
    for group in (0..block.channels()).step_by(MAX_LANES) {
        let channels = group..block.channels().min(group + MAX_LANES);
        append(&block.slice(channels.clone(), first..first + width), &mut rows, width);
        dispatch!(|V| for (channel, row) in channels.zip(rows.chunks(width)) {
            for (out, start) in out[channel * starts.len()..].iter_mut().zip(starts) {
                *out = product::<V>(&row[start - first..][..taps.len()], &real, &imaginary);
            }
        });
    }
    Ok(())
}

#[inline(always)]
fn product<V: Vector>(values: &[f64], real: &[f64], imaginary: &[f64]) -> Complex64 {
    let (size, mut sums) = (4 * V::LANES, [[V::splat(0.0); 4]; 2]);
    let taps = real.chunks_exact(size).zip(imaginary.chunks_exact(size));
    for (values, (real, imaginary)) in values.chunks_exact(size).zip(taps) {
        for index in 0..4 {
            let value = V::load(&values[index * V::LANES..]);
            sums[0][index] = value.mul_add(V::load(&real[index * V::LANES..]), sums[0][index]);
            sums[1][index] = value.mul_add(V::load(&imaginary[index * V::LANES..]), sums[1][index]);
        }
    }
    let [[a, b, c, d], [e, f, g, h]] = sums;
    let mut total = Complex64::new((a + b + c + d).sum(), (e + f + g + h).sum());
    for index in values.len() / size * size..values.len() {
        total += Complex64::new(real[index], imaginary[index]) * values[index];
    }
    total
}
