//! The inner loops: one pass from samples to a [`Summary`], along time or across channels.

use super::exact::exact_along_time;
use super::summary::Summary;
use crate::block::{Block, Load, Samples, Shape};
use crate::memory::{Grid, Values};
use crate::simd::{LANE_NUMBERS, MAX_LANES, Vector, prefetch, sums};
use crate::tile::{Place, instants, lane_rows};

/// The most samples in one pass along time. It keeps the integer sums exact, and bounds the
/// precision lost when the first sample, from which the others are measured, is an outlier.
pub(super) const LONGEST: usize = 2048;

/// The fewest samples for which a pass along time repays its sums across lanes.
pub(super) const SHORTEST: usize = 48;

/// How far ahead a pass along time asks for memory, in bytes.
pub(super) const AHEAD: usize = 4096;

/// Summarises the tile of a channel-major block, which may be as long as [`LONGEST`].
#[inline(always)]
pub(super) fn along_time<V: Vector>(block: &Block, place: Place) -> Summary<V> {
    match block.values {
        Samples::F64(values) => float_along_time(Rows::new::<V>(values, &block.shape, place)),
        Samples::F32(values) => float_along_time(Rows::new::<V>(values, &block.shape, place)),
        Samples::I32(values) => float_along_time(Rows::new::<V>(values, &block.shape, place)),
        Samples::I16(values) => exact_along_time(Rows::new::<V>(values, &block.shape, place)),
    }
}

/// A tile of a channel-major block, where it lies. Only so many `lanes` have their own channel.
pub(super) struct Rows<'a, T> {
    pub rows: [&'a [T]; MAX_LANES],
    pub lanes: usize,
    pub length: usize,
}

impl<'a, T: Load> Rows<'a, T> {
    #[inline(always)]
    fn new<V: Vector>(values: Values<'a, T>, shape: &Shape, place: Place) -> Self {
        let rows = lane_rows::<T, V>(values, shape, (place.channel, place.sample), place.length);
        Self { rows, lanes: V::LANES.min(shape.channels - place.channel), length: place.length }
    }

    /// The first two samples and the last two.
    #[inline(always)]
    pub fn edges<V: Vector>(&self) -> [V; 4] {
        let (head, tail) = (instants(&self.rows, 0), instants(&self.rows, self.length - V::LANES));
        [head[0], head[1], tail[V::LANES - 2], tail[V::LANES - 1]]
    }
}

/// Σ(x − origin), Σ(x − origin)², Σ(Δx)² and Σ(Δ²x)².
#[derive(Clone, Copy)]
struct Sums<V>([V; 4]);

impl<V: Vector> Sums<V> {
    #[inline(always)]
    fn add(&mut self, level: V, step: V, bend: V) {
        let [sum, x, d, e] = self.0;
        self.0 =
            [sum + level, level.mul_add(level, x), step.mul_add(step, d), bend.mul_add(bend, e)];
    }

    /// The origin is the first sample. It comes with the first step, the last sample and its step.
    #[inline(always)]
    fn summary(self, length: usize, [first, first_step, last, last_step]: [V; 4]) -> Summary<V> {
        let [sum, x, d, e] = self.0;
        let mean = sum * V::splat(1.0 / length as f64);
        let squares = [x - sum * mean, d, e];
        Summary { count: length as u64, first, first_step, last, last_step, mean, squares }
    }

    /// Adds the vector `new`, which follows `before`.
    #[inline(always)]
    fn add_next(&mut self, before: V, new: V, origin: V) {
        let [older, old] = new.delayed(before);
        self.add(new - origin, new - old, (new - old) - (old - older));
    }

    /// The same for the lanes of a mask, with the samples from `window[2]` on.
    #[inline(always)]
    fn add_some<T: Load>(&mut self, window: &[T], origin: V, lanes: V::Mask) {
        let (older, old): (V, V) = (T::load(window), T::load(&window[1..]));
        let (new, zero): (V, V) = (T::load(&window[2..]), V::splat(0.0));
        let bend = V::select(lanes, (new - old) - (old - older), zero);
        self.add(V::select(lanes, new - origin, zero), V::select(lanes, new - old, zero), bend);
    }
}

#[inline(always)]
fn float_along_time<T: Load, V: Vector>(tile: Rows<T>) -> Summary<V> {
    let (zero, length, numbers) = (V::splat(0.0), tile.length, V::load(&LANE_NUMBERS));
    // The first vector of a row lacks its two earlier samples, and the last is not whole.
    let head = numbers.lt(V::splat((V::LANES - 2) as f64));
    let tail = V::splat((V::LANES - length % V::LANES) as f64).le(numbers);
    let mut parts = [[zero; MAX_LANES]; 4];
    for (lane, row) in tile.rows.iter().enumerate().take(tile.lanes) {
        let (origin, mut before) = (V::splat(row[0].into()), T::load(row));
        let [mut even, mut odd] = [Sums([zero; 4]); 2];
        even.add_some(row, origin, head);
        odd.add_some(&row[length - V::LANES - 2..], origin, tail);
        let mut pairs = row[V::LANES..].chunks_exact(2 * V::LANES);
        // The ends lie outside the loop, and in a short epoch are a good part of the row.
        prefetch(row, AHEAD / size_of::<T>());
        for line in (0..size_of::<T>() * 2 * V::LANES).step_by(64) {
            prefetch(pairs.remainder(), (AHEAD + line) / size_of::<T>());
        }
        for pair in &mut pairs {
            for line in (0..size_of_val(pair)).step_by(64) {
                prefetch(pair, (AHEAD + line) / size_of::<T>());
            }
            let (first, second) = (T::load(pair), T::load(&pair[V::LANES..]));
            even.add_next(before, first, origin);
            odd.add_next(first, second, origin);
            before = second;
        }
        if pairs.remainder().len() >= V::LANES {
            even.add_next(before, T::load(pairs.remainder()), origin);
        }
        for (index, part) in parts.iter_mut().enumerate() {
            part[lane] = even.0[index] + odd.0[index];
        }
    }
    let [first, second, before_last, last] = tile.edges::<V>();
    let mut all = Sums([sums(parts[0]), sums(parts[1]), sums(parts[2]), sums(parts[3])]);
    all.add(second - first, second - first, zero);
    all.summary(length, [first, second - first, last, last - before_last])
}

/// Summarises `length` vectors, at least one, each holding one instant of several channels.
#[inline(always)]
pub(super) fn across_channels<V: Vector>(length: usize, row: impl Fn(usize) -> V) -> Summary<V> {
    let first = row(0);
    let mut last = row(1.min(length - 1));
    let first_step = last - first;
    let square = first_step * first_step;
    let (mut sums, mut last_step) = (Sums([first_step, square, square, V::splat(0.0)]), first_step);
    for sample in 2..length {
        let new = row(sample);
        let step = new - last;
        sums.add(new - first, step, step - last_step);
        (last, last_step) = (new, step);
    }
    sums.summary(length, [first, first_step, last, last_step])
}

/// A tile of an interleaved block, where it lies.
#[derive(Clone, Copy)]
pub(super) struct Frames<'a, T> {
    pub values: Values<'a, T>,
    pub stride: usize,
    pub length: usize,
    /// Where this tile's share of the next span begins. Between them, the tiles of one span ask
    /// for all of the next, in the order in which it lies in memory.
    pub ahead: usize,
}

impl<'a, T: Load> Frames<'a, T> {
    #[inline(always)]
    pub fn new(values: Values<'a, T>, block: &Block, place: Place) -> Self {
        let (stride, first) = (block.shape.stride, block.shape.index(place.channel, place.sample));
        let ahead = place.length * stride + place.channel * (place.length - 1);
        Self { values: values.skip(first), stride, length: place.length, ahead }
    }

    /// Gives `width` channels of each instant.
    #[inline(always)]
    pub fn frames(&self, width: usize) -> impl Fn(usize) -> &'a [T] + Copy + use<'a, T> {
        self.values.rows(Grid { first: 0, rows: self.length, width, stride: self.stride })
    }

    #[inline(always)]
    pub fn summary<V: Vector>(self) -> Summary<V> {
        let frame = self.frames(V::LANES);
        across_channels(
            self.length,
            #[inline(always)]
            |sample| {
                self.values.prefetch(self.ahead + sample * V::LANES);
                T::load(frame(sample))
            },
        )
    }
}
