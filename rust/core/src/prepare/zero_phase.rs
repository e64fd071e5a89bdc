//! A filter run forwards and then backwards, in bounded memory.
//!
//! The forward pass fills a ring that holds a hop and a margin, a margin being the samples in which
//! the filter forgets. After each hop, the backward pass runs over the ring and keeps the oldest
//! hop, by which it has forgotten where it began. Both passes start as [`Filter`] does, so this is
//! SciPy's `sosfiltfilt` without padding.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{require, same_channels};
use crate::filter::{Design, Filter};
use crate::simd::{MAX_LANES, State, Vector, dispatch};
use crate::tile::{Place, TILE, gather, places, scatter};
use crate::{Block, BlockMut, Result};

/// The samples of a ring that has room for a hop of more than one margin.
const RING: usize = 3 << 13;

/// A [`Design`] with its gain squared and no phase shift. Its output is [`Self::delay`] late.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ZeroPhaseFilter {
    forward: Filter,
    backward: Filter,
    /// Whole numbers of tiles. The hop is also a whole number of margins.
    margin: usize,
    hop: usize,
    ring: State,
    /// The samples that have come in, been filtered both ways, and gone out.
    taken: u64,
    settled: u64,
    given: u64,
    ended: bool,
}

impl ZeroPhaseFilter {
    /// A filter that has seen no samples.
    pub fn new(channels: usize, design: Design) -> Result<Self> {
        let margin = design.settling().max(1).next_multiple_of(TILE);
        Self::with_ring(channels, design, margin, margin)
    }

    /// One for a signal of at most `samples` samples that is all at hand. It is faster, as its delay
    /// may be longer, and for a short signal it needs less memory.
    pub fn within(channels: usize, design: Design, samples: usize) -> Result<Self> {
        let margin = design.settling().min(samples / 2 + 1).max(1).next_multiple_of(TILE);
        let hop = margin * (RING.min(samples) / margin).saturating_sub(1).clamp(1, 7);
        Self::with_ring(channels, design, margin, hop)
    }

    fn with_ring(channels: usize, design: Design, margin: usize, hop: usize) -> Result<Self> {
        Ok(Self {
            ring: State::new(channels, margin + hop)?,
            hop,
            forward: Filter::new(channels, design.clone())?,
            backward: Filter::new(channels, design)?,
            margin,
            taken: 0,
            settled: 0,
            given: 0,
            ended: false,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.forward.channels()
    }

    /// The samples that it takes before it gives the first.
    pub fn delay(&self) -> usize {
        self.margin + self.hop
    }

    /// The samples that `samples` more will give.
    pub fn upcoming(&self, samples: usize) -> usize {
        self.remaining().saturating_add(samples).saturating_sub(self.delay())
    }

    /// The samples that it has taken and not yet given.
    pub fn remaining(&self) -> usize {
        (self.taken - self.given) as usize
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.forward.reset();
        (self.taken, self.settled, self.given, self.ended) = (0, 0, 0, false);
    }

    /// Takes the next samples, writes [`Self::upcoming`] earlier ones, and returns their number.
    pub fn process(&mut self, block: Block, out: &mut BlockMut) -> Result<usize> {
        require!(!self.ended, "the signal has ended: reset the filter before it takes more");
        same_channels(self.channels(), block.channels())?;
        out.check_room(self.channels(), self.upcoming(block.samples()))?;
        let (mut done, mut written) = (0, 0);
        while done < block.samples() {
            let room = self.margin - self.slot(self.taken) % self.margin;
            let length = room.min(block.samples() - done);
            let full = self.remaining() == self.delay();
            let piece = block.slice(0..self.channels(), done..done + length);
            self.exchange(piece, full.then_some((&mut *out, written)));
            (done, self.taken) = (done + length, self.taken + length as u64);
            if full {
                (written, self.given) = (written + length, self.given + length as u64);
            }
            if self.taken - self.settled == self.delay() as u64 {
                self.settle(self.taken - self.margin as u64);
            }
        }
        Ok(written)
    }

    /// Ends the signal, writes as many of [`Self::remaining`] as fit, and returns their number.
    pub fn drain(&mut self, out: &mut BlockMut) -> Result<usize> {
        same_channels(self.channels(), out.shape.channels)?;
        self.ended = true;
        self.settle(self.taken);
        let count = self.remaining().min(out.shape.samples);
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for span in tiles(self.given..self.given + count as u64) {
                let (sample, length) = ((span.start - self.given) as usize, span.clone().count());
                let slots = self.slot(span.start)..self.slot(span.start) + length;
                for channel in (0..self.channels()).step_by(V::LANES) {
                    for (value, kept) in
                        buffer.iter_mut().zip(self.ring.rows::<V>(channel, slots.clone()))
                    {
                        *value = V::load(kept);
                    }
                    scatter(&buffer[..length], Place { channel, sample, length }, out);
                }
            }
        });
        self.given += count as u64;
        Ok(count)
    }

    fn slot(&self, sample: u64) -> usize {
        (sample % self.delay() as u64) as usize
    }

    /// Filters a piece forwards into the ring. What it replaces goes to `out`, from a column on.
    fn exchange(&mut self, piece: Block, mut out: Option<(&mut BlockMut, usize)>) {
        let first = self.slot(self.taken);
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for place in places::<V>(&piece) {
                let tile = gather(&piece, place, &mut buffer);
                let slots = first + place.sample..first + place.sample + place.length;
                self.ring.fetch(place.channel, slots.clone());
                self.forward.apply(place.channel, tile);
                for (value, kept) in tile.iter_mut().zip(self.ring.rows::<V>(place.channel, slots))
                {
                    std::mem::replace(value, V::load(kept)).store(kept);
                }
                if let Some((out, column)) = &mut out {
                    scatter(tile, Place { sample: *column + place.sample, ..place }, out);
                }
            }
        });
    }

    /// Filters backwards from the newest sample, and keeps the results before sample `until`.
    fn settle(&mut self, until: u64) {
        self.backward.reset();
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for group in (0..self.channels()).step_by(MAX_LANES) {
                for span in tiles(self.settled..self.taken).rev() {
                    let tile = &mut buffer[..span.clone().count()];
                    let slots = self.slot(span.start)..self.slot(span.start) + tile.len();
                    for channel in (group..self.channels().min(group + MAX_LANES)).step_by(V::LANES)
                    {
                        let kept = self.ring.rows::<V>(channel, slots.clone());
                        for (value, kept) in tile.iter_mut().rev().zip(kept) {
                            *value = V::load(kept);
                        }
                        // Each vector asks for its part of the tile that comes next.
                        let (part, next) =
                            (TILE * V::LANES / MAX_LANES, slots.start.saturating_sub(TILE));
                        let first = next + (channel - group) / V::LANES * part;
                        self.ring.fetch(channel, first..first + part);
                        self.backward.apply(channel, tile);
                        if span.start < until {
                            let kept = self.ring.rows::<V>(channel, slots.clone());
                            for (value, kept) in tile.iter().rev().zip(kept) {
                                value.store(kept);
                            }
                        }
                    }
                }
            }
        });
        self.settled = until;
    }
}

/// The samples, cut at multiples of a tile, so that no part wraps round the ring.
fn tiles(samples: Range<u64>) -> impl DoubleEndedIterator<Item = Range<u64>> {
    let (Range { start, end }, tile) = (samples, TILE as u64);
    (start / tile..end.div_ceil(tile))
        .map(move |index| (index * tile).max(start)..((index + 1) * tile).min(end))
        .filter(|span| !span.is_empty())
}
