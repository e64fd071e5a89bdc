//! Bursts of a rhythm, such as sleep spindles.

use eegtime_core::bursts::{self as core, Burst, BurstStream};

use crate::call::guarded;
use crate::settings::{self, Settings, given};
use crate::{eegtime_block, eegtime_status, handle};

/// A burst's `status`: it has just met every condition, and goes on. Its end, amplitude and
/// frequency are those so far. One of the other two reports follows.
pub const EEGTIME_BURST_DETECTED: u64 = 0;
/// A burst's `status`: it is over.
pub const EEGTIME_BURST_FINISHED: u64 = 1;
/// A burst's `status`: it has outlasted the longest duration, so it was no burst after all.
pub const EEGTIME_BURST_TOO_LONG: u64 = 2;

/// Finds the bursts of every channel, against a baseline that adapts.
pub struct eegtime_bursts(BurstStream);

/// The settings of an `eegtime_bursts`. The defaults find sleep spindles.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_bursts_settings {
    /// Set by `eegtime_bursts_defaults`.
    pub size: usize,
    /// The band's lower edge, in hertz. Default 11.
    pub low: f64,
    /// Its upper edge. Default 16.
    pub high: f64,
    /// The activity, in baselines, that a burst stays above. Default 3.
    pub lower_threshold: f64,
    /// That which it must reach. Default 5.
    pub upper_threshold: f64,
    /// The least seconds. Default 0, for 0.55 in the default band and as many cycles of another.
    pub shortest: f64,
    /// The most seconds. Default 0, for 3, or as many cycles of a slower band.
    pub longest: f64,
    /// The share of a broad band's activity that the band must reach. Default 0.7.
    pub relative_power: f64,
    /// The baseline's time constant, in seconds. Default 120.
    pub baseline: f64,
}

impl Settings for eegtime_bursts_settings {}

impl Default for eegtime_bursts_settings {
    fn default() -> Self {
        let usual = core::Settings::default();
        Self {
            size: 0,
            low: usual.band[0],
            high: usual.band[1],
            lower_threshold: usual.thresholds[0],
            upper_threshold: usual.thresholds[1],
            shortest: 0.0,
            longest: 0.0,
            relative_power: usual.relative_power,
            baseline: usual.baseline,
        }
    }
}

/// A report of a burst. Times count in samples.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_burst {
    /// The channel's index.
    pub channel: u64,
    /// An `EEGTIME_BURST_` value.
    pub status: u64,
    /// The samples that had come when it was detected.
    pub detected: u64,
    /// When it began.
    pub start: f64,
    /// When it ended.
    pub end: f64,
    /// From peak to trough, where it is strongest.
    pub amplitude: f64,
    /// In hertz.
    pub frequency: f64,
}

impl From<Burst> for eegtime_burst {
    fn from(burst: Burst) -> Self {
        let Burst { channel, status, detected, start, end, amplitude, frequency, .. } = burst;
        let (channel, status) = (channel as u64, status as u64);
        Self { channel, status, detected, start, end, amplitude, frequency }
    }
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_defaults(
    settings: *mut eegtime_bursts_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a detector for `sfreq` samples per second, in any unit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_bursts_settings,
    out: *mut *mut eegtime_bursts,
) -> eegtime_status {
    handle::new(channels, settings, out, |own, _| {
        let mut settings = core::Settings::default();
        settings.band = [own.low, own.high];
        settings.thresholds = [own.lower_threshold, own.upper_threshold];
        settings.shortest = given(own.shortest);
        settings.longest = given(own.longest);
        settings.relative_power = own.relative_power;
        settings.baseline = own.baseline;
        Ok(eegtime_bursts(BurstStream::new(channels, sfreq, &settings)?))
    })
}

/// The capacity that serves any block of up to `samples` samples. That block needs no less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_capacity(
    bursts: *const eegtime_bursts,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(bursts, capacity, |it| it.0.capacity(samples))
}

/// Takes the next samples, and writes `*count` reports. Each channel's come in order of time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_process(
    bursts: *mut eegtime_bursts,
    block: *const eegtime_block,
    out: *mut eegtime_burst,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stream) = (call.set("count", count, 0)?, &mut handle::get_mut(bursts)?.0);
        let block = call.block(block, stream.channels())?;
        let mut out = call.records("out", (out, capacity), stream.capacity(block.samples()))?;
        stream.process(block, |burst| out.push(burst.into()))?;
        *count = out.count();
        Ok(())
    })
}

/// Ends the signal, at a gap or for good, and finishes the bursts that have been detected. It
/// needs a capacity of one for each channel. The baselines stay, and sample numbers carry on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_flush(
    bursts: *mut eegtime_bursts,
    out: *mut eegtime_burst,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stream) = (call.set("count", count, 0)?, &mut handle::get_mut(bursts)?.0);
        let mut out = call.records("out", (out, capacity), stream.channels())?;
        stream.flush(|burst| out.push(burst.into()));
        *count = out.count();
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_reset(bursts: *mut eegtime_bursts) -> eegtime_status {
    handle::reset(bursts, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_bursts_free(bursts: *mut eegtime_bursts) -> eegtime_status {
    handle::free(bursts)
}
