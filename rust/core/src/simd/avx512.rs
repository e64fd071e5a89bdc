//! Eight lanes.

use std::arch::x86_64::*;

use super::{MAX_LANES, Vector, Words, intrinsics, operators};

#[derive(Clone, Copy)]
pub struct Avx512(__m512d);

#[derive(Clone, Copy)]
pub struct Words512(__m512i);

operators!(Avx512: Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

#[inline(never)]
#[target_feature(enable = "avx2,fma,avx512f,avx512bw,avx512dq,avx512vl")]
fn enter<R>(body: impl FnOnce() -> R) -> R {
    body()
}

/// Written as assembly because LLVM rewrites `_mm512_madd_epi16` into slower multiplies.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn vpmaddwd(a: __m512i, b: __m512i) -> __m512i {
    let product;
    // SAFETY: one instruction on registers, which the enabled features provide.
    unsafe {
        std::arch::asm!(
            "vpmaddwd {}, {}, {}",
            lateout(zmm_reg) product, in(zmm_reg) a, in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

impl Vector for Avx512 {
    const LANES: usize = 8;
    type Mask = __mmask8;
    type Words = Words512;

    #[inline(always)]
    fn outlined<R>(body: impl FnOnce() -> R) -> R {
        // SAFETY: `dispatch!` has checked for the features that `enter` enables.
        unsafe { enter(body) }
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u32 {
        mask.into()
    }

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm512_set1_pd(value)) }
        fn load(values: &[f64]) -> Self { Self(_mm512_loadu_pd(values[..8].as_ptr())) }
        fn load_f32(values: &[f32]) -> Self {
            Self(_mm512_cvtps_pd(_mm256_loadu_ps(values[..8].as_ptr())))
        }
        fn load_i32(values: &[i32]) -> Self {
            Self(_mm512_cvtepi32_pd(_mm256_loadu_si256(values[..8].as_ptr().cast())))
        }
        fn load_i16(values: &[i16]) -> Self {
            let shorts = _mm_loadu_si128(values[..8].as_ptr().cast());
            Self(_mm512_cvtepi64_pd(_mm512_cvtepi16_epi64(shorts)))
        }
        fn store(self, out: &mut [f64]) { _mm512_storeu_pd(out[..8].as_mut_ptr(), self.0) }
        fn transpose(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES] {
            let (mut a, mut b) = (rows, rows);
            for i in [0, 2, 4, 6] {
                a[i].0 = _mm512_unpacklo_pd(rows[i].0, rows[i + 1].0);
                a[i + 1].0 = _mm512_unpackhi_pd(rows[i].0, rows[i + 1].0);
            }
            for i in [0, 1, 4, 5] {
                b[i].0 = _mm512_shuffle_f64x2::<0x88>(a[i].0, a[i + 2].0);
                b[i + 2].0 = _mm512_shuffle_f64x2::<0xdd>(a[i].0, a[i + 2].0);
            }
            for i in [0, 1, 2, 3] {
                a[i].0 = _mm512_shuffle_f64x2::<0x88>(b[i].0, b[i + 4].0);
                a[i + 4].0 = _mm512_shuffle_f64x2::<0xdd>(b[i].0, b[i + 4].0);
            }
            a
        }
        fn delayed(self, before: Self) -> [Self; 2] {
            let (high, low) = (_mm512_castpd_si512(self.0), _mm512_castpd_si512(before.0));
            let (two, one) = (_mm512_alignr_epi64::<6>(high, low), _mm512_alignr_epi64::<7>(high, low));
            [Self(_mm512_castsi512_pd(two)), Self(_mm512_castsi512_pd(one))]
        }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(_mm512_fmadd_pd(self.0, factor.0, term.0))
        }
        fn sqrt(self) -> Self { Self(_mm512_sqrt_pd(self.0)) }
        fn abs(self) -> Self { Self(_mm512_abs_pd(self.0)) }
        fn min(self, other: Self) -> Self { Self(_mm512_min_pd(other.0, self.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_pd(other.0, self.0)) }
        fn sum(self) -> f64 { _mm512_reduce_add_pd(self.0) }
        fn lt(self, other: Self) -> Self::Mask { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0) }
        fn le(self, other: Self) -> Self::Mask { _mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, other.0) }
        fn times_sign(self, other: Self) -> Self {
            Self(_mm512_xor_pd(self.0, _mm512_and_pd(other.0, _mm512_set1_pd(-0.0))))
        }
        fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
            Self(_mm512_mask_blend_pd(mask, no.0, yes.0))
        }
    }
}

impl Words for Words512 {
    const SHORTS: usize = 32;

    intrinsics! {
        fn splat(value: i32) -> Self { Self(_mm512_set1_epi32(value)) }
        fn load(values: &[i16]) -> Self { Self(_mm512_loadu_si512(values[..32].as_ptr().cast())) }
        fn load_low(values: &[i16]) -> Self {
            Self(_mm512_cvtepu16_epi32(_mm256_loadu_si256(values[..16].as_ptr().cast())))
        }
        fn under(self, other: Self) -> Self {
            Self(_mm512_or_si512(self.0, _mm512_slli_epi32::<16>(other.0)))
        }
        fn to_array(self) -> [i32; 2 * MAX_LANES] {
            let mut words = [0; 2 * MAX_LANES];
            _mm512_storeu_si512(words.as_mut_ptr().cast(), self.0);
            words
        }
        fn dot_pairs(self, other: Self) -> Self { Self(vpmaddwd(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(_mm512_and_si512(self.0, other.0)) }
        fn add(self, other: Self) -> Self { Self(_mm512_add_epi32(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm512_sub_epi32(self.0, other.0)) }
        fn high_half(self) -> Self { Self(_mm512_srai_epi32::<16>(self.0)) }
    }
}
