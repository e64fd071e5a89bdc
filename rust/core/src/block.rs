//! Borrowed views of samples: any of four types, channel-major or interleaved.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::Result;
use crate::error::{holds, require};
use crate::memory::{Grid, Room, Values};

pub(crate) use sealed::{Load, Samples};

mod sealed {
    use crate::memory::Values;
    use crate::simd::Vector;

    #[derive(Clone, Copy, Debug)]
    pub enum Samples<'a> {
        F64(Values<'a, f64>),
        F32(Values<'a, f32>),
        I32(Values<'a, i32>),
        I16(Values<'a, i16>),
    }

    pub trait Load: Copy + Default + Into<f64> {
        fn wrap(values: Values<'_, Self>) -> Samples<'_>;
        /// The first `V::LANES` values, widened.
        fn load<V: Vector>(values: &[Self]) -> V;
    }
}

/// A type that kernels read in place: `f64`, `f32`, `i32` or `i16`.
pub trait Sample: Load {}

macro_rules! sample {
    ($type:ty, $variant:ident, $load:ident) => {
        impl Sample for $type {}
        impl Load for $type {
            fn wrap(values: Values<'_, Self>) -> Samples<'_> {
                Samples::$variant(values)
            }
            #[inline(always)]
            fn load<V: crate::simd::Vector>(values: &[Self]) -> V {
                V::$load(values)
            }
        }
    };
}
sample!(f64, F64, load);
sample!(f32, F32, load_f32);
sample!(i32, I32, load_i32);
sample!(i16, I16, load_i16);

/// Evaluates `$body` with `$values` bound to the block's [`Values`], whatever its type.
macro_rules! with_values {
    ($block:expr, |$values:ident| $body:expr) => {
        match $block.values {
            $crate::block::Samples::F64($values) => $body,
            $crate::block::Samples::F32($values) => $body,
            $crate::block::Samples::I32($values) => $body,
            $crate::block::Samples::I16($values) => $body,
        }
    };
}
pub(crate) use with_values;

/// Which axis is contiguous in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Each channel's samples lie together.
    ChannelMajor,
    /// Each instant's channels lie together.
    Interleaved,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub channels: usize,
    pub samples: usize,
    pub layout: Layout,
    /// Elements from one contiguous row to the next.
    pub stride: usize,
}

impl Shape {
    fn dense(layout: Layout, channels: usize, elements: usize) -> Result<Self> {
        require!(
            channels > 0 && elements.is_multiple_of(channels),
            "a buffer of {elements} values cannot be shared equally among {channels} channels"
        );
        let samples = elements / channels;
        let stride = if layout == Layout::ChannelMajor { samples } else { channels };
        Ok(Self { channels, samples, layout, stride })
    }

    /// Elements from the first to the last, inclusive.
    fn span(&self) -> usize {
        let (rows, width) = match self.layout {
            Layout::ChannelMajor => (self.channels, self.samples),
            Layout::Interleaved => (self.samples, self.channels),
        };
        if rows == 0 || width == 0 {
            return 0;
        }
        (rows - 1).saturating_mul(self.stride).saturating_add(width)
    }

    #[inline(always)]
    pub fn index(&self, channel: usize, sample: usize) -> usize {
        match self.layout {
            Layout::ChannelMajor => channel * self.stride + sample,
            Layout::Interleaved => sample * self.stride + channel,
        }
    }

    /// `rows` rows of `width` elements, of which the first is at this channel and sample.
    #[inline(always)]
    pub fn grid(&self, (channel, sample): (usize, usize), rows: usize, width: usize) -> Grid {
        Grid { first: self.index(channel, sample), rows, width, stride: self.stride }
    }
}

/// Samples to read, shaped (channels, samples).
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    pub(crate) values: Samples<'a>,
    pub(crate) shape: Shape,
}

impl<'a> Block<'a> {
    /// All of one channel, then all of the next.
    pub fn channel_major<T: Sample>(values: &'a [T], channels: usize) -> Result<Self> {
        let shape = Shape::dense(Layout::ChannelMajor, channels, values.len())?;
        Ok(Self { values: T::wrap(Values::new(values)), shape })
    }

    /// Every channel at one instant, then at the next.
    pub fn interleaved<T: Sample>(values: &'a [T], channels: usize) -> Result<Self> {
        let shape = Shape::dense(Layout::Interleaved, channels, values.len())?;
        Ok(Self { values: T::wrap(Values::new(values)), shape })
    }

    /// Part of a larger buffer, whose contiguous rows start `stride` elements apart.
    pub fn strided<T: Sample>(
        values: &'a [T],
        (channels, samples): (usize, usize),
        layout: Layout,
        stride: usize,
    ) -> Result<Self> {
        let shape = Shape { channels, samples, layout, stride };
        holds(shape.span(), values.len())?;
        Ok(Self { values: T::wrap(Values::new(values)), shape })
    }

    /// As [`Self::strided`], for a buffer whose gaps are not ours to borrow. Another thread may
    /// write to them meanwhile, as it does when it fills the rest of a ring buffer.
    ///
    /// # Safety
    /// `first` must be aligned and not null, and all the rows must lie in one allocation. For `'a`
    /// their samples must be initialised, and nothing may write to them.
    #[allow(unsafe_code)]
    pub unsafe fn from_raw_parts<T: Sample + 'a>(
        first: *const T,
        (channels, samples): (usize, usize),
        layout: Layout,
        stride: usize,
    ) -> Self {
        let shape = Shape { channels, samples, layout, stride };
        // SAFETY: the contract is passed on.
        Self { values: T::wrap(unsafe { Values::from_raw_parts(first, shape.span()) }), shape }
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.shape.channels
    }

    /// The number of samples in each channel.
    pub fn samples(&self) -> usize {
        self.shape.samples
    }

    /// Which axis is contiguous.
    pub fn layout(&self) -> Layout {
        self.shape.layout
    }

    /// Some of the channels and samples, without a copy.
    ///
    /// # Panics
    /// If a range reaches past the block.
    #[must_use]
    pub fn slice(&self, channels: Range<usize>, samples: Range<usize>) -> Self {
        assert!(channels.end <= self.channels() && samples.end <= self.samples());
        let shape = Shape { channels: channels.len(), samples: samples.len(), ..self.shape };
        let first = self.shape.index(channels.start, samples.start);
        let values = with_values!(self, |values| Load::wrap(values.skip(first)));
        Self { values, shape }
    }
}

/// A buffer for one result per sample, shaped (channels, samples).
#[derive(Debug)]
pub struct BlockMut<'a> {
    pub(crate) values: Room<'a>,
    pub(crate) shape: Shape,
}

impl<'a> BlockMut<'a> {
    /// A view of the whole of `values`.
    pub fn new(values: &'a mut [f64], channels: usize, layout: Layout) -> Result<Self> {
        Ok(Self { shape: Shape::dense(layout, channels, values.len())?, values: Room::new(values) })
    }

    /// The same for memory that need not be initialised. A kernel never reads it, and one that
    /// succeeds has written as many samples of each channel as it says.
    pub fn uninit(
        values: &'a mut [MaybeUninit<f64>],
        channels: usize,
        layout: Layout,
    ) -> Result<Self> {
        Ok(Self {
            shape: Shape::dense(layout, channels, values.len())?,
            values: Room::uninit(values),
        })
    }

    /// All but the first `samples` of each channel, for results that follow earlier ones.
    ///
    /// # Panics
    /// If there are fewer.
    #[must_use]
    pub fn after(self, samples: usize) -> Self {
        let rest = self.shape.samples.checked_sub(samples).expect("the buffer is too short");
        let values = self.values.skip(self.shape.index(0, samples));
        Self { values, shape: Shape { samples: rest, ..self.shape } }
    }

    /// Refuses a buffer that has no room for a result of every sample of `input`.
    pub(crate) fn check_fits(&self, input: &Block) -> Result<()> {
        self.check_room(input.channels(), input.samples())
    }

    /// Refuses a buffer that has other channels, or no room for this many samples of each.
    pub(crate) fn check_room(&self, channels: usize, samples: usize) -> Result<()> {
        crate::error::same_channels(self.shape.channels, channels)?;
        holds(channels.saturating_mul(samples), channels * self.shape.samples)
    }
}
