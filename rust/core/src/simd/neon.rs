//! Four lanes, in two registers.

use std::arch::aarch64::*;

use super::{MAX_LANES, Vector, Words, intrinsics};

#[derive(Clone, Copy)]
pub struct Neon([float64x2_t; 2]);

#[derive(Clone, Copy)]
pub struct Mask128([uint64x2_t; 2]);

#[derive(Clone, Copy)]
pub struct Words128([int32x4_t; 2]);

/// Applies an intrinsic to each half of its arguments.
macro_rules! halves {
    ($intrinsic:expr; $($argument:expr),+) => {
        [$intrinsic($($argument.0[0]),+), $intrinsic($($argument.0[1]),+)]
    };
}

macro_rules! operators {
    ($type:ty: $($operator:ident $method:ident $intrinsic:ident),+) => {$(
        impl std::ops::$operator for $type {
            type Output = Self;
            intrinsics! { fn $method(self, other: Self) -> Self { Self(halves!($intrinsic; self, other)) } }
        }
    )+};
}
operators!(Neon: Add add vaddq_f64, Sub sub vsubq_f64, Mul mul vmulq_f64, Div div vdivq_f64);
operators!(Mask128: BitAnd bitand vandq_u64, BitOr bitor vorrq_u64);

impl std::ops::Not for Mask128 {
    type Output = Self;

    intrinsics! { fn not(self) -> Self { Self(halves!(vceqzq_u64; self)) } }
}

#[inline]
#[target_feature(enable = "neon")]
fn widen(words: int32x4_t) -> Neon {
    Neon([vcvtq_f64_s64(vmovl_s32(vget_low_s32(words))), vcvtq_f64_s64(vmovl_high_s32(words))])
}

#[inline]
#[target_feature(enable = "neon")]
fn dot_pairs(a: int32x4_t, b: int32x4_t) -> int32x4_t {
    let (a, b) = (vreinterpretq_s16_s32(a), vreinterpretq_s16_s32(b));
    vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b))
}

impl Vector for Neon {
    const LANES: usize = 4;
    type Mask = Mask128;
    type Words = Words128;

    #[inline(never)]
    fn outlined<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    // NEON's own minimum and maximum treat NaN in other ways.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(other.lt(self), other, self)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(self.lt(other), other, self)
    }

    intrinsics! {
        fn splat(value: f64) -> Self { Self([vdupq_n_f64(value); 2]) }
        fn load(values: &[f64]) -> Self {
            let first = values[..4].as_ptr();
            Self([vld1q_f64(first), vld1q_f64(first.add(2))])
        }
        fn load_f32(values: &[f32]) -> Self {
            let floats = vld1q_f32(values[..4].as_ptr());
            Self([vcvt_f64_f32(vget_low_f32(floats)), vcvt_high_f64_f32(floats)])
        }
        fn load_i32(values: &[i32]) -> Self { widen(vld1q_s32(values[..4].as_ptr())) }
        fn load_i16(values: &[i16]) -> Self { widen(vmovl_s16(vld1_s16(values[..4].as_ptr()))) }
        fn store(self, out: &mut [f64]) {
            let first = out[..4].as_mut_ptr();
            vst1q_f64(first, self.0[0]);
            vst1q_f64(first.add(2), self.0[1]);
        }
        fn transpose(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES] {
            let ([Self(a), Self(b), Self(c), Self(d), ..], mut columns) = (rows, rows);
            for i in [0, 1] {
                columns[2 * i] = Self([vzip1q_f64(a[i], b[i]), vzip1q_f64(c[i], d[i])]);
                columns[2 * i + 1] = Self([vzip2q_f64(a[i], b[i]), vzip2q_f64(c[i], d[i])]);
            }
            columns
        }
        fn delayed(self, before: Self) -> [Self; 2] {
            let ([low, high], earlier) = (self.0, before.0[1]);
            [Self([earlier, low]), Self([vextq_f64::<1>(earlier, low), vextq_f64::<1>(low, high)])]
        }
        fn mul_add(self, factor: Self, term: Self) -> Self { Self(halves!(vfmaq_f64; term, self, factor)) }
        fn sqrt(self) -> Self { Self(halves!(vsqrtq_f64; self)) }
        fn abs(self) -> Self { Self(halves!(vabsq_f64; self)) }
        fn sum(self) -> f64 { vaddvq_f64(vaddq_f64(self.0[0], self.0[1])) }
        fn lt(self, other: Self) -> Mask128 { Mask128(halves!(vcltq_f64; self, other)) }
        fn le(self, other: Self) -> Mask128 { Mask128(halves!(vcleq_f64; self, other)) }
        fn select(mask: Mask128, yes: Self, no: Self) -> Self { Self(halves!(vbslq_f64; mask, yes, no)) }
        fn times_sign(self, other: Self) -> Self {
            let [values, signs] = [self, other].map(|each| Mask128(halves!(vreinterpretq_u64_f64; each)));
            let flipped = Mask128(halves!(veorq_u64; values, signs & Mask128([vdupq_n_u64(1 << 63); 2])));
            Self(halves!(vreinterpretq_f64_u64; flipped))
        }
        fn bits(mask: Mask128) -> u32 {
            let lanes = vmovn_high_u64(vmovn_u64(mask.0[0]), mask.0[1]);
            vaddvq_u32(vandq_u32(lanes, vld1q_u32([1, 2, 4, 8].as_ptr())))
        }
    }
}

impl Words for Words128 {
    const SHORTS: usize = 16;

    intrinsics! {
        fn splat(value: i32) -> Self { Self([vdupq_n_s32(value); 2]) }
        fn load(values: &[i16]) -> Self {
            let first = values[..16].as_ptr();
            let (low, high) = (vld1q_s16(first), vld1q_s16(first.add(8)));
            Self([vreinterpretq_s32_s16(low), vreinterpretq_s32_s16(high)])
        }
        fn load_low(values: &[i16]) -> Self {
            let shorts = vreinterpretq_u16_s16(vld1q_s16(values[..8].as_ptr()));
            let (low, high) = (vmovl_u16(vget_low_u16(shorts)), vmovl_high_u16(shorts));
            Self([vreinterpretq_s32_u32(low), vreinterpretq_s32_u32(high)])
        }
        fn under(self, other: Self) -> Self { Self(halves!(vsliq_n_s32::<16>; self, other)) }
        fn to_array(self) -> [i32; 2 * MAX_LANES] {
            let mut words = [0; 2 * MAX_LANES];
            vst1q_s32(words.as_mut_ptr(), self.0[0]);
            vst1q_s32(words[4..].as_mut_ptr(), self.0[1]);
            words
        }
        fn dot_pairs(self, other: Self) -> Self { Self(halves!(dot_pairs; self, other)) }
        fn and(self, other: Self) -> Self { Self(halves!(vandq_s32; self, other)) }
        fn add(self, other: Self) -> Self { Self(halves!(vaddq_s32; self, other)) }
        fn sub(self, other: Self) -> Self { Self(halves!(vsubq_s32; self, other)) }
        fn high_half(self) -> Self { Self(halves!(vshrq_n_s32::<16>; self)) }
    }
}
