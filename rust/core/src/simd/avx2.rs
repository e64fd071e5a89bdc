//! Four lanes.

use std::arch::x86_64::*;

use super::{MAX_LANES, Vector, Words, intrinsics, operators};

#[derive(Clone, Copy)]
pub struct Avx2(__m256d);

#[derive(Clone, Copy)]
pub struct Mask256(__m256d);

#[derive(Clone, Copy)]
pub struct Words256(__m256i);

operators!(Avx2: Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
operators!(Mask256: BitAnd bitand _mm256_and_pd, BitOr bitor _mm256_or_pd);

impl std::ops::Not for Mask256 {
    type Output = Self;

    intrinsics! {
        fn not(self) -> Self {
            Self(_mm256_xor_pd(self.0, _mm256_castsi256_pd(_mm256_set1_epi8(-1))))
        }
    }
}

#[inline(never)]
#[target_feature(enable = "avx2,fma")]
fn enter<R>(body: impl FnOnce() -> R) -> R {
    body()
}

/// Written as assembly because LLVM rewrites `_mm256_madd_epi16` into slower multiplies.
#[inline]
#[target_feature(enable = "avx2")]
fn vpmaddwd(a: __m256i, b: __m256i) -> __m256i {
    let product;
    // SAFETY: one instruction on registers, which the enabled feature provides.
    unsafe {
        std::arch::asm!(
            "vpmaddwd {}, {}, {}",
            lateout(ymm_reg) product, in(ymm_reg) a, in(ymm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

impl Vector for Avx2 {
    const LANES: usize = 4;
    type Mask = Mask256;
    type Words = Words256;

    #[inline(always)]
    fn outlined<R>(body: impl FnOnce() -> R) -> R {
        // SAFETY: `dispatch!` has checked for the features that `enter` enables.
        unsafe { enter(body) }
    }

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm256_set1_pd(value)) }
        fn load(values: &[f64]) -> Self { Self(_mm256_loadu_pd(values[..4].as_ptr())) }
        fn load_f32(values: &[f32]) -> Self {
            Self(_mm256_cvtps_pd(_mm_loadu_ps(values[..4].as_ptr())))
        }
        fn load_i32(values: &[i32]) -> Self {
            Self(_mm256_cvtepi32_pd(_mm_loadu_si128(values[..4].as_ptr().cast())))
        }
        fn load_i16(values: &[i16]) -> Self {
            let shorts = _mm_loadl_epi64(values[..4].as_ptr().cast());
            Self(_mm256_cvtepi32_pd(_mm_cvtepi16_epi32(shorts)))
        }
        fn store(self, out: &mut [f64]) { _mm256_storeu_pd(out[..4].as_mut_ptr(), self.0) }
        fn transpose(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES] {
            let (mut a, mut b) = (rows, rows);
            for i in [0, 2] {
                a[i].0 = _mm256_unpacklo_pd(rows[i].0, rows[i + 1].0);
                a[i + 1].0 = _mm256_unpackhi_pd(rows[i].0, rows[i + 1].0);
            }
            for i in [0, 1] {
                b[i].0 = _mm256_permute2f128_pd::<0x20>(a[i].0, a[i + 2].0);
                b[i + 2].0 = _mm256_permute2f128_pd::<0x31>(a[i].0, a[i + 2].0);
            }
            b
        }
        fn delayed(self, before: Self) -> [Self; 2] {
            let two = _mm256_permute2f128_pd::<0x21>(before.0, self.0);
            [Self(two), Self(_mm256_shuffle_pd::<0b0101>(two, self.0))]
        }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(_mm256_fmadd_pd(self.0, factor.0, term.0))
        }
        fn sqrt(self) -> Self { Self(_mm256_sqrt_pd(self.0)) }
        fn abs(self) -> Self { Self(_mm256_andnot_pd(_mm256_set1_pd(-0.0), self.0)) }
        fn min(self, other: Self) -> Self { Self(_mm256_min_pd(other.0, self.0)) }
        fn max(self, other: Self) -> Self { Self(_mm256_max_pd(other.0, self.0)) }
        fn sum(self) -> f64 {
            let two = _mm_add_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
            _mm_cvtsd_f64(_mm_add_sd(two, _mm_unpackhi_pd(two, two)))
        }
        fn lt(self, other: Self) -> Mask256 { Mask256(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0)) }
        fn le(self, other: Self) -> Mask256 { Mask256(_mm256_cmp_pd::<_CMP_LE_OQ>(self.0, other.0)) }
        fn select(mask: Mask256, yes: Self, no: Self) -> Self {
            Self(_mm256_blendv_pd(no.0, yes.0, mask.0))
        }
        fn times_sign(self, other: Self) -> Self {
            Self(_mm256_xor_pd(self.0, _mm256_and_pd(other.0, _mm256_set1_pd(-0.0))))
        }
        fn bits(mask: Mask256) -> u32 { _mm256_movemask_pd(mask.0) as u32 }
    }
}

impl Words for Words256 {
    const SHORTS: usize = 16;

    intrinsics! {
        fn splat(value: i32) -> Self { Self(_mm256_set1_epi32(value)) }
        fn load(values: &[i16]) -> Self { Self(_mm256_loadu_si256(values[..16].as_ptr().cast())) }
        fn load_low(values: &[i16]) -> Self {
            Self(_mm256_cvtepu16_epi32(_mm_loadu_si128(values[..8].as_ptr().cast())))
        }
        fn under(self, other: Self) -> Self {
            Self(_mm256_or_si256(self.0, _mm256_slli_epi32::<16>(other.0)))
        }
        fn to_array(self) -> [i32; 2 * MAX_LANES] {
            let mut words = [0; 2 * MAX_LANES];
            _mm256_storeu_si256(words.as_mut_ptr().cast(), self.0);
            words
        }
        fn dot_pairs(self, other: Self) -> Self { Self(vpmaddwd(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(_mm256_and_si256(self.0, other.0)) }
        fn add(self, other: Self) -> Self { Self(_mm256_add_epi32(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm256_sub_epi32(self.0, other.0)) }
        fn high_half(self) -> Self { Self(_mm256_srai_epi32::<16>(self.0)) }
    }
}
