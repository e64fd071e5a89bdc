//! Signal quality.

use eegtime_core::quality::{Finding, QualityStream, Verdict};

use crate::call::guarded;
use crate::epochs::Schedule;
use crate::settings::{self, Settings};
use crate::{eegtime_block, eegtime_status, handle};

/// A quality `reason`: it is good.
pub const EEGTIME_QUALITY_GOOD: u64 = 0;
/// A quality `reason`: a sample is not finite.
pub const EEGTIME_QUALITY_MISSING: u64 = 1;
/// A quality `reason`: it hardly varies.
pub const EEGTIME_QUALITY_FLAT: u64 = 2;
/// A quality `reason`: many samples sit at its extremes.
pub const EEGTIME_QUALITY_CLIPPED: u64 = 3;
/// A quality `reason`: it has far more hum than the other channels.
pub const EEGTIME_QUALITY_MAINS: u64 = 4;
/// A quality `reason`: it is far smaller than its neighbours.
pub const EEGTIME_QUALITY_LOW_AMPLITUDE: u64 = 5;
/// A quality `reason`: it alone has much fast activity.
pub const EEGTIME_QUALITY_NOISY: u64 = 6;
/// A quality `reason`: it alone jumps.
pub const EEGTIME_QUALITY_POPS: u64 = 7;
/// A quality `reason`: it alone has large waves under 1 Hz.
pub const EEGTIME_QUALITY_DRIFT: u64 = 8;
/// A quality `reason`: it is far larger than its neighbours.
pub const EEGTIME_QUALITY_HIGH_AMPLITUDE: u64 = 9;
/// A quality `reason`: it resembles none of its neighbours.
pub const EEGTIME_QUALITY_UNLIKE: u64 = 10;
/// A quality `reason`: a blink or a movement, which is no fault of the electrode.
pub const EEGTIME_QUALITY_ARTEFACT: u64 = 11;

/// Tells which channels are bad in each epoch, and why.
pub struct eegtime_quality {
    stream: QualityStream,
    schedule: Schedule,
    latest: Vec<Finding>,
    verdicts: Vec<Verdict>,
}

/// The settings of an `eegtime_quality`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_quality_settings {
    /// Set by `eegtime_quality_defaults`.
    pub size: usize,
    /// An epoch's length, in seconds. Default 2.
    pub epoch: f64,
    /// The standard deviation up to which an epoch is flat. Default 0; 0.5 suits microvolts.
    pub flat: f64,
}

impl Settings for eegtime_quality_settings {}

impl Default for eegtime_quality_settings {
    fn default() -> Self {
        Self { size: 0, epoch: 2.0, flat: 0.0 }
    }
}

/// What is found of one channel in one epoch.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_finding {
    /// The channel's index.
    pub channel: u64,
    /// The epoch's first sample.
    pub start: u64,
    /// The sample after its last.
    pub end: u64,
    /// An `EEGTIME_QUALITY_` value for this epoch.
    pub reason: u64,
    /// The same for the channel, by the 15 epochs that end with this one.
    pub verdict: u64,
    /// The standard deviation, without hum.
    pub amplitude: f64,
    /// The root mean square within about 1 Hz of 50 and 60 Hz.
    pub hum: f64,
    /// The largest correlation with a neighbour, from 1 to 40 Hz, or NaN.
    pub correlation: f64,
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_quality_defaults(
    settings: *mut eegtime_quality_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a judge of EEG channels in one unit, for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_quality_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_quality_settings,
    out: *mut *mut eegtime_quality,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        let stream = QualityStream::new(channels, sfreq, settings.epoch, settings.flat)?;
        Ok(eegtime_quality {
            schedule: Schedule::new(stream.epochs(), settings.epoch),
            latest: vec![Finding::default(); channels],
            verdicts: vec![Verdict::default(); channels],
            stream,
        })
    })
}

/// The capacity that serves any block of up to `samples` samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_quality_capacity(
    quality: *const eegtime_quality,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(quality, capacity, |it| {
        it.schedule.most(samples).saturating_mul(it.stream.channels())
    })
}

/// Takes the next samples, and writes `*count` records: every channel of the first epoch that they
/// complete, then of the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_quality_process(
    quality: *mut eegtime_quality,
    block: *const eegtime_block,
    out: *mut eegtime_finding,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let count = call.set("count", count, 0)?;
        let eegtime_quality { stream, schedule, latest, verdicts } = handle::get_mut(quality)?;
        let channels = stream.channels();
        let block = call.block(block, channels)?;
        let mut out = call.records("out", (out, capacity), schedule.due(&block) * channels)?;
        schedule.feed(block, |piece, samples| {
            if stream.process(piece, latest)? > 0 {
                stream.verdicts(verdicts)?;
                for (channel, (it, verdict)) in (0..).zip(latest.iter().zip(&*verdicts)) {
                    out.push(eegtime_finding {
                        channel,
                        start: samples.start,
                        end: samples.end,
                        reason: it.reason as u64,
                        verdict: verdict.reason as u64,
                        amplitude: it.amplitude,
                        hum: it.hum,
                        correlation: it.correlation,
                    });
                }
            }
            Ok(())
        })?;
        *count = out.count();
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_quality_reset(quality: *mut eegtime_quality) -> eegtime_status {
    handle::reset(quality, |it| {
        it.stream.reset();
        it.schedule.reset();
    })
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_quality_free(quality: *mut eegtime_quality) -> eegtime_status {
    handle::free(quality)
}
