//! Stored values as physical ones.

use crate::block::with_values;
use crate::error::{holds, require};
use crate::simd::dispatch;
use crate::{Block, BlockMut, Layout, Result};

/// Writes value·gain + offset to `out`, which has the block's layout.
pub fn scale(block: Block, gains: &[f64], offsets: &[f64], out: &mut BlockMut) -> Result<()> {
    holds(block.channels(), gains.len().min(offsets.len()))?;
    out.check_fits(&block)?;
    require!(out.shape.layout == block.layout(), "out must have the block's layout");
    if block.samples() > 0 {
        dispatch!(|V| with_values!(block, |values| match block.layout() {
            Layout::ChannelMajor => {
                for channel in 0..block.channels() {
                    let row = values.run(block.shape.index(channel, 0), block.samples());
                    let (gain, offset) = (gains[channel], offsets[channel]);
                    let scaled = row.iter().map(|&value| physical(value, gain, offset));
                    out.values.fill(out.shape.index(channel, 0), row.len(), scaled);
                }
            }
            Layout::Interleaved => {
                for sample in 0..block.samples() {
                    let frame = values.run(block.shape.index(0, sample), block.channels());
                    let terms = frame.iter().zip(gains).zip(offsets);
                    let scaled =
                        terms.map(|((&value, &gain), &offset)| physical(value, gain, offset));
                    out.values.fill(out.shape.index(0, sample), frame.len(), scaled);
                }
            }
        }));
    }
    Ok(())
}

#[inline(always)]
fn physical(value: impl Into<f64>, gain: f64, offset: f64) -> f64 {
    value.into() * gain + offset
}
