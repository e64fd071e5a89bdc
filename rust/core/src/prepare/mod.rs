//! The steps that come before an analysis: weighted sums of channels, filtering without a phase
//! shift, and a change of rate. The causal filter is [`crate::filter::Filter`].
//!
//! [`ZeroPhaseFilter`] and [`Resampler`] need later samples, so their output trails their input.
//! `upcoming` says how much a block will give, and `drain` gives the rest once the signal has ended.
//!
//! ```
//! use eegtime_core::{Block, BlockMut, Layout, prepare::Resampler};
//!
//! let mut resampler = Resampler::new(1, 500.0, 100.0)?;
//! let mut out = vec![0.0; 200];
//! let (early, late) = out.split_at_mut(resampler.upcoming(1000));
//! let block = Block::channel_major(&[7_i16; 1000], 1)?;
//! resampler.process(block, &mut BlockMut::new(early, 1, Layout::ChannelMajor)?)?;
//! assert_eq!(resampler.remaining(), late.len());
//! resampler.drain(&mut BlockMut::new(late, 1, Layout::ChannelMajor)?)?;
//! assert_eq!(out, [7.0; 200]);
//! # Ok::<(), eegtime_core::Error>(())
//! ```

mod combiner;
mod resampler;
mod sinc;
mod zero_phase;

pub use combiner::{Combiner, Term};
pub use resampler::Resampler;
pub use zero_phase::ZeroPhaseFilter;
