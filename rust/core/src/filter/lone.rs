//! One long channel, which would leave all lanes but one idle. Each section gets a lane instead, and
//! works two samples behind the one before it. The arithmetic is that of the tiles.

use super::{Filter, ORIGIN, TOGETHER, delays};
use crate::rows::append;
use crate::simd::{LANE_NUMBERS, MAX_LANES, Vector, dispatch};
use crate::{Block, BlockMut};

/// The most samples between two visits to the state.
const PIECE: usize = 1024;

/// The steps by which the last lane's output trails the input.
const LAG: usize = 2 * (TOGETHER - 1);

impl Filter {
    pub(super) fn process_lone(&mut self, block: &Block, out: &mut BlockMut) {
        let mut buffer = [0.0; PIECE + LAG];
        for first in (0..block.samples()).step_by(PIECE) {
            let length = PIECE.min(block.samples() - first);
            let piece = block.slice(0..1, first..first + length);
            let [origin] = self.state.get(0, ORIGIN);
            if !origin.is_finite() || length < LAG || !append(&piece, &mut buffer, PIECE) {
                self.process_tiles(&piece, first, out);
                continue;
            }
            for section in (0..self.sections.len()).step_by(TOGETHER) {
                let end = self.sections.len().min(section + TOGETHER);
                let before = if section == 0 { origin } else { 0.0 };
                let after =
                    if end == self.sections.len() { origin * self.offset_gain } else { 0.0 };
                let row = &mut buffer[..length + LAG];
                // The recursion leaves time to ask for the place of the results.
                let fetch = |step| out.values.prefetch(first + step);
                dispatch!(|V| self.side_by_side::<V>(section..end, [before, after], row, fetch));
            }
            out.values.fill(out.shape.index(0, first), length, buffer.iter().copied());
        }
    }

    /// Filters a row in place, but for its last [`LAG`] values. Spare lanes pass their input on.
    #[inline(always)]
    fn side_by_side<V: Vector>(
        &mut self,
        sections: std::ops::Range<usize>,
        [before, after]: [f64; 2],
        row: &mut [f64],
        fetch: impl Fn(usize),
    ) {
        let mut fields = [[0.0; MAX_LANES]; 6];
        for (lane, index) in sections.clone().enumerate() {
            let (section, [near, far]) = (self.sections[index], self.state.get(0, delays(index)));
            let ([b1, b2], [a1, a2]) = (section.b, section.minus_a);
            for (field, value) in fields.iter_mut().zip([b1, b2, a1, a2, near, far]) {
                field[lane] = value;
            }
        }
        let [b1, b2, a1, a2, near, far] = &fields;
        let mut lanes = Lanes {
            b: [V::load(b1), V::load(b2)],
            minus_a: [V::load(a1), V::load(a2)],
            state: [V::load(near), V::load(far)],
            outputs: [V::splat(0.0); 2],
        };
        let (length, gain) = (row.len() - LAG, self.sections[sections.end - 1].gain);
        for (step, &value) in row[..LAG].iter().enumerate() {
            lanes.step_some(value - before, step, length);
        }
        for step in LAG..length {
            fetch(step);
            row[step - LAG] = lanes.step(row[step] - before) * gain + after;
        }
        for step in length..length + LAG {
            row[step - LAG] = lanes.step_some(0.0, step, length) * gain + after;
        }
        let [near, far] = [lanes.state[0].flushed(), lanes.state[1].flushed()];
        for (lane, index) in sections.enumerate() {
            // Every lane of the state holds the one channel.
            let own = [V::splat(near.to_array()[lane]), V::splat(far.to_array()[lane])];
            self.state.store(0, delays(index), own);
        }
    }
}

struct Lanes<V> {
    b: [V; 2],
    minus_a: [V; 2],
    state: [V; 2],
    /// Those of the last two steps, the older first.
    outputs: [V; 2],
}

impl<V: Vector> Lanes<V> {
    #[inline(always)]
    fn step(&mut self, sample: f64) -> f64 {
        let ([near, far], [older, old]) = (self.state, self.outputs);
        let [_, x] = older.delayed(V::splat(sample));
        let y = x + near;
        self.state = [
            y.mul_add(self.minus_a[0], x.mul_add(self.b[0], far)),
            y.mul_add(self.minus_a[1], x * self.b[1]),
        ];
        self.outputs = [old, y];
        y.to_array()[TOGETHER - 1]
    }

    /// The same near an end of `length` samples, where some lanes have no sample.
    #[inline(always)]
    fn step_some(&mut self, sample: f64, step: usize, length: usize) -> f64 {
        let (numbers, before) = (V::load(&LANE_NUMBERS), self.state);
        let (index, output) = (V::splat(step as f64) - numbers - numbers, self.step(sample));
        let busy = V::splat(0.0).le(index) & index.lt(V::splat(length as f64));
        self.state =
            [V::select(busy, self.state[0], before[0]), V::select(busy, self.state[1], before[1])];
        output
    }
}
