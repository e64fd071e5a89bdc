//! Evoked responses that survive artefacts (Lloyd and Binnie 1972; Anliker et al. 1973).
//!
//! Each sweep is [measured](measure), judged by a [`Gate`] and, if it passes, given to an
//! [`Averager`], whose evidence feeds a [sequential test](crate::stats::Sequential).
//! [`EvokedStream`] does all of that as the samples arrive.
//!
//! ```
//! use eegtime_core::Block;
//! use eegtime_core::evoked::{EvokedStream, Outcome, Reason, Report, Settings, Window};
//!
//! let window = Window::new(250.0, -0.1, 0.55)?.with_baseline(None, Some(0.0))?;
//! let mut stream = EvokedStream::new(&Settings::new(2, window), Default::default(), 1.0)?;
//! let frames: Vec<i16> = (0..2000).map(|i| (i * 7 % 31) as i16).collect();
//! let mut outcomes = [Outcome::default(); 2];
//! let block = Block::interleaved(&frames, 2)?;
//! assert_eq!(stream.process(block, &[10, 990], &mut Report::new(&mut outcomes))?, 1);
//! assert_eq!(outcomes[0].reason, Reason::Edge);
//! # Ok::<(), eegtime_core::Error>(())
//! ```

mod accumulate;
mod averager;
mod detector;
mod gate;
mod measure;
mod outcome;
mod recent;
mod robust;
mod settings;
mod stream;
mod sweeps;
mod taps;
mod window;
mod zero_phase;

pub use averager::{Averager, Running};
pub use detector::combined_p_value;
pub use gate::{Bounds, Gate, Limits};
pub use measure::{Measures, measure};
pub use outcome::{Outcome, Reason, Report};
pub use robust::typical_activity;
pub use settings::{Options, Settings};
pub use stream::EvokedStream;
pub use sweeps::Sweeps;
pub use window::Window;
pub use zero_phase::filter_both_ways;
