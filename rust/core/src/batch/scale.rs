//! Stored values as physical ones.

use crate::block::with_values;
use crate::error::holds;
use crate::simd::dispatch;
use crate::{Block, Layout, Result};

/// Writes value·gain + offset to `out`, which has the block's layout and no gaps.
pub fn scale(block: Block, gains: &[f64], offsets: &[f64], out: &mut [f64]) -> Result<()> {
    let (channels, samples, stride) = (block.channels(), block.samples(), block.shape.stride);
    holds(channels, gains.len().min(offsets.len()))?;
    holds(channels * samples, out.len())?;
    if channels * samples > 0 {
        let out = &mut out[..channels * samples];
        dispatch!(|V| with_values!(block, |values| match block.layout() {
            Layout::ChannelMajor => along(values, stride, gains, offsets, out.chunks_mut(samples)),
            Layout::Interleaved => across(values, stride, gains, offsets, out.chunks_mut(channels)),
        }));
    }
    Ok(())
}

type Rows<'a> = std::slice::ChunksMut<'a, f64>;

#[inline(always)]
fn along<T: Copy + Into<f64>>(
    values: &[T],
    stride: usize,
    gains: &[f64],
    offsets: &[f64],
    out: Rows,
) {
    for (channel, row) in out.enumerate() {
        let (gain, offset) = (gains[channel], offsets[channel]);
        for (out, &value) in row.iter_mut().zip(&values[channel * stride..]) {
            *out = value.into() * gain + offset;
        }
    }
}

#[inline(always)]
fn across<T: Copy + Into<f64>>(
    values: &[T],
    stride: usize,
    gains: &[f64],
    offsets: &[f64],
    out: Rows,
) {
    for (sample, frame) in out.enumerate() {
        let scaled = values[sample * stride..].iter().zip(gains).zip(offsets);
        for (out, ((&value, gain), offset)) in frame.iter_mut().zip(scaled) {
            *out = value.into() * gain + offset;
        }
    }
}
