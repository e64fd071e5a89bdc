//! Transients as sequences of waves, matched as a regular expression matches letters (Lloyd and
//! Binnie 1972).
//!
//! Each step of a pattern takes as many adjacent waves as it can while the rest still matches.
//! Matches of one polarity do not overlap: the earliest wins. Between polarities, the taller wins.

mod matcher;
mod median;
mod pattern;
mod rivals;
mod sequence;
mod stream;
mod whole;

pub use pattern::{Match, Pattern, Polarity, Range, Step};
pub use stream::{MatchRecord, PatternStream};
#[doc(hidden)]
pub use {sequence::Measured, whole::match_channel};
