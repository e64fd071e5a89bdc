//! Run-time choice of the instruction set. Only this module and `memory` have `unsafe` code.
//!
//! A kernel is generic over [`Vector`] and entered through [`dispatch!`]. Everything between the
//! two must be `#[inline(always)]`, closures included: a function that is not inlined is compiled
//! for the baseline, and calls each intrinsic instead of holding it.
//!
//! The vector types are named nowhere but in `dispatch!`, which checks the processor first. That
//! is what makes their intrinsics safe to call.
//!
//! The types are our own because fearless_simd offers AVX-512 only from Ice Lake on, which leaves
//! out the Skylake and Cascade Lake servers that are common in labs.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
pub(crate) mod baseline;
mod level;
pub(crate) mod math;
#[cfg(target_arch = "aarch64")]
pub(crate) mod neon;
mod state;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Sub};

pub use level::Level;
pub(crate) use state::State;

/// The lanes of the widest vector.
pub(crate) const MAX_LANES: usize = 8;
pub(crate) const LANE_NUMBERS: [f64; MAX_LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// Evaluates `$body` with the type `$vector` standing for the vectors of the current [`Level`].
macro_rules! dispatch {
    (|$vector:ident| $body:expr) => {
        match $crate::Level::current() {
            #[cfg(target_arch = "x86_64")]
            $crate::Level::Avx512 => {
                $crate::simd::dispatch!(@ $vector, $crate::simd::avx512::Avx512, $body)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::Level::Avx2 => {
                $crate::simd::dispatch!(@ $vector, $crate::simd::avx2::Avx2, $body)
            }
            #[cfg(target_arch = "aarch64")]
            $crate::Level::Neon => {
                $crate::simd::dispatch!(@ $vector, $crate::simd::neon::Neon, $body)
            }
            _ => $crate::simd::dispatch!(@ $vector, $crate::simd::baseline::Baseline, $body),
        }
    };
    (@ $vector:ident, $type:ty, $body:expr) => {{
        type $vector = $type;
        <$vector as $crate::simd::Vector>::outlined(
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use dispatch;

/// A vector of `f64`. Loads and stores panic on a slice shorter than [`Self::LANES`].
pub trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;
    type Words: Words;

    /// Runs `body` as a function of its own, compiled for this instruction set.
    fn outlined<R>(body: impl FnOnce() -> R) -> R;

    fn splat(value: f64) -> Self;
    fn load(values: &[f64]) -> Self;
    fn load_f32(values: &[f32]) -> Self;
    fn load_i32(values: &[i32]) -> Self;
    fn load_i16(values: &[i16]) -> Self;
    fn store(self, out: &mut [f64]);
    /// Transposes the square in the first `LANES` rows.
    fn transpose(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES];
    /// The lanes moved up by two and by one, with the last of `before` in the places left.
    fn delayed(self, before: Self) -> [Self; 2];

    /// `self * factor + term`, fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// The lesser value; `self` if either is NaN.
    fn min(self, other: Self) -> Self;
    /// The greater value; `self` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// The sum of the lanes.
    fn sum(self) -> f64;

    /// Comparisons are false where either value is NaN.
    fn lt(self, other: Self) -> Self::Mask;
    fn le(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Negated where `other` has its sign bit set, so −0 counts as negative.
    fn times_sign(self, other: Self) -> Self;
    /// The mask with lane 0 in the lowest bit.
    fn bits(mask: Self::Mask) -> u32;

    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        Self::bits(mask) != 0
    }

    #[inline(always)]
    fn is_finite(self) -> Self::Mask {
        self.abs().lt(Self::splat(f64::INFINITY))
    }

    /// Zero where the value is so small that it would soon be denormal, and slow. A recursion on
    /// a channel that has gone silent decays towards that.
    #[inline(always)]
    fn flushed(self) -> Self {
        Self::select(self.abs().lt(Self::splat(1e-130)), Self::splat(0.0), self)
    }

    /// The lanes, then zeros.
    #[inline(always)]
    fn to_array(self) -> [f64; MAX_LANES] {
        let mut lanes = [0.0; MAX_LANES];
        self.store(&mut lanes);
        lanes
    }
}

/// A vector of 32-bit words, each an `i32` or a pair of `i16`. Arithmetic wraps.
pub trait Words: Copy {
    /// The number of `i16` values: four times the lanes of the level's [`Vector`].
    const SHORTS: usize;

    fn splat(value: i32) -> Self;
    fn load(values: &[i16]) -> Self;
    /// The first `SHORTS / 2` values, each in the low half of a word.
    fn load_low(values: &[i16]) -> Self;
    /// These low halves, with those of `other` above them.
    fn under(self, other: Self) -> Self;
    /// The words, then zeros.
    fn to_array(self) -> [i32; 2 * MAX_LANES];
    /// For each word, the sum of the products of its two halves with those of `other`.
    fn dot_pairs(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    /// Each word shifted right by 16 bits, keeping its sign.
    fn high_half(self) -> Self;
}

/// Asks for the cache line `ahead` elements past the start of `values`, which need not exist.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T], ahead: usize) {
    prefetch_at(values.as_ptr().wrapping_add(ahead));
}

/// The same for any address.
#[inline(always)]
pub(crate) fn prefetch_at<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever its address, and x86-64 always has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever its address, and AArch64 always has it.
    unsafe {
        std::arch::asm!(
            "prfm pldl2keep, [{}]", in(reg) address,
            options(readonly, nostack, preserves_flags),
        );
    }
    let _ = address;
}

/// The sum of each of the first `V::LANES` vectors, one a lane.
#[inline(always)]
pub(crate) fn sums<V: Vector>(vectors: [V; MAX_LANES]) -> V {
    let [a, b, c, d, e, f, g, h] = V::transpose(vectors);
    let half = (a + b) + (c + d);
    if V::LANES == MAX_LANES { half + ((e + f) + (g + h)) } else { half }
}

/// Defines inlined methods whose bodies are intrinsics.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! intrinsics {
    ($(fn $name:ident($($arguments:tt)*) $(-> $result:ty)? $body:block)+) => {$(
        #[inline(always)]
        fn $name($($arguments)*) $(-> $result)? {
            // SAFETY: this type is reached only through `dispatch!`, which has checked that the
            // processor has its instructions. Each pointer comes from a slice that the body has
            // just cut to the length accessed, and no access needs alignment.
            unsafe { $body }
        }
    )+};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use intrinsics;

/// Implements binary operators by one intrinsic each.
#[cfg(target_arch = "x86_64")]
macro_rules! operators {
    ($type:ty: $($operator:ident $method:ident $intrinsic:ident),+) => {$(
        impl std::ops::$operator for $type {
            type Output = Self;
            intrinsics! { fn $method(self, other: Self) -> Self { Self($intrinsic(self.0, other.0)) } }
        }
    )+};
}
#[cfg(target_arch = "x86_64")]
use operators;
