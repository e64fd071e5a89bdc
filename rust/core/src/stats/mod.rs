//! The tests for a response: Hotelling's T², its sequential form, and a test that pools channels.

mod distribution;
mod hotelling;
pub(crate) mod matrix;
mod pooled;
mod sequential;

pub use distribution::hotelling_tail;
pub(crate) use distribution::ln_f_tail;
pub(crate) use hotelling::{Hotelling, MAX_BINS};
#[doc(hidden)]
pub use pooled::{Bins, Pooled};
pub use sequential::{Evidence, Sequential, Verdict};

/// The standard deviation of normal values over their median absolute deviation.
pub(crate) const NORMAL_SCALE: f64 = 1.482_602_218_505_602;
