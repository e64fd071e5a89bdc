//! Memory that other languages lend, for which a plain slice would promise too much.
//!
//! Samples may be rows with gaps between them, to which another thread writes. So no reference is
//! made to more than a part of one row. Room for results may be uninitialised, so it is never read.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::slice;

use crate::simd::{Vector, prefetch_at};

/// The span of a block's samples. The crate asks it for samples only, never for a gap.
#[derive(Clone, Copy, Debug)]
pub struct Values<'a, T> {
    first: *const T,
    length: usize,
    lent: PhantomData<&'a [T]>,
}

// SAFETY: it only reads, as a shared slice does.
unsafe impl<T: Sync> Send for Values<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Values<'_, T> {}

impl<'a, T> Values<'a, T> {
    pub fn new(values: &'a [T]) -> Self {
        Self { first: values.as_ptr(), length: values.len(), lent: PhantomData }
    }

    /// # Safety
    /// As for [`Block::from_raw_parts`](crate::Block::from_raw_parts).
    pub unsafe fn from_raw_parts(first: *const T, length: usize) -> Self {
        Self { first, length, lent: PhantomData }
    }

    /// All but the first `count`, if there are so many.
    #[inline(always)]
    pub fn skip(self, count: usize) -> Self {
        let count = count.min(self.length);
        Self { first: self.first.wrapping_add(count), length: self.length - count, ..self }
    }

    /// `count` samples that lie together.
    #[inline(always)]
    pub fn run(self, first: usize, count: usize) -> &'a [T] {
        self.rows(Grid { first, rows: 1, width: count, stride: 0 })(0)
    }

    /// Gives each row of a grid of samples, whose bounds are checked once.
    #[inline(always)]
    pub fn rows(self, grid: Grid) -> impl Fn(usize) -> &'a [T] + Copy {
        grid.check(self.length);
        #[inline(always)]
        move |row| {
            // SAFETY: the row lies within the span, and holds samples, which nothing writes to.
            unsafe { slice::from_raw_parts(self.first.add(grid.start(row)), grid.width) }
        }
    }

    /// Asks for the cache line of an element, which need not exist.
    #[inline(always)]
    pub fn prefetch(self, index: usize) {
        prefetch_at(self.first.wrapping_add(index));
    }

    /// The address of an element, for a later prefetch.
    #[inline(always)]
    pub fn address(self, index: usize) -> *const u8 {
        self.first.wrapping_add(index).cast()
    }
}

/// Rows of `width` elements that start `stride` apart.
#[derive(Clone, Copy)]
pub struct Grid {
    pub first: usize,
    pub rows: usize,
    pub width: usize,
    pub stride: usize,
}

impl Grid {
    #[inline(always)]
    fn check(self, length: usize) {
        let last = self.rows.saturating_sub(1).saturating_mul(self.stride);
        assert!(last.saturating_add(self.first).saturating_add(self.width) <= length);
    }

    #[inline(always)]
    fn start(self, row: usize) -> usize {
        assert!(row < self.rows);
        self.first + row * self.stride
    }
}

/// Room for results, which is only ever given numbers.
#[derive(Debug)]
pub(crate) struct Room<'a>(&'a mut [MaybeUninit<f64>]);

impl<'a> Room<'a> {
    pub fn new(values: &'a mut [f64]) -> Self {
        // SAFETY: the types have one layout, and no method leaves an element uninitialised.
        Self(unsafe { slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len()) })
    }

    pub fn uninit(values: &'a mut [MaybeUninit<f64>]) -> Self {
        Self(values)
    }

    /// All but the first `count`.
    pub fn skip(self, count: usize) -> Self {
        Self(&mut self.0[count..])
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, value: f64) {
        self.0[index].write(value);
    }

    /// Writes `count` values from `first` on.
    #[inline(always)]
    pub fn fill(&mut self, first: usize, count: usize, values: impl Iterator<Item = f64>) {
        for (out, value) in self.0[first..][..count].iter_mut().zip(values) {
            out.write(value);
        }
    }

    /// Gives what writes a vector at a row and column of a grid, whose bounds are checked once.
    #[inline(always)]
    pub fn rows<V: Vector>(&mut self, grid: Grid) -> impl FnMut(usize, usize, V) {
        grid.check(self.0.len());
        let base = self.0.as_mut_ptr();
        #[inline(always)]
        move |row, column, vector: V| {
            // SAFETY: the row lies within the room, which this closure borrows.
            let row = unsafe { slice::from_raw_parts_mut(base.add(grid.start(row)), grid.width) };
            for (out, value) in row[column..][..V::LANES].iter_mut().zip(vector.to_array()) {
                out.write(value);
            }
        }
    }

    /// Asks for the cache line of an element, which need not exist.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch_at(self.0.as_ptr().wrapping_add(index));
    }
}
