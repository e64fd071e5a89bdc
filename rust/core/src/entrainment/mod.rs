//! Whether, and when, a flicker captures the EEG. Both methods give one verdict a window, from all
//! the channels together.

mod background;
mod coherence;
mod fluctuation;
mod line;
mod spectrum;
mod stream;
mod thresholds;

pub use stream::{EntrainmentStream, Method, Verdict};
pub use thresholds::{Calibration, Switch, Thresholds};
