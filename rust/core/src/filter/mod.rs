//! A causal filter of second-order sections (transposed direct form II), one channel a lane.
//!
//! With x₀ a channel's first sample, the output is H(x − x₀) + H(0 Hz)·x₀. That is the response to
//! a signal that had always been x₀, so an offset neither rings nor costs precision. A sample that
//! is not finite gives NaN, and the channel starts afresh from the next.

mod design;
mod lone;

use serde::{Deserialize, Serialize};

pub use design::Design;
pub(crate) use design::Section;

use crate::error::same_channels;
use crate::simd::{State, Vector, dispatch};
use crate::tile::{Place, TILE, all_finite, gather, places, scatter};
use crate::{Block, BlockMut, Result};

/// The field that holds x₀, NaN until there is one. Each section's two delays follow it.
const ORIGIN: usize = 0;

const fn delays(section: usize) -> usize {
    1 + 2 * section
}

/// The most sections that share a loop, in which each fills the others' latency.
const TOGETHER: usize = 4;

/// A section divided by its b₀, which saves a multiplication. The last of each loop makes up for
/// those of the loop by its `gain`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Monic {
    b: [f64; 2],
    minus_a: [f64; 2],
    gain: f64,
}

impl Monic {
    fn all(sections: &[Section]) -> impl Iterator<Item = Self> {
        sections.iter().enumerate().map(|(index, &Section { b, a })| {
            let last = index + 1 == sections.len();
            let gain = if last { sections.iter().map(|it| it.b[0]).product() } else { 1.0 };
            Self { b: [b[1] / b[0], b[2] / b[0]], minus_a: [-a[0], -a[1]], gain }
        })
    }
}

/// A [`Design`] running on many channels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Filter {
    channels: usize,
    sections: Vec<Monic>,
    offset_gain: f64,
    state: State,
}

impl Filter {
    /// A filter that has seen no samples.
    pub fn new(channels: usize, design: Design) -> Result<Self> {
        let state = State::new(channels, delays(design.sections.len()))?;
        let sections = design.sections.chunks(TOGETHER).flat_map(Monic::all).collect();
        let mut filter = Self { channels, offset_gain: design.offset_gain(), sections, state };
        filter.reset();
        Ok(filter)
    }

    /// No filter where the design has no sections, for kernels that can then read in place.
    pub(crate) fn unless_empty(channels: usize, design: Design) -> Result<Option<Self>> {
        (!design.sections.is_empty()).then(|| Self::new(channels, design)).transpose()
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.state.fill(f64::NAN);
    }

    /// Filters the next samples into `out`, which may have either layout.
    pub fn process(&mut self, block: Block, out: &mut BlockMut) -> Result<()> {
        same_channels(self.channels, block.channels())?;
        out.check_fits(&block)?;
        if self.channels == 1 && block.samples() > TILE && self.sections.len() > 1 {
            self.process_lone(&block, out);
        } else {
            self.process_tiles(&block, 0, out);
        }
        Ok(())
    }

    /// The results go to `out` from sample `first` on.
    fn process_tiles(&mut self, block: &Block, first: usize, out: &mut BlockMut) {
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for place in places::<V>(block) {
                let tile = gather(block, place, &mut buffer);
                self.apply(place.channel, tile);
                scatter(tile, Place { sample: first + place.sample, ..place }, out);
            }
        });
    }

    /// Filters, in place, the next tile of the channels from `channel` on.
    #[inline(always)]
    pub(crate) fn apply<V: Vector>(&mut self, channel: usize, tile: &mut [V]) {
        V::outlined(
            #[inline(always)]
            || {
                let [origin] = self.state.load::<V, 1>(channel, ORIGIN);
                if all_finite(tile) && all_finite(&[origin]) {
                    self.run(channel, origin, tile);
                } else {
                    self.run_with_restarts(channel, origin, tile);
                }
            },
        );
    }

    #[inline(always)]
    fn run<V: Vector>(&mut self, channel: usize, origin: V, tile: &mut [V]) {
        let (zero, count) = (V::splat(0.0), self.sections.len());
        for first in (0..count).step_by(TOGETHER) {
            let before = if first == 0 { origin } else { zero };
            let after =
                if first + TOGETHER >= count { origin * V::splat(self.offset_gain) } else { zero };
            match count - first {
                1 => self.run_sections::<V, 1>(channel, first, [before, after], tile),
                2 => self.run_sections::<V, 2>(channel, first, [before, after], tile),
                3 => self.run_sections::<V, 3>(channel, first, [before, after], tile),
                _ => self.run_sections::<V, 4>(channel, first, [before, after], tile),
            }
        }
    }

    #[inline(always)]
    fn run_sections<V: Vector, const N: usize>(
        &mut self,
        channel: usize,
        first: usize,
        [before, after]: [V; 2],
        tile: &mut [V],
    ) {
        let sections = &self.sections[first..][..N];
        let mut state = [[before; 2]; N];
        for (index, state) in state.iter_mut().enumerate() {
            *state = self.state.load(channel, delays(first + index));
        }
        if sections.iter().all(|section| section.b[1] == 1.0) {
            cascade::<V, N, true>(sections, &mut state, [before, after], tile);
        } else {
            cascade::<V, N, false>(sections, &mut state, [before, after], tile);
        }
        for (index, [near, far]) in state.into_iter().enumerate() {
            self.state.store(channel, delays(first + index), [near.flushed(), far.flushed()]);
        }
    }

    /// The same arithmetic, for tiles in which some lane starts or meets a value that is not finite.
    #[inline(always)]
    fn run_with_restarts<V: Vector>(&mut self, channel: usize, mut origin: V, tile: &mut [V]) {
        let zero = V::splat(0.0);
        for sample in tile {
            let running = origin.is_finite();
            origin = V::select(running, origin, *sample);
            origin = V::select(sample.is_finite(), origin, V::splat(f64::NAN));
            let mut value = *sample - origin;
            for (index, section) in self.sections.iter().enumerate() {
                let [near, far] = self.state.load::<V, 2>(channel, delays(index));
                let mut state = [V::select(running, near, zero), V::select(running, far, zero)];
                value = step::<V, false>(section, &mut state, value) * V::splat(section.gain);
                self.state.store(channel, delays(index), [state[0].flushed(), state[1].flushed()]);
            }
            *sample = value + origin * V::splat(self.offset_gain);
        }
        self.state.store(channel, ORIGIN, [origin]);
    }
}

/// `SYMMETRIC` says that b₂ = b₀, as it is in every notch and Butterworth section of two poles.
#[inline(always)]
fn cascade<V: Vector, const N: usize, const SYMMETRIC: bool>(
    sections: &[Monic],
    state: &mut [[V; 2]; N],
    [before, after]: [V; 2],
    tile: &mut [V],
) {
    let gain = V::splat(sections[N - 1].gain);
    for sample in tile {
        let mut value = *sample - before;
        for index in 0..N {
            value = step::<V, SYMMETRIC>(&sections[index], &mut state[index], value);
        }
        *sample = value * gain + after;
    }
}

#[inline(always)]
fn step<V: Vector, const SYMMETRIC: bool>(section: &Monic, [near, far]: &mut [V; 2], x: V) -> V {
    let (Monic { b, minus_a, .. }, y) = (section, x + *near);
    *near = y.mul_add(V::splat(minus_a[0]), x.mul_add(V::splat(b[0]), *far));
    *far = y.mul_add(V::splat(minus_a[1]), if SYMMETRIC { x } else { x * V::splat(b[1]) });
    y
}
