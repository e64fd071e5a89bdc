//! Wave analysis (Lloyd and Binnie 1972, after Leader et al. 1967).
//!
//! A sample is a maximum if it exceeds the n before it and is at least the n after it; minima
//! mirror this. Of consecutive like extrema the most extreme is kept, the earliest on ties. A wave
//! is a minimum, a maximum and a minimum, whose peak exceeds both troughs.
//!
//! A sample that is not finite is like an edge of the signal: the n samples on either side of it
//! are not labelled, and no wave spans it.

mod bands;
mod extrema;
mod joiner;
mod stream;

pub use bands::{Tally, Wavebands};
pub use joiner::Wave;
pub(crate) use stream::WIDEST;
pub use stream::{WaveRecord, WaveStream};
