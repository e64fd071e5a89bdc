//! Four lanes as plain arrays, which the compiler maps to what the processor has.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Sub};

use super::{MAX_LANES, Vector, Words};

#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Baseline([f64; 4]);

/// All ones or all zeros in each lane.
#[derive(Clone, Copy)]
pub struct Mask([u64; 4]);

#[derive(Clone, Copy)]
pub struct Words8([i32; 8]);

#[inline(always)]
fn lanes<T>(lane: impl Fn(usize) -> T) -> [T; 4] {
    [lane(0), lane(1), lane(2), lane(3)]
}

#[inline(always)]
fn widen<T: Copy + Into<f64>>(values: &[T]) -> Baseline {
    let values = &values[..4];
    Baseline(lanes(|i| values[i].into()))
}

macro_rules! operators {
    ($type:ty: $($operator:ident $method:ident),+) => {$(
        impl $operator for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(lanes(|i| self.0[i].$method(other.0[i])))
            }
        }
    )+};
}
operators!(Baseline: Add add, Sub sub, Mul mul, Div div);
operators!(Mask: BitAnd bitand, BitOr bitor);

/// Defines inlined methods.
macro_rules! inlined {
    ($($method:item)+) => {$(#[inline(always)] $method)+};
}

impl Not for Mask {
    type Output = Self;

    inlined! { fn not(self) -> Self { Self(lanes(|i| !self.0[i])) } }
}

impl Vector for Baseline {
    const LANES: usize = 4;
    type Mask = Mask;
    type Words = Words8;

    #[inline(never)]
    fn outlined<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    inlined! {
        fn splat(value: f64) -> Self { Self([value; 4]) }
        fn load(values: &[f64]) -> Self { widen(values) }
        fn load_f32(values: &[f32]) -> Self { widen(values) }
        fn load_i32(values: &[i32]) -> Self { widen(values) }
        fn load_i16(values: &[i16]) -> Self { widen(values) }
        fn store(self, out: &mut [f64]) { out[..4].copy_from_slice(&self.0) }
        fn transpose(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES] {
            let mut columns = rows;
            columns[..4].copy_from_slice(&lanes(|column| Self(lanes(|row| rows[row].0[column]))));
            columns
        }
        fn delayed(self, before: Self) -> [Self; 2] {
            let ([.., y, z], [a, b, c, _]) = (before.0, self.0);
            [Self([y, z, a, b]), Self([z, a, b, c])]
        }
        fn mul_add(self, factor: Self, term: Self) -> Self { self * factor + term }
        fn sqrt(self) -> Self { Self(lanes(|i| self.0[i].sqrt())) }
        fn abs(self) -> Self { Self(lanes(|i| self.0[i].abs())) }
        fn min(self, other: Self) -> Self {
            Self(lanes(|i| if other.0[i] < self.0[i] { other.0[i] } else { self.0[i] }))
        }
        fn max(self, other: Self) -> Self {
            Self(lanes(|i| if other.0[i] > self.0[i] { other.0[i] } else { self.0[i] }))
        }
        fn sum(self) -> f64 { (self.0[0] + self.0[2]) + (self.0[1] + self.0[3]) }
        fn lt(self, other: Self) -> Mask {
            Mask(lanes(|i| u64::from(self.0[i] < other.0[i]).wrapping_neg()))
        }
        fn le(self, other: Self) -> Mask {
            Mask(lanes(|i| u64::from(self.0[i] <= other.0[i]).wrapping_neg()))
        }
        fn select(mask: Mask, yes: Self, no: Self) -> Self {
            Self(lanes(|i| {
                f64::from_bits(yes.0[i].to_bits() & mask.0[i] | no.0[i].to_bits() & !mask.0[i])
            }))
        }
        fn times_sign(self, other: Self) -> Self {
            Self(lanes(|i| f64::from_bits(self.0[i].to_bits() ^ other.0[i].to_bits() & 1 << 63)))
        }
        fn bits(mask: Mask) -> u32 { lanes(|i| mask.0[i] as u32 & 1 << i).iter().sum() }
    }
}

#[inline(always)]
fn words(word: impl Fn(usize) -> i32) -> Words8 {
    Words8([word(0), word(1), word(2), word(3), word(4), word(5), word(6), word(7)])
}

impl Words for Words8 {
    const SHORTS: usize = 16;

    inlined! {
        fn splat(value: i32) -> Self { Self([value; 8]) }
        fn load(values: &[i16]) -> Self {
            let values = &values[..16];
            words(|i| i32::from(values[2 * i] as u16) | i32::from(values[2 * i + 1]) << 16)
        }
        fn load_low(values: &[i16]) -> Self {
            let values = &values[..8];
            words(|i| i32::from(values[i] as u16))
        }
        fn under(self, other: Self) -> Self { words(|i| self.0[i] | other.0[i] << 16) }
        fn to_array(self) -> [i32; 2 * MAX_LANES] {
            let mut words = [0; 2 * MAX_LANES];
            words[..8].copy_from_slice(&self.0);
            words
        }
        fn dot_pairs(self, other: Self) -> Self { words(|i| dot_pair(self.0[i], other.0[i])) }
        fn and(self, other: Self) -> Self { words(|i| self.0[i] & other.0[i]) }
        fn add(self, other: Self) -> Self { words(|i| self.0[i].wrapping_add(other.0[i])) }
        fn sub(self, other: Self) -> Self { words(|i| self.0[i].wrapping_sub(other.0[i])) }
        fn high_half(self) -> Self { words(|i| self.0[i] >> 16) }
    }
}

#[inline(always)]
fn dot_pair(a: i32, b: i32) -> i32 {
    (i32::from(a as i16) * i32::from(b as i16)).wrapping_add((a >> 16) * (b >> 16))
}
