//! All that decides an average and its verdict, offline or live.

use super::{Gate, Limits, Window};
use crate::Result;
use crate::error::require;
use crate::stats::{Pooled, Sequential};

/// How sweeps are judged, averaged and tested. Sizes are in the samples' unit.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The number of channels.
    pub channels: usize,
    /// The samples of a sweep.
    pub window: Window,
    /// The channels that the gate watches; all of them if `None`.
    pub monitors: Option<Vec<usize>>,
    /// The gate's limits on Hjorth's descriptors.
    pub limits: Limits,
    /// The largest peak-to-peak size that passes on a monitor.
    pub peak_to_peak: Option<f64>,
    /// Whether noisy sweeps count for less in the average.
    pub weighted: bool,
    /// The channels that the tests read; all of them if `None`.
    pub tested: Option<Vec<usize>>,
    /// The sequential test's rate of false alarms.
    pub alpha: f64,
    /// The smallest peak that counts as a response. Without one, the verdict is never absent.
    pub min_amplitude: Option<f64>,
    /// The accepted sweeps after which the verdict is inconclusive.
    pub max_sweeps: Option<u64>,
}

/// Further choices for an [`EvokedStream`](super::EvokedStream). Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether the verdict also comes from all the tested channels together. By default it does.
    pub pooled: bool,
    /// Channels near the eyes, which the gate goes on watching however often they show blinks.
    pub eyes: Vec<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self { pooled: true, eyes: Vec::new() }
    }
}

impl Settings {
    /// A learned gate and a test at α = 0.05, both on every channel.
    pub fn new(channels: usize, window: Window) -> Self {
        Self {
            channels,
            window,
            monitors: None,
            limits: Limits::Learned(3.5),
            peak_to_peak: None,
            weighted: false,
            tested: None,
            alpha: 0.05,
            min_amplitude: None,
            max_sweeps: None,
        }
    }

    /// A gate that has learned nothing yet.
    pub fn gate(&self) -> Result<Gate> {
        let monitors = self.chosen("monitor", self.monitors.as_deref())?;
        Gate::new(self.channels, &monitors, &self.limits, self.peak_to_peak)
    }

    /// A sequential test that has seen no sweep.
    pub fn sequential(&self) -> Result<Sequential> {
        Sequential::new(self.alpha, self.tested()?.len(), self.window.bins(), self.max_sweeps)
    }

    /// A pooled test that has seen no sweep.
    #[doc(hidden)]
    pub fn pooled(&self) -> Result<Pooled> {
        Pooled::new(&self.tested()?)
    }

    pub(super) fn tested(&self) -> Result<Vec<usize>> {
        self.chosen("test_channels", self.tested.as_deref())
    }

    fn chosen(&self, name: &str, given: Option<&[usize]>) -> Result<Vec<usize>> {
        let channels = self.channels;
        require!((1..=1 << 20).contains(&channels), "n_channels must be 1 to 2^20, got {channels}");
        let chosen = given.map_or_else(|| (0..channels).collect(), <[usize]>::to_vec);
        require!(
            !chosen.is_empty() && chosen.iter().all(|&channel| channel < channels),
            "{name} must name at least one channel, each under {channels}, got {chosen:?}"
        );
        Ok(chosen)
    }
}
