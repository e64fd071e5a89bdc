//! Small dense matrices, for tests that combine channels. They keep their memory when reshaped.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::allocate;
use crate::simd::{MAX_LANES, Vector, dispatch};

/// The most channels that are whitened together. More form several groups, so that the work grows
/// with the channels and not with their cube.
pub(crate) const GROUP: usize = 64;

/// The rows of a product that share each load.
const TOGETHER: usize = 8;

/// Row-major. Rows and columns are padded with zeros to whole vectors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    stride: usize,
    values: Vec<f64>,
}

impl Matrix {
    /// Zeros.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        let stride = columns.next_multiple_of(MAX_LANES);
        let values = allocate(0.0, rows.next_multiple_of(TOGETHER), stride)?;
        Ok(Self { rows, columns, stride, values })
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.columns]
    }

    /// Becomes zeros of another shape, which must fit in the memory that it was made with.
    pub fn zero(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        self.stride = columns.next_multiple_of(MAX_LANES);
        self.values[..rows.next_multiple_of(TOGETHER) * self.stride].fill(0.0);
    }

    pub fn clear(&mut self) {
        self.zero(self.rows, self.columns);
    }

    pub fn scale(&mut self, factor: f64) {
        self.values[..self.rows * self.stride].iter_mut().for_each(|value| *value *= factor);
    }

    pub fn trace(&self) -> f64 {
        (0..self.rows).map(|index| self[(index, index)]).sum()
    }

    pub fn add_to_diagonal(&mut self, value: f64) {
        (0..self.rows).for_each(|index| self[(index, index)] += value);
    }

    /// Becomes the transpose of `other`, with each of that one's columns times its `weight`.
    pub fn transpose(&mut self, other: &Self, weight: impl Fn(usize) -> f64) {
        self.zero(other.columns, other.rows);
        for row in 0..self.rows {
            let weight = weight(row);
            for (column, value) in self.row_mut(row).iter_mut().enumerate() {
                *value = weight * other[(column, row)];
            }
        }
    }

    /// Becomes a·b.
    pub fn product(&mut self, a: &Self, b: &Self) {
        self.zero(a.rows, b.columns);
        self.add_product(a, b);
    }

    /// Adds a·b.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        self.accumulate(a, [a.stride, 1], b, [false; 2]);
    }

    /// Becomes a·b, where a is a lower triangle.
    pub fn triangle_product(&mut self, a: &Self, b: &Self) {
        self.zero(a.rows, b.columns);
        self.accumulate(a, [a.stride, 1], b, [true, false]);
    }

    /// Adds a·b on and below the diagonal. What lies above it means nothing afterwards.
    pub fn add_lower_product(&mut self, a: &Self, b: &Self) {
        self.accumulate(a, [a.stride, 1], b, [false, true]);
    }

    /// Becomes aᵀ·b.
    pub fn inner_products(&mut self, a: &Self, b: &Self) {
        self.zero(a.columns, b.columns);
        self.add_inner_products(a, b);
    }

    /// Becomes aᵀ·a, on and below the diagonal of its blocks of eight.
    pub fn lower_inner_products(&mut self, a: &Self) {
        self.zero(a.columns, a.columns);
        self.accumulate(a, [1, a.stride], a, [false, true]);
    }

    /// Adds aᵀ·b.
    pub fn add_inner_products(&mut self, a: &Self, b: &Self) {
        self.accumulate(a, [1, a.stride], b, [false; 2]);
    }

    /// The left factor's element (i, k) lies at i·steps\[0\] + k·steps\[1\]. `lower` says whether
    /// that factor, and the result, end at the diagonal.
    fn accumulate(&mut self, a: &Self, steps: [usize; 2], b: &Self, lower: [bool; 2]) {
        dispatch!(|V| for first in (0..self.rows).step_by(TOGETHER) {
            let [depth, width] = lower.map(|it| if it { first + TOGETHER } else { usize::MAX });
            let depth = depth.min(b.rows);
            for column in (0..self.columns.min(width)).step_by(V::LANES) {
                let mut sums = [V::splat(0.0); TOGETHER];
                for (k, right) in b.values.chunks_exact(b.stride).take(depth).enumerate() {
                    let right = V::load(&right[column..]);
                    let left = &a.values[first * steps[0] + k * steps[1]..];
                    let left = &left[..=(TOGETHER - 1) * steps[0]];
                    for (row, sum) in sums.iter_mut().enumerate() {
                        *sum = right.mul_add(V::splat(left[row * steps[0]]), *sum);
                    }
                }
                for (row, sum) in sums.into_iter().enumerate() {
                    let out = &mut self.values[(first + row) * self.stride + column..];
                    (V::load(out) + sum).store(out);
                }
            }
        });
    }

    /// Becomes the lower triangle L for which L·Lᵀ is what it was, which must be positive definite.
    pub fn factorise(&mut self) {
        for row in 0..self.rows {
            for column in 0..=row {
                let pairs = self.row(row)[..column].iter().zip(self.row(column));
                let rest = self[(row, column)] - pairs.map(|(a, b)| a * b).sum::<f64>();
                self[(row, column)] = if column < row {
                    rest / self[(column, column)]
                } else {
                    rest.max(f64::MIN_POSITIVE).sqrt()
                };
            }
            self.row_mut(row)[row + 1..].fill(0.0);
        }
    }

    /// Becomes the lower triangle W for which Wᵀ·W is the inverse of what it was.
    pub fn invert_root(&mut self) {
        self.factorise();
        for row in 0..self.rows {
            let (done, rest) = self.values.split_at_mut(row * self.stride);
            let own = &mut rest[..=row];
            for (k, above) in done.chunks_exact(self.stride).enumerate() {
                let factor = std::mem::take(&mut own[k]);
                own[..=k].iter_mut().zip(above).for_each(|(value, above)| *value -= factor * above);
            }
            let inverse = std::mem::replace(&mut own[row], 1.0).recip();
            own.iter_mut().for_each(|value| *value *= inverse);
        }
    }

    /// Becomes the matrix that whitens vectors whose second moments are `moments` over `count`,
    /// once `ridge` is added to their correlations. A variable that has no power gives zero.
    pub fn whiten(&mut self, moments: &Self, count: f64, ridge: f64) {
        let mut scales = [0.0; GROUP];
        for (index, scale) in scales.iter_mut().enumerate().take(moments.rows) {
            let power = moments[(index, index)];
            *scale = if power > 1e-250 && power.is_finite() { power.sqrt().recip() } else { 0.0 };
        }
        self.zero(moments.rows, moments.rows);
        for row in (0..self.rows).filter(|&row| scales[row] > 0.0) {
            for column in (0..=row).filter(|&column| scales[column] > 0.0) {
                self[(row, column)] = moments[(row, column)] * scales[row] * scales[column];
            }
        }
        self.add_to_diagonal(ridge);
        self.invert_root();
        for row in 0..self.rows {
            let pairs = self.row_mut(row).iter_mut().zip(scales);
            pairs.for_each(|(value, scale)| *value *= scale * count.sqrt());
        }
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[row * self.stride + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.stride + column]
    }
}
