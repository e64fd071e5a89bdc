//! Exact sums of 16-bit samples. Σx and the sums of products at lags 0, 1 and 2 give all three
//! sums of squares, and one instruction multiplies and adds two samples.

use super::summary::Summary;
use super::sums::{AHEAD, Frames, Rows};
use crate::simd::{MAX_LANES, Vector, Words, prefetch, sums};

/// An exact sum of the results of [`Words::dot_pairs`], in two 32-bit words a lane: the sum modulo
/// 2³², and the sum of the high halves. Each term is lowered by one, because the largest is 2³¹.
#[derive(Clone, Copy)]
struct WideSum<W> {
    wrapped: W,
    high: W,
}

impl<W: Words> WideSum<W> {
    #[inline(always)]
    fn add(&mut self, products: W) {
        let term = products.add(W::splat(-1));
        (self.wrapped, self.high) = (self.wrapped.add(term), self.high.add(term.high_half()));
    }

    /// Each lane's own sum, of so few terms that the low halves add up to under 2³¹.
    #[inline(always)]
    fn totals<V: Vector>(self, terms: usize) -> [V; 2] {
        let low = self.wrapped.sub(W::splat(0).under(self.high));
        let ([high0, high1], [low0, low1]) = (widened::<V>(self.high), widened::<V>(low));
        let (shift, terms) = (V::splat(65536.0), V::splat(terms as f64));
        [high0.mul_add(shift, low0 + terms), high1.mul_add(shift, low1 + terms)]
    }
}

/// Σx and the sums of products at lags 0, 1 and 2.
struct LagSums<W> {
    sum: W,
    lags: [WideSum<W>; 3],
}

impl<W: Words> LagSums<W> {
    #[inline(always)]
    fn new() -> Self {
        let zero = W::splat(0);
        Self { sum: zero, lags: [WideSum { wrapped: zero, high: zero }; 3] }
    }

    /// Adds pairs of samples, given with the pairs that start one and two samples later.
    #[inline(always)]
    fn add_pairs(&mut self, pairs: [W; 3]) {
        self.sum = self.sum.add(pairs[0].dot_pairs(W::splat(0x0001_0001)));
        for (total, later) in self.lags.iter_mut().zip(pairs) {
            total.add(pairs[0].dot_pairs(later));
        }
    }

    /// Adds `pair`, whose later frame is `old`, and moves both on to the next two frames.
    #[inline(always)]
    fn add_frames(&mut self, pair: &mut W, old: &mut W, [even, odd]: [W; 2]) {
        self.add_pairs([*pair, old.under(even), even.under(odd)]);
        (*pair, *old) = (even.under(odd), odd);
    }

    /// Σx and the three sums of products, of the low lanes and of the high ones.
    #[inline(always)]
    fn totals<V: Vector>(&self, terms: usize) -> [[V; 2]; 4] {
        let [lag0, lag1, lag2] = self.lags;
        [widened(self.sum), lag0.totals(terms), lag1.totals(terms), lag2.totals(terms)]
    }
}

#[inline(always)]
fn lagged<W: Words>(window: &[i16]) -> [W; 3] {
    [W::load(window), W::load(&window[1..]), W::load(&window[2..])]
}

/// A window on this clears the first so many samples of a vector.
const MASKS: [i16; 8 * MAX_LANES] = {
    let mut masks = [0; 8 * MAX_LANES];
    let mut index = masks.len() / 2;
    while index < masks.len() {
        masks[index] = -1;
        index += 1;
    }
    masks
};

#[inline(always)]
pub(super) fn exact_along_time<V: Vector>(tile: Rows<i16>) -> Summary<V> {
    let shorts = V::Words::SHORTS;
    // The last two samples begin no window, and the last vector overlaps the one before.
    let (whole, left) = ((tile.length - 2) / shorts, (tile.length - 2) % shorts);
    let mask = V::Words::load(&MASKS[MASKS.len() / 2 + left - shorts..]);
    let mut parts = [[V::splat(0.0); MAX_LANES]; 4];
    for (lane, &row) in tile.rows.iter().enumerate().take(tile.lanes) {
        let (mut lags, mut rest) = (LagSums::<V::Words>::new(), row);
        while rest.len() >= shorts + 2 {
            prefetch(rest, AHEAD / 2);
            lags.add_pairs(lagged(rest));
            rest = &rest[shorts..];
        }
        let [last, later, latest]: [V::Words; 3] = lagged(&row[tile.length - 2 - shorts..]);
        lags.add_pairs([last.and(mask), later, latest]);
        for (part, [low, high]) in parts.iter_mut().zip(lags.totals::<V>(whole + 1)) {
            part[lane] = low + high;
        }
    }
    let edges @ [.., y, z] = tile.edges::<V>();
    let (sum, r0, r1) =
        (sums(parts[0]) + y + z, sums(parts[1]) + y * y + z * z, sums(parts[2]) + y * z);
    summary(tile.length, [sum, r0, r1, sums(parts[3])], edges)
}

/// Summarises a tile of at least 4 instants of 2·`V::LANES` interleaved channels.
#[inline(always)]
pub(super) fn exact_across_channels<V: Vector>(tile: Frames<i16>) -> [Summary<V>; 2] {
    let (Frames { values, length, ahead, .. }, frame) = (tile, tile.frames(2 * V::LANES));
    let mut lags = LagSums::<V::Words>::new();
    let (zero, mut old) = (V::Words::splat(0), V::Words::load_low(frame(1)));
    let mut pair = V::Words::load_low(frame(0)).under(old);
    values.prefetch(ahead);
    for index in 1..length / 2 {
        values.prefetch(ahead + index * V::Words::SHORTS);
        let both = [V::Words::load_low(frame(2 * index)), V::Words::load_low(frame(2 * index + 1))];
        lags.add_frames(&mut pair, &mut old, both);
    }
    if !length.is_multiple_of(2) {
        lags.add_frames(&mut pair, &mut old, [V::Words::load_low(frame(length - 1)), zero]);
    }
    lags.add_frames(&mut pair, &mut old, [zero; 2]);
    let [sum, r0, r1, r2] = lags.totals::<V>(length.div_ceil(2));
    let mut summaries = [Summary::empty(); 2];
    for (half, out) in summaries.iter_mut().enumerate() {
        let mut edges = [sum[half]; 4];
        for (edge, sample) in edges.iter_mut().zip([0, 1, length - 2, length - 1]) {
            *edge = V::load_i16(&frame(sample)[half * V::LANES..]);
        }
        *out = summary(length, [sum[half], r0[half], r1[half], r2[half]], edges);
    }
    summaries
}

/// The lag sums describe the samples between zeros, so the differences that reach those are taken
/// off. Every value stays under 2⁵³, so `f64` holds it exactly.
#[inline(always)]
fn summary<V: Vector>(
    length: usize,
    [sum, r0, r1, r2]: [V; 4],
    [a, b, y, z]: [V; 4],
) -> Summary<V> {
    let (count, scale) = (V::splat(length as f64), V::splat(1.0 / length as f64));
    let (ends, before, after) = (a * a + z * z, b - a - a, y - z - z);
    let steps = V::splat(2.0) * (r0 - r1) - ends;
    let bends = V::splat(6.0) * r0 - V::splat(8.0) * r1 + (r2 + r2) - ends;
    Summary {
        count: length as u64,
        first: a,
        first_step: b - a,
        last: z,
        last_step: z - y,
        mean: (sum - count * a) * scale,
        squares: [(count * r0 - sum * sum) * scale, steps, bends - before * before - after * after],
    }
}

#[inline(always)]
fn widened<V: Vector>(words: impl Words) -> [V; 2] {
    let words = words.to_array();
    [V::load_i32(&words), V::load_i32(&words[V::LANES..])]
}
