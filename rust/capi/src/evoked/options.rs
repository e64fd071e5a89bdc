//! The settings of an evoked response.

use eegtime_core::evoked::{self, Limits, Window};

use crate::call::Call;
use crate::settings::{self, Settings, given};
use crate::status::{Result, require};
use crate::{eegtime_band, eegtime_status};

/// The lowest and highest descriptors of a sweep that pass on one monitor.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_limits {
    /// In the samples' unit squared.
    pub activity: [f64; 2],
    /// In radians per second.
    pub mobility: [f64; 2],
    /// Hjorth's ratio.
    pub complexity: [f64; 2],
}

/// The settings of an `eegtime_evoked`. The arrays are copied, and need not outlive it.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_evoked_settings {
    /// Set by `eegtime_evoked_defaults`.
    pub size: usize,
    /// Nonzero to make noisy sweeps count for less. Default 0.
    pub weighted: u32,
    /// Nonzero, the default, to subtract from each sweep its mean within `baseline`.
    pub subtract_baseline: u32,
    /// Seconds from the event to a sweep's first sample. Default -0.1.
    pub tmin: f64,
    /// Seconds from the event to a sweep's last sample. Default 0.55.
    pub tmax: f64,
    /// In seconds; an infinite end is that of the sweep. Default {-INFINITY, 0}.
    pub baseline: [f64; 2],
    /// Where the response is looked for, likewise. Default {0, 0}, for 50 ms on.
    pub test_window: [f64; 2],
    /// A filter in front. Default 1 to 30 Hz.
    pub band: eegtime_band,
    /// The most seconds from an event to the start of the block that announces it. Default 1.
    pub max_delay: f64,
    /// Robust standard deviations from the median to the limits of artefact rejection; 0 for none.
    /// Default 3.5.
    pub gate: f64,
    /// Fixed limits in place of `gate`, one for each monitor. Default: none.
    pub limits: *const eegtime_limits,
    /// The length of `limits`.
    pub limit_count: usize,
    /// The channels on which artefacts are looked for. Default: none given, for all.
    pub monitors: *const usize,
    /// The length of `monitors`.
    pub monitor_count: usize,
    /// The channels that are tested for a response. Default: none given, for all.
    pub test_channels: *const usize,
    /// The length of `test_channels`.
    pub test_channel_count: usize,
    /// The largest peak-to-peak size that passes on a monitor. Default 0, for any.
    pub peak_to_peak: f64,
    /// The sequential test's rate of false alarms. Default 0.05.
    pub alpha: f64,
    /// The smallest peak that counts as a response. Default 0: the verdict is never "absent".
    pub min_amplitude: f64,
    /// The accepted sweeps after which the verdict is "inconclusive". Default 0, for no limit.
    pub max_sweeps: u64,
    /// Nonzero, the default, to take the verdict from all the tested channels together too.
    pub pooled: u64,
    /// Channels near the eyes, which stay watched however often they blink. Default: any may be.
    pub eye_channels: *const usize,
    /// The length of `eye_channels`.
    pub eye_channel_count: usize,
}

impl Settings for eegtime_evoked_settings {}

impl Default for eegtime_evoked_settings {
    fn default() -> Self {
        Self {
            size: 0,
            weighted: 0,
            subtract_baseline: 1,
            tmin: -0.1,
            tmax: 0.55,
            baseline: [f64::NEG_INFINITY, 0.0],
            test_window: [0.0; 2],
            band: eegtime_band { low: 1.0, high: 30.0, ..eegtime_band::ALL },
            max_delay: 1.0,
            gate: 3.5,
            limits: std::ptr::null(),
            limit_count: 0,
            monitors: std::ptr::null(),
            monitor_count: 0,
            test_channels: std::ptr::null(),
            test_channel_count: 0,
            peak_to_peak: 0.0,
            alpha: 0.05,
            min_amplitude: 0.0,
            max_sweeps: 0,
            pooled: 1,
            eye_channels: std::ptr::null(),
            eye_channel_count: 0,
        }
    }
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_defaults(
    settings: *mut eegtime_evoked_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

impl eegtime_evoked_settings {
    pub(super) unsafe fn to_core(
        self,
        call: &mut Call,
        channels: usize,
        sfreq: f64,
    ) -> Result<evoked::Settings> {
        let limits = list(call, "limits", (self.limits, self.limit_count), channels)?;
        let bounds = |it: &eegtime_limits| [it.activity, it.mobility, it.complexity];
        Ok(evoked::Settings {
            channels,
            window: self.window(sfreq)?,
            monitors: list(call, "monitors", (self.monitors, self.monitor_count), channels)?,
            limits: match limits {
                Some(limits) => Limits::Fixed(limits.iter().map(bounds).collect()),
                None => given(self.gate).map_or(Limits::Off, Limits::Learned),
            },
            peak_to_peak: given(self.peak_to_peak),
            weighted: self.weighted != 0,
            tested: list(
                call,
                "test_channels",
                (self.test_channels, self.test_channel_count),
                channels,
            )?,
            alpha: self.alpha,
            min_amplitude: given(self.min_amplitude),
            max_sweeps: given(self.max_sweeps),
        })
    }

    pub(super) unsafe fn options(
        self,
        call: &mut Call,
        channels: usize,
    ) -> Result<evoked::Options> {
        let eyes = (self.eye_channels, self.eye_channel_count);
        let mut options = evoked::Options::default();
        options.pooled = self.pooled != 0;
        options.eyes = list(call, "eye_channels", eyes, channels)?.unwrap_or_default();
        Ok(options)
    }

    fn window(&self, sfreq: f64) -> Result<Window> {
        let ends = |[start, end]: [f64; 2]| {
            ((start != f64::NEG_INFINITY).then_some(start), (end != f64::INFINITY).then_some(end))
        };
        let mut window = Window::new(sfreq, self.tmin, self.tmax)?;
        if self.subtract_baseline != 0 {
            let (start, end) = ends(self.baseline);
            window = window.with_baseline(start, end)?;
        }
        if let Some((start, end)) = given(self.test_window).map(ends) {
            window = window.with_test(start, end)?;
        }
        Ok(window)
    }
}

/// A copy of an array with at most one entry a channel, if one is given.
unsafe fn list<T: Copy>(
    call: &mut Call,
    name: &'static str,
    (pointer, count): (*const T, usize),
    channels: usize,
) -> Result<Option<Vec<T>>> {
    if pointer.is_null() && count == 0 {
        return Ok(None);
    }
    require!(
        (1..=channels).contains(&count),
        EEGTIME_ERROR_SIZE,
        "{name} must have from 1 to {channels} entries, got a count of {count}"
    );
    Ok(Some(call.read(name, pointer, count)?.to_vec()))
}
