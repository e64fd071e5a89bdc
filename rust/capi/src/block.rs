//! The caller's samples, and buffers for one result a sample.

use std::ffi::c_void;

use eegtime_core::{Block, BlockMut, Layout, Sample};

use crate::call::{Call, check_pointer};
use crate::settings::{choice, given};
use crate::status::{Result, require};

/// A block's `format`: `int16_t`.
pub const EEGTIME_INT16: u32 = 1;
/// A block's `format`: `int32_t`.
pub const EEGTIME_INT32: u32 = 2;
/// A block's `format`: `float`.
pub const EEGTIME_FLOAT32: u32 = 3;
/// A block's `format`: `double`.
pub const EEGTIME_FLOAT64: u32 = 4;

/// A block's `layout`: every channel at one instant, then at the next.
pub const EEGTIME_INTERLEAVED: u32 = 0;
/// A block's `layout`: all of one channel, then all of the next.
pub const EEGTIME_CHANNEL_MAJOR: u32 = 1;

const LAYOUTS: [Layout; 2] = [Layout::Interleaved, Layout::ChannelMajor];

/// Samples, which are read in place. Results for each sample come in the same layout, without gaps.
///
/// Nothing may write to these samples during a call. Another thread may write to the rest of the
/// buffer, also to the values that `stride` passes over, as those are never touched.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_block {
    /// The first sample of the first channel, in this machine's byte order.
    pub data: *const c_void,
    /// The size of the buffer from `data` on. It must hold all that the other fields describe.
    pub bytes: usize,
    /// The number of channels.
    pub channels: usize,
    /// The number of samples in each channel, which may be 0.
    pub samples: usize,
    /// Values from one frame to the next (from one channel to the next if channel-major), so that
    /// status words can be passed over; 0 if there are no gaps.
    pub stride: usize,
    /// `EEGTIME_INT16`, `EEGTIME_INT32`, `EEGTIME_FLOAT32` or `EEGTIME_FLOAT64`.
    pub format: u32,
    /// `EEGTIME_INTERLEAVED` or `EEGTIME_CHANNEL_MAJOR`.
    pub layout: u32,
}

impl Call {
    /// The caller's block, which must have this many channels.
    pub(crate) unsafe fn block<'a>(
        &mut self,
        block: *const eegtime_block,
        channels: usize,
    ) -> Result<Block<'a>> {
        check_pointer("block", block)?;
        let block = block.read();
        require!(
            block.channels == channels,
            EEGTIME_ERROR_CHANNELS,
            "block.channels must be {channels}, got {}",
            block.channels
        );
        require!(
            (EEGTIME_INT16..=EEGTIME_FLOAT64).contains(&block.format),
            EEGTIME_ERROR_ARGUMENT,
            "block.format must be EEGTIME_INT16, _INT32, _FLOAT32 or _FLOAT64, got {}",
            block.format
        );
        match block.format {
            EEGTIME_INT16 => self.view::<i16>(&block),
            EEGTIME_INT32 => self.view::<i32>(&block),
            EEGTIME_FLOAT32 => self.view::<f32>(&block),
            _ => self.view::<f64>(&block),
        }
    }

    unsafe fn view<'a, T: Sample + 'a>(&mut self, block: &eegtime_block) -> Result<Block<'a>> {
        let eegtime_block { data, bytes, channels, samples, stride, layout, .. } = *block;
        let layout = choice("block.layout", layout, &LAYOUTS)?;
        let (rows, width) = match layout {
            Layout::Interleaved => (samples, channels),
            Layout::ChannelMajor => (channels, samples),
        };
        let stride = given(stride).unwrap_or(width);
        require!(
            stride >= width,
            EEGTIME_ERROR_ARGUMENT,
            "block.stride must be 0 or at least {width}, got {stride}"
        );
        // A stride that is never taken is bounded by no buffer, and could overflow an index.
        let stride = if rows > 1 && width > 0 { stride } else { width };
        let span =
            if rows == 0 { 0 } else { (rows - 1).saturating_mul(stride).saturating_add(width) };
        let needed = span.saturating_mul(size_of::<T>());
        require!(
            needed <= bytes,
            EEGTIME_ERROR_SIZE,
            "block.bytes must be at least {needed} for {samples} samples of {channels} channels, \
             got {bytes}"
        );
        if span == 0 || samples == 0 {
            return Ok(Block::strided::<T>(&[], (channels, samples), layout, stride)?);
        }
        self.reserve("block.data", data.cast::<T>(), span)?;
        Ok(Block::from_raw_parts(data.cast::<T>(), (channels, samples), layout, stride))
    }

    /// A buffer for one result for each value of the block.
    pub(crate) unsafe fn like<'a>(
        &mut self,
        name: &'static str,
        buffer: (*mut f64, usize),
        block: &Block,
    ) -> Result<BlockMut<'a>> {
        self.shaped(name, buffer, (block.channels(), block.samples()), block.layout())
    }

    /// A buffer for results shaped (channels, samples).
    pub(crate) unsafe fn shaped<'a>(
        &mut self,
        name: &'static str,
        buffer: (*mut f64, usize),
        (channels, samples): (usize, usize),
        layout: Layout,
    ) -> Result<BlockMut<'a>> {
        let room = self.records(name, buffer, channels.saturating_mul(samples))?.room();
        Ok(BlockMut::uninit(room, channels, layout)?)
    }

    /// A buffer for as many of the remaining samples as fit. One that fits none is refused.
    pub(crate) unsafe fn rest<'a>(
        &mut self,
        buffer: (*mut f64, usize),
        (channels, remaining): (usize, usize),
        layout: u32,
    ) -> Result<BlockMut<'a>> {
        let samples = remaining.min((buffer.1 / channels).max(1));
        self.shaped("out", buffer, (channels, samples), choice("layout", layout, &LAYOUTS)?)
    }
}
