//! Samples of any type and layout as rows of `f64`.

use crate::block::{Shape, with_values};
use crate::memory::Room;
use crate::simd::{Vector, dispatch, prefetch};
use crate::tile::{TILE, all_finite, gather, places, scatter};
use crate::{Block, BlockMut, Layout};

/// Copies the piece to `rows`, which start `width` apart, and says whether it is all finite.
pub(crate) fn append(piece: &Block, rows: &mut [f64], width: usize) -> bool {
    let mut finite = true;
    if piece.layout() == Layout::Interleaved {
        let shape = Shape { layout: Layout::ChannelMajor, stride: width, ..piece.shape };
        let mut out = BlockMut { values: Room::new(rows), shape };
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for place in places::<V>(piece) {
                let tile = gather(piece, place, &mut buffer);
                finite &= all_finite(tile);
                scatter(tile, place, &mut out);
            }
        });
    } else {
        dispatch!(|V| with_values!(piece, |values| for channel in 0..piece.channels() {
            let row = &mut rows[channel * width..][..piece.samples()];
            finite &= copy_row(values.run(piece.shape.index(channel, 0), row.len()), row);
        }));
    }
    finite
}

#[inline(always)]
fn copy_row<T: Copy + Into<f64>>(values: &[T], row: &mut [f64]) -> bool {
    for ahead in (0..row.len()).step_by(64 / size_of::<T>()) {
        prefetch(values, row.len() + ahead);
    }
    let mut finite = true;
    for (out, &value) in row.iter_mut().zip(values) {
        *out = value.into();
        finite &= out.is_finite();
    }
    finite
}
