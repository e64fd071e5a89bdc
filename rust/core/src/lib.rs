//! Per-sample kernels for time-domain EEG analysis, on any number of channels.
//!
//! A stream is built once, which allocates all that it needs. Its `process` then reads a
//! [`Block`] in place and writes to the caller's buffer. It never allocates, locks or starts a
//! thread, and how the samples are cut into blocks does not change the output.
//!
//! ```
//! use eegtime_core::{Block, Epochs, hjorth::{Descriptors, HjorthStream}};
//!
//! let mut stream = HjorthStream::new(2, Epochs::new(250.0, 1.0, 1.0)?)?;
//! let frames: Vec<i16> = (0..500).map(|i| (i * 7 % 31) as i16).collect();
//! let mut out = [Descriptors::default(); 2];
//! let epochs = stream.process(Block::interleaved(&frames, 2)?, &mut out)?;
//! assert_eq!(epochs, 1);
//! assert!(out[0].activity > 0.0);
//! # Ok::<(), eegtime_core::Error>(())
//! ```

#[doc(hidden)]
pub mod batch;
mod block;
mod bounded;
pub mod bursts;
pub mod entrainment;
mod epochs;
mod error;
pub mod evoked;
pub mod filter;
pub mod hardware;
pub mod hjorth;
pub mod kernel;
mod memory;
pub mod models;
pub mod packed;
pub mod patterns;
pub mod predict;
pub mod prepare;
pub mod quality;
mod rows;
mod simd;
pub mod stats;
mod tile;
pub mod track;
pub mod waves;

pub use block::{Block, BlockMut, Layout, Sample};
pub use epochs::Epochs;
pub use error::{Error, Result};
pub use simd::Level;
