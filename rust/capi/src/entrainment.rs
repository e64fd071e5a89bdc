//! The entrainment detectors.

use eegtime_core::entrainment::{Calibration, EntrainmentStream, Method, Thresholds, Verdict};

use crate::call::guarded;
use crate::epochs::{AT_ONCE, Schedule};
use crate::settings::{self, Settings, choice, given};
use crate::status::{Result, require};
use crate::{eegtime_block, eegtime_status, handle};

/// An entrainment `method`: a test for a steady line.
pub const EEGTIME_METHOD_COHERENCE: u32 = 0;
/// An entrainment `method`: the fluctuation of a frequency discriminator's output.
pub const EEGTIME_METHOD_DISCRIMINATOR: u32 = 1;

/// Detects photic driving, from all the channels together.
pub struct eegtime_entrainment {
    stream: EntrainmentStream,
    schedule: Schedule,
}

/// The settings of an `eegtime_entrainment`. Those of the other method are not read.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_entrainment_settings {
    /// Set by `eegtime_entrainment_defaults`.
    pub size: usize,
    /// `EEGTIME_METHOD_COHERENCE`, the default, or `EEGTIME_METHOD_DISCRIMINATOR`.
    pub method: u32,
    /// The flicker's frequency, in hertz. It has no default.
    pub frequency: f64,
    /// A window's length, in seconds. Default 4.
    pub window: f64,
    /// Seconds between windows. Default 0, for 0.5 with coherence and 0.1 with the discriminator.
    pub step: f64,
    /// Coherence: the multiples of the frequency to test, counting itself. Default 2.
    pub harmonics: usize,
    /// Coherence: the largest share of windows that noise may flag. Default 0.005.
    pub false_alarm: f64,
    /// Discriminator: the width of its band, in hertz. Default 1.5.
    pub bandwidth: f64,
    /// Discriminator: the fluctuation, in hertz, under which entrainment begins and over which it
    /// ends. Give these or `baseline`.
    pub thresholds: [f64; 2],
    /// Discriminator: the first seconds, without a stimulus, to learn the thresholds from.
    pub baseline: f64,
}

impl Settings for eegtime_entrainment_settings {}

impl Default for eegtime_entrainment_settings {
    fn default() -> Self {
        Self {
            size: 0,
            method: EEGTIME_METHOD_COHERENCE,
            frequency: 0.0,
            window: 4.0,
            step: 0.0,
            harmonics: 2,
            false_alarm: 0.005,
            bandwidth: 1.5,
            thresholds: [0.0; 2],
            baseline: 0.0,
        }
    }
}

impl eegtime_entrainment_settings {
    /// The method, and its usual step.
    fn method(&self) -> Result<(Method, f64)> {
        let Self { harmonics, false_alarm, bandwidth, thresholds, baseline, .. } = *self;
        if choice("method", self.method, &[true, false])? {
            return Ok((Method::Coherence { harmonics, false_alarm }, 0.5));
        }
        require!(
            given(thresholds).is_some() != given(baseline).is_some(),
            EEGTIME_ERROR_ARGUMENT,
            "the discriminator must have one of thresholds and baseline, got {thresholds:?} and \
             {baseline}"
        );
        let calibration = match given(thresholds) {
            Some([low, high]) => Calibration::Given(Thresholds { low, high }),
            None => Calibration::Baseline(baseline),
        };
        Ok((Method::Discriminator { bandwidth, calibration }, 0.1))
    }
}

/// What one window shows. The measures are NaN if no channel could be measured.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_entrainment_window {
    /// The window's first sample.
    pub start: u64,
    /// The sample after its last.
    pub end: u64,
    /// Higher is more entrained: -log10(p) for coherence, else minus the fluctuation.
    pub score: f64,
    /// The discriminator's fluctuation, in hertz; NaN for coherence.
    pub fluctuation: f64,
    /// The discriminator's mean deviation from the frequency, in hertz; NaN for coherence.
    pub deviation: f64,
    /// 1 if the EEG is entrained, else 0.
    pub entrained: u64,
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_entrainment_defaults(
    settings: *mut eegtime_entrainment_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a detector for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_entrainment_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_entrainment_settings,
    out: *mut *mut eegtime_entrainment,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        let (method, usual) = settings.method()?;
        let (window, step) = (settings.window, given(settings.step).unwrap_or(usual));
        let stream =
            EntrainmentStream::new(channels, sfreq, settings.frequency, (window, step), method)?;
        Ok(eegtime_entrainment { schedule: Schedule::new(stream.windows(), step), stream })
    })
}

/// The capacity that serves any block of up to `samples` samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_entrainment_capacity(
    entrainment: *const eegtime_entrainment,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(entrainment, capacity, |it| it.schedule.most(samples))
}

/// Takes the next samples, and writes the `*count` windows that they complete.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_entrainment_process(
    entrainment: *mut eegtime_entrainment,
    block: *const eegtime_block,
    out: *mut eegtime_entrainment_window,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let count = call.set("count", count, 0)?;
        let eegtime_entrainment { stream, schedule } = handle::get_mut(entrainment)?;
        let block = call.block(block, stream.channels())?;
        let mut out = call.records("out", (out, capacity), schedule.due(&block))?;
        schedule.feed(block, |piece, samples| {
            let mut latest = [Verdict::default(); AT_ONCE];
            let windows = stream.process(piece, &mut latest)?;
            for it in &latest[..windows] {
                out.push(eegtime_entrainment_window {
                    start: samples.start,
                    end: samples.end,
                    score: it.score,
                    fluctuation: it.fluctuation,
                    deviation: it.deviation,
                    entrained: it.entrained.into(),
                });
            }
            Ok(())
        })?;
        *count = out.count();
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_entrainment_reset(
    entrainment: *mut eegtime_entrainment,
) -> eegtime_status {
    handle::reset(entrainment, |it| {
        it.stream.reset();
        it.schedule.reset();
    })
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_entrainment_free(
    entrainment: *mut eegtime_entrainment,
) -> eegtime_status {
    handle::free(entrainment)
}
