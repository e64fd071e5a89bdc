//! Which channels and stretches are bad, and why.
//!
//! A [`Meter`] measures each channel's epoch. A [`Judge`] compares it with the other channels, with
//! the channel's own past and with its neighbours. [`verdicts`] then judges each channel as a whole.

mod judge;
mod meter;
mod neighbours;
mod stream;
mod verdict;

#[doc(hidden)]
pub use judge::Judge;
#[doc(hidden)]
pub use meter::{Measures, Meter};
pub use stream::{QualityStream, RECENT};
pub use verdict::{Verdict, verdicts};

use serde::{Deserialize, Serialize};

/// With fewer usable channels than this, none is compared with the others.
pub const FEWEST_CHANNELS: usize = 8;

/// Why an epoch is bad. The first that holds is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reason {
    /// It is not.
    #[default]
    Good,
    /// A sample is not finite.
    Missing,
    /// It hardly varies.
    Flat,
    /// Many samples sit at its extremes.
    Clipped,
    /// It has far more hum than the other channels.
    Mains,
    /// It is far smaller than its neighbours.
    LowAmplitude,
    /// It alone has much fast activity.
    Noisy,
    /// It alone jumps.
    Pops,
    /// It alone has large waves under 1 Hz.
    Drift,
    /// It is far larger than its neighbours.
    HighAmplitude,
    /// It resembles none of its neighbours.
    Unlike,
    /// A blink or a movement, say, which is no fault of the electrode.
    Artefact,
}

impl Reason {
    /// All, in the order of their numbers.
    pub const ALL: &[Self] = &[
        Self::Good,
        Self::Missing,
        Self::Flat,
        Self::Clipped,
        Self::Mains,
        Self::LowAmplitude,
        Self::Noisy,
        Self::Pops,
        Self::Drift,
        Self::HighAmplitude,
        Self::Unlike,
        Self::Artefact,
    ];

    /// In a technician's words; empty if it is good.
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "",
            Self::Missing => "missing",
            Self::Flat => "flat",
            Self::Clipped => "clipped",
            Self::Mains => "mains",
            Self::LowAmplitude => "low amplitude",
            Self::Noisy => "noisy",
            Self::Pops => "pops",
            Self::Drift => "drift",
            Self::HighAmplitude => "high amplitude",
            Self::Unlike => "unlike its neighbours",
            Self::Artefact => "artefact",
        }
    }
}

/// One epoch of one channel.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// Why it is bad.
    pub reason: Reason,
    /// Its standard deviation, without hum.
    pub amplitude: f64,
    /// Its root mean square within about 1 Hz of 50 and 60 Hz.
    pub hum: f64,
    /// Its largest correlation with a neighbour, from 1 to 40 Hz. NaN if it or they are unusable.
    pub correlation: f64,
}
