//! Bursts of a rhythm, such as sleep spindles, found causally.
//!
//! Order-2 Butterworth filters give the band and a broad band around it. The activity of each is
//! its mean square over a trailing window of four cycles. The baseline is the exponential mean of
//! the band's log activity. A burst is a run above the lower threshold times the baseline, which
//! lasts long enough and somewhere exceeds the upper threshold while the band dominates the broad
//! one. Its bounds are moved back by the delay of the filter and the window.
//!
//! Samples that are flat or not finite end a run, and leave the baseline as it was.

mod activity;
mod baseline;
mod run;
mod settings;
mod stream;

pub use run::{Burst, Status};
pub use settings::Settings;
pub use stream::{BurstRecord, BurstStream};
