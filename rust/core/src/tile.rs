//! Tiles: a few channels by a few samples, one channel a lane, whatever the caller's type and
//! layout. Recursive kernels are written once against tiles, which stay in L1.

use crate::block::{Block, BlockMut, Layout, Load, Shape, with_values};
use crate::memory::Values;
use crate::simd::{MAX_LANES, Vector};

/// The most samples in a tile.
pub(crate) const TILE: usize = 64;

/// Where a tile lies in its block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    /// The channel in the first lane.
    pub channel: usize,
    /// The first sample.
    pub sample: usize,
    /// The number of samples, at most [`TILE`].
    pub length: usize,
}

/// The samples in a tile of long frames. Those lie so far apart that a whole tile of them would
/// compete for a few places in the cache, and be more streams than the processor can foresee.
const SHORT_TILE: usize = 16;
const LONG_FRAME: usize = 128;

/// Every tile of the block, in the order that suits its layout. Each channel's come in time order.
#[inline(always)]
pub(crate) fn places<V: Vector>(block: &Block) -> impl Iterator<Item = Place> + use<V> {
    let Shape { channels, samples, layout, .. } = block.shape;
    let interleaved = layout == Layout::Interleaved;
    let span = if interleaved && channels >= LONG_FRAME { SHORT_TILE } else { TILE };
    let (mut channel, mut sample) = (0, 0);
    std::iter::from_fn(
        #[inline(always)]
        move || {
            if channel >= channels || sample >= samples {
                return None;
            }
            let place = Place { channel, sample, length: span.min(samples - sample) };
            (channel, sample) = match interleaved {
                true if channel + V::LANES < channels => (channel + V::LANES, sample),
                true => (0, sample + span),
                false if sample + span < samples => (channel, sample + span),
                false => (channel + V::LANES, 0),
            };
            Some(place)
        },
    )
}

/// Fills the start of `buffer` from the block and returns it. Lanes past the last channel repeat
/// that channel, so they meet no special case that it does not.
#[inline(always)]
pub(crate) fn gather<'t, V: Vector>(
    block: &Block,
    place: Place,
    buffer: &'t mut [V; TILE],
) -> &'t mut [V] {
    let tile = &mut buffer[..place.length];
    with_values!(block, |values| V::outlined(
        #[inline(always)]
        || read(values, &block.shape, place, tile)
    ));
    tile
}

#[inline(always)]
fn read<T: Load, V: Vector>(values: Values<T>, shape: &Shape, place: Place, tile: &mut [V]) {
    let (at, lanes) = ((place.channel, place.sample), V::LANES.min(shape.channels - place.channel));
    match shape.layout {
        Layout::Interleaved if lanes == V::LANES => {
            let frame = values.rows(shape.grid(at, tile.len(), V::LANES));
            for (sample, out) in tile.iter_mut().enumerate() {
                *out = T::load(frame(sample));
            }
        }
        Layout::ChannelMajor if lanes == 1 => {
            let row = values.run(shape.index(place.channel, place.sample), tile.len());
            for (out, &value) in tile.iter_mut().zip(row) {
                *out = V::splat(value.into());
            }
        }
        Layout::ChannelMajor if tile.len() >= V::LANES => {
            let rows = lane_rows::<T, V>(values, shape, at, tile.len());
            for first in squares::<V>(tile.len()) {
                tile[first..][..V::LANES].copy_from_slice(&instants(&rows, first)[..V::LANES]);
            }
        }
        _ => {
            for (sample, out) in tile.iter_mut().enumerate() {
                let mut row = [0.0; MAX_LANES];
                for (lane, value) in row.iter_mut().enumerate().take(V::LANES) {
                    let index = shape.index(at.0 + lane.min(lanes - 1), at.1 + sample);
                    *value = values.run(index, 1)[0].into();
                }
                *out = V::load(&row);
            }
        }
    }
}

/// `length` samples of each lane's channel in a channel-major block, from a channel and sample on.
#[inline(always)]
pub(crate) fn lane_rows<'a, T, V: Vector>(
    values: Values<'a, T>,
    shape: &Shape,
    at: (usize, usize),
    length: usize,
) -> [&'a [T]; MAX_LANES] {
    let lanes = V::LANES.min(shape.channels - at.0);
    let row = values.rows(shape.grid(at, lanes, length));
    let mut rows = [row(0); MAX_LANES];
    for (lane, out) in rows.iter_mut().enumerate().take(V::LANES) {
        *out = row(lane.min(lanes - 1));
    }
    rows
}

/// The `V::LANES` instants of those rows from `first` on.
#[inline(always)]
pub(crate) fn instants<T: Load, V: Vector>(
    rows: &[&[T]; MAX_LANES],
    first: usize,
) -> [V; MAX_LANES] {
    let mut square = [V::splat(0.0); MAX_LANES];
    for (out, row) in square.iter_mut().zip(rows).take(V::LANES) {
        *out = T::load(&row[first..]);
    }
    V::transpose(square)
}

/// Where each square of a tile begins. The last overlaps the one before, so there is no tail.
#[inline(always)]
fn squares<V: Vector>(length: usize) -> impl Iterator<Item = usize> {
    (0..length.div_ceil(V::LANES)).map(move |square| (square * V::LANES).min(length - V::LANES))
}

/// The `V::LANES` instants of a tile from `first` on, as a vector for each channel.
#[inline(always)]
pub(crate) fn by_channel<V: Vector>(tile: &[V], first: usize) -> [V; MAX_LANES] {
    let mut square = [V::splat(0.0); MAX_LANES];
    square[..V::LANES].copy_from_slice(&tile[first..][..V::LANES]);
    V::transpose(square)
}

/// Writes a tile to its place in `out`.
#[inline(always)]
pub(crate) fn scatter<V: Vector>(tile: &[V], place: Place, out: &mut BlockMut) {
    V::outlined(
        #[inline(always)]
        || write(tile, place, out),
    );
}

#[inline(always)]
fn write<V: Vector>(tile: &[V], place: Place, out: &mut BlockMut) {
    let shape = out.shape;
    let (at, lanes) = ((place.channel, place.sample), V::LANES.min(shape.channels - place.channel));
    match shape.layout {
        Layout::Interleaved if lanes == V::LANES => {
            let mut put = out.values.rows(shape.grid(at, tile.len(), V::LANES));
            for (sample, &row) in tile.iter().enumerate() {
                put(sample, 0, row);
            }
        }
        Layout::ChannelMajor if tile.len() >= V::LANES => {
            let mut put = out.values.rows(shape.grid(at, lanes, tile.len()));
            for first in squares::<V>(tile.len()) {
                for (lane, &row) in by_channel(tile, first).iter().enumerate().take(V::LANES) {
                    if lane < lanes {
                        put(lane, first, row);
                    }
                }
            }
        }
        _ => {
            for (sample, row) in tile.iter().enumerate() {
                for (lane, &value) in row.to_array()[..lanes].iter().enumerate() {
                    out.values.set(shape.index(at.0 + lane, at.1 + sample), value);
                }
            }
        }
    }
}

/// Whether every value of the tile is finite.
#[inline(always)]
pub(crate) fn all_finite<V: Vector>(tile: &[V]) -> bool {
    // Zero times any other value is NaN.
    let (zero, (fours, rest)) = (V::splat(0.0), tile.as_chunks::<4>());
    let mut sums = [zero; 4];
    for four in fours {
        for (sum, value) in sums.iter_mut().zip(four) {
            *sum = value.mul_add(zero, *sum);
        }
    }
    for value in rest {
        sums[0] = value.mul_add(zero, sums[0]);
    }
    !V::any(!((sums[0] + sums[1]) + (sums[2] + sums[3])).is_finite())
}
