//! The extrema of a window of 2n + 1 samples, at a cost per sample that is bounded whatever n.
//!
//! Up to [`DIRECT`], every sample is compared with its neighbours, a vector of them at a time. With
//! a wider window, only the first of the greatest among n + 1 centres can be a maximum. To check
//! each of those against its whole window visits a sample about twice at most.

use crate::simd::{Vector, dispatch};

/// The most centres labelled in one call.
pub(super) const PIECE: usize = 512;

/// The centres in one word of a mask.
pub(super) const WORD: usize = 64;

/// The widest half window that is compared directly.
const DIRECT: usize = 16;

/// The samples on each side of a candidate that are compared between chances to stop.
pub(super) const STRIDE: usize = 64;

/// Values must follow the last window by this many, which are read and ignored.
pub(super) const SLACK: usize = GROUP;

/// The centres compared at once: several vectors, each of which fills the others' latency.
const GROUP: usize = 16;

/// A bit for each centre, the earliest lowest.
pub(super) type Mask = [u64; PIECE / WORD];

/// The maxima and minima among the `count` centres from `values[n]` on. Their windows are finite.
pub(super) fn label(values: &[f64], n: usize, count: usize) -> [Mask; 2] {
    if n > DIRECT {
        return dispatch!(|V| label_wide::<V>(values, n, count));
    }
    dispatch!(|V| label_narrow::<V>(values, n, count))
}

#[inline(always)]
fn label_narrow<V: Vector>(values: &[f64], n: usize, count: usize) -> [Mask; 2] {
    let ([mut maxima, mut minima], mut runs) = ([[0; PIECE / WORD]; 2], None);
    if n >= FOUR * 2 && count >= WORD {
        runs.insert(Runs { tops: [0.0; RUNS], bottoms: [0.0; RUNS] }).fill::<V>(values, n, count);
    }
    for first in (0..count).step_by(GROUP) {
        let [high, low] = match &runs {
            Some(runs) => runs.compare::<V>(first, &values[first + n..], n),
            None => compare::<V>(&values[first..], n),
        };
        let wanted = (1 << GROUP.min(count - first)) - 1;
        maxima[first / WORD] |= u64::from(high & wanted) << (first % WORD);
        minima[first / WORD] |= u64::from(low & wanted) << (first % WORD);
    }
    [maxima, minima]
}

/// The bits of the maxima and the minima among the [`GROUP`] centres from `values[n]` on.
#[inline(always)]
fn compare<V: Vector>(values: &[f64], n: usize) -> [u32; 2] {
    const MOST: usize = GROUP / 4;
    let (vectors, values) = (GROUP / V::LANES, &values[..2 * n + GROUP]);
    let (before, after) = (&values[..n + GROUP - 1], &values[n + 1..]);
    let [mut top_before, mut top_after] = [[V::splat(f64::NEG_INFINITY); MOST]; 2];
    let [mut bottom_before, mut bottom_after] = [[V::splat(f64::INFINITY); MOST]; 2];
    for (before, after) in before.windows(GROUP).zip(after.windows(GROUP)) {
        for index in 0..vectors {
            let at = index * V::LANES;
            let (earlier, later) = (V::load(&before[at..]), V::load(&after[at..]));
            top_before[index] = top_before[index].max(earlier);
            bottom_before[index] = bottom_before[index].min(earlier);
            top_after[index] = top_after[index].max(later);
            bottom_after[index] = bottom_after[index].min(later);
        }
    }
    let [mut high, mut low] = [0, 0];
    for index in 0..vectors {
        let at = index * V::LANES;
        let centre = V::load(&values[n + at..]);
        high |= V::bits(top_before[index].lt(centre) & top_after[index].le(centre)) << at;
        low |= V::bits(centre.lt(bottom_before[index]) & centre.le(bottom_after[index])) << at;
    }
    [high, low]
}

/// The greatest and the least of the n values from each on. Two passes find them, by way of runs of
/// four, which for a long piece is less work than comparing each centre with all its neighbours.
struct Runs {
    tops: [f64; RUNS],
    bottoms: [f64; RUNS],
}

const FOUR: usize = 4;
const RUNS: usize = PIECE + 2 * DIRECT + 2 * GROUP;

impl Runs {
    #[inline(always)]
    fn fill<V: Vector>(&mut self, values: &[f64], n: usize, count: usize) {
        let ends =
            self.tops.chunks_exact_mut(V::LANES).zip(self.bottoms.chunks_exact_mut(V::LANES));
        let windows = values.windows(V::LANES + FOUR - 1).step_by(V::LANES);
        for ((top, bottom), window) in ends.zip(windows).take((count + 2 * n).div_ceil(V::LANES)) {
            let (a, b) = (V::load(window), V::load(&window[1..]));
            let (c, d) = (V::load(&window[2..]), V::load(&window[3..]));
            a.max(b).max(c.max(d)).store(top);
            a.min(b).min(c.min(d)).store(bottom);
        }
        let last = (n - FOUR).min(DIRECT - FOUR);
        for first in (0..count + n + 1).step_by(V::LANES) {
            let tops = &mut self.tops[first..][..DIRECT - FOUR + V::LANES];
            let bottoms = &mut self.bottoms[first..][..DIRECT - FOUR + V::LANES];
            let mut top = V::load(tops).max(V::load(&tops[last..]));
            let mut bottom = V::load(bottoms).min(V::load(&bottoms[last..]));
            for shift in [FOUR, 2 * FOUR] {
                if shift < last {
                    top = top.max(V::load(&tops[shift..]));
                    bottom = bottom.min(V::load(&bottoms[shift..]));
                }
            }
            top.store(tops);
            bottom.store(bottoms);
        }
    }

    /// As [`compare`], for the centres from `first` on.
    #[inline(always)]
    fn compare<V: Vector>(&self, first: usize, centres: &[f64], n: usize) -> [u32; 2] {
        let (tops, bottoms) = (&self.tops[first..], &self.bottoms[first..]);
        let [before, after] = [0, n + 1].map(|at| (&tops[at..][..GROUP], &bottoms[at..][..GROUP]));
        let ([mut high, mut low], centres) = ([0, 0], &centres[..GROUP]);
        for at in (0..GROUP).step_by(V::LANES) {
            let centre = V::load(&centres[at..]);
            let above = V::load(&before.0[at..]).lt(centre) & V::load(&after.0[at..]).le(centre);
            let below = centre.lt(V::load(&before.1[at..])) & centre.le(V::load(&after.1[at..]));
            high |= V::bits(above) << at;
            low |= V::bits(below) << at;
        }
        [high, low]
    }
}

#[inline(always)]
fn label_wide<V: Vector>(values: &[f64], n: usize, count: usize) -> [Mask; 2] {
    let mut masks = [[0; PIECE / WORD]; 2];
    for first in (0..count).step_by(n + 1) {
        // A short run borrows earlier samples, which lie in the window of each of its centres.
        let end = count.min(first + n + 1) + n;
        let start = (first + n).min(end - V::LANES);
        let run = &values[start..end];
        for (mask, sign) in masks.iter_mut().zip([1.0, -1.0]) {
            let at = start + first_greatest::<V>(run, sign);
            if at >= first + n && stands::<V>(&values[at - n..=at + n], sign) {
                mask[(at - n) / WORD] |= 1 << ((at - n) % WORD);
            }
        }
    }
    masks
}

/// The index of the first of the greatest of `sign`·`values`, which fill at least a vector.
#[inline(always)]
fn first_greatest<V: Vector>(values: &[f64], sign: f64) -> usize {
    let lanes = greatest::<V>(values, sign).to_array();
    let top = lanes[..V::LANES].iter().fold(lanes[0], |top, &it| if it > top { it } else { top });
    let (top, sign, last) = (V::splat(top), V::splat(sign), values.len() - V::LANES);
    let mut at = 0;
    loop {
        let found = V::bits(top.le(V::load(&values[at..]) * sign));
        if found != 0 || at == last {
            return at + found.trailing_zeros() as usize;
        }
        at = last.min(at + V::LANES);
    }
}

/// Whether the window's centre is a maximum of `sign`·`window`. It looks outwards and stops at the
/// first rival, which matters for a window wider than a piece, as every piece has a candidate.
#[inline(always)]
fn stands<V: Vector>(window: &[f64], sign: f64) -> bool {
    let n = window.len() / 2;
    let (value, span) = (V::splat(sign * window[n]), n.min(STRIDE));
    for step in 1..=n.div_ceil(STRIDE) {
        let reach = n.min(step * STRIDE);
        let before = greatest::<V>(&window[n - reach..][..span], sign);
        let after = greatest::<V>(&window[n + 1 + reach - span..][..span], sign);
        if V::any(value.le(before) | value.lt(after)) {
            return false;
        }
    }
    true
}

/// Lanes among which is the greatest of `sign`·`values`. They fill at least a vector.
#[inline(always)]
fn greatest<V: Vector>(values: &[f64], sign: f64) -> V {
    let sign = V::splat(sign);
    let mut top = V::load(&values[values.len() - V::LANES..]) * sign;
    for vector in values.chunks_exact(V::LANES) {
        top = top.max(V::load(vector) * sign);
    }
    top
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(super) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(bit)
    })
}
