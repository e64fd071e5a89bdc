//! Little-endian integers packed in bytes, as EDF and BDF files hold them.

use crate::simd::dispatch;

/// Widens 24-bit samples, as many as both slices have room for.
pub fn unpack_i24(bytes: &[u8], out: &mut [i32]) {
    dispatch!(|V| for (value, &[low, middle, high]) in out.iter_mut().zip(bytes.as_chunks().0) {
        *value = i32::from_le_bytes([0, low, middle, high]) >> 8;
    });
}

/// Copies 16-bit samples, as many as both slices have room for.
pub fn unpack_i16(bytes: &[u8], out: &mut [i16]) {
    for (value, &pair) in out.iter_mut().zip(bytes.as_chunks().0) {
        *value = i16::from_le_bytes(pair);
    }
}

/// The least and the greatest finite value, which are +∞ and −∞ if there is none, and whether every
/// value is finite.
pub fn finite_range(values: &[f64]) -> (f64, f64, bool) {
    const LANES: usize = 8;
    let (mut low, mut high, mut zero) =
        ([f64::INFINITY; LANES], [-f64::INFINITY; LANES], [0.0; LANES]);
    let (whole, rest) = values.as_chunks::<LANES>();
    let mut last = [rest.first().or(values.first()).copied().unwrap_or(f64::NAN); LANES];
    last[..rest.len()].copy_from_slice(rest);
    dispatch!(|V| for run in whole.iter().chain([&last]) {
        for lane in 0..LANES {
            // Zero if the value is finite and NaN if not, which then loses every comparison.
            let nothing = run[lane] * 0.0;
            let value = run[lane] + nothing;
            low[lane] = if value < low[lane] { value } else { low[lane] };
            high[lane] = if value > high[lane] { value } else { high[lane] };
            zero[lane] += nothing;
        }
    });
    let is_finite = values.is_empty() || zero.iter().all(|&it| it == 0.0);
    (
        low.into_iter().fold(f64::INFINITY, f64::min),
        high.into_iter().fold(-f64::INFINITY, f64::max),
        is_finite,
    )
}

/// Writes `value·scale + offset`, rounded to the nearest integer of `N` bytes, as many as both
/// slices have room for. A value that is not finite counts as zero.
pub fn pack<const N: usize>(values: &[f64], scale: f64, offset: f64, bytes: &mut [u8]) {
    /// Adding it leaves the nearest integer in the low bits, where a cast would not vectorise.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let high = ((1_u64 << (8 * N - 1)) - 1) as f64;
    dispatch!(|V| for (out, &value) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(values) {
        let value = if value.is_finite() { value } else { 0.0 };
        let code = ((value * scale + offset).clamp(-high - 1.0, high) + ROUNDER).to_bits();
        out.copy_from_slice(&code.to_le_bytes()[..N]);
    });
}
