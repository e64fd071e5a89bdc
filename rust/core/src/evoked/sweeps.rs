//! Sweeps where they lie in a block, and the loop that reads one.

use std::ops::Range;

use crate::block::with_values;
use crate::error::require;
use crate::simd::{Vector, prefetch_at};
use crate::tile::{Place, TILE, gather};
use crate::{Block, Result};

/// Stretches of one length in a block. They may overlap.
#[derive(Clone, Copy, Debug)]
pub struct Sweeps<'a> {
    block: Block<'a>,
    starts: &'a [usize],
    length: usize,
}

impl<'a> Sweeps<'a> {
    /// The sweeps of `length` samples that begin at `starts`.
    pub fn new(block: Block<'a>, starts: &'a [usize], length: usize) -> Result<Self> {
        require!(length >= 3, "a sweep must hold at least 3 samples, got {length}");
        require!(block.channels() > 0, "sweeps must have at least one channel, got 0");
        require!(
            starts.iter().all(|start| start.saturating_add(length) <= block.samples()),
            "every sweep must lie within the block's {} samples",
            block.samples()
        );
        Ok(Self { block, starts, length })
    }

    /// The number of sweeps.
    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.block.channels()
    }

    /// The samples in each sweep.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Some of the channels and sweeps.
    ///
    /// # Panics
    /// If a range reaches past the end.
    #[must_use]
    pub fn slice(&self, channels: Range<usize>, sweeps: Range<usize>) -> Self {
        let block = self.block.slice(channels, 0..self.block.samples());
        Self { block, starts: &self.starts[sweeps], length: self.length }
    }

    /// The `lead` samples before one sweep, as a reader's, if the block has them.
    #[inline(always)]
    pub(super) fn open_lead<'t, V: Vector>(
        &self,
        channel: usize,
        (sweep, lead): (usize, usize),
        buffer: &'t mut [V; TILE],
    ) -> Option<Reader<'a, 't, V>> {
        let start = self.starts[sweep].checked_sub(lead)?;
        gather(&self.block, Place { channel, sample: start, length: TILE.min(lead) }, buffer);
        Some(Reader { block: self.block, channel, start, length: lead, next: start, buffer })
    }

    /// Begins to read one sweep, on the channels from `channel` on.
    #[inline(always)]
    pub(super) fn open<'t, V: Vector>(
        &self,
        channel: usize,
        sweep: usize,
        buffer: &'t mut [V; TILE],
    ) -> Reader<'a, 't, V> {
        let (start, length) = (self.starts[sweep], self.length);
        gather(&self.block, Place { channel, sample: start, length: TILE.min(length) }, buffer);
        let next = *self.starts.get(sweep + 1).unwrap_or(&start);
        Reader { block: self.block, channel, start, length, next, buffer }
    }
}

/// One sweep of a few channels, whose first tile is in the buffer.
pub(super) struct Reader<'a, 't, V> {
    block: Block<'a>,
    channel: usize,
    start: usize,
    length: usize,
    /// Where the next sweep starts.
    next: usize,
    buffer: &'t mut [V; TILE],
}

impl<V: Vector> Reader<'_, '_, V> {
    /// The first two samples.
    #[inline(always)]
    pub fn head(&self) -> [V; 2] {
        [self.buffer[0], self.buffer[1]]
    }

    /// Gives `take` each sample. Meanwhile it asks for the next sweep's memory, a line for each
    /// sample, since the processor cannot foresee where that begins.
    #[inline(always)]
    pub fn each(self, mut take: impl FnMut(V)) {
        let Self { block, channel, start, length, next, buffer } = self;
        let (mut ahead, size) = with_values!(block, |values| {
            (values.address(block.shape.index(channel, next)), size_of_val(values.run(0, 1)))
        });
        let row = block.shape.stride * size;
        let square = block.shape.index(0, V::LANES) * size;
        for first in (0..length).step_by(TILE) {
            let place = Place { channel, sample: start + first, length: TILE.min(length - first) };
            if first > 0 {
                gather(&block, place, buffer);
            }
            let mut squares = buffer[..place.length].chunks_exact(V::LANES);
            for values in &mut squares {
                for (lane, &value) in values.iter().enumerate() {
                    prefetch_at(ahead.wrapping_add(lane * row));
                    take(value);
                }
                ahead = ahead.wrapping_add(square);
            }
            for &value in squares.remainder() {
                take(value);
            }
        }
        for lane in 0..V::LANES {
            prefetch_at(ahead.wrapping_add(lane * row));
            prefetch_at(ahead.wrapping_add(lane * row + square));
        }
    }
}
