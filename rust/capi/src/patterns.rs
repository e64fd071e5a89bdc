//! Transients as sequences of waves.

use eegtime_core::patterns::{Match, Pattern, PatternStream, Polarity, Step};

use crate::call::guarded;
use crate::settings::{self, Settings, choice};
use crate::{eegtime_block, eegtime_status, handle};

/// A pattern's `polarity`: its waves point up.
pub const EEGTIME_PATTERN_POSITIVE: u32 = 0;
/// A pattern's `polarity`: they point down.
pub const EEGTIME_PATTERN_NEGATIVE: u32 = 1;
/// A pattern's `polarity`: either way. Of overlapping matches, the taller is kept.
pub const EEGTIME_PATTERN_BOTH: u32 = 2;

/// Finds a sequence of waves in every channel.
pub struct eegtime_patterns(PatternStream);

/// A run of adjacent waves. Each pair is a least and a greatest value, both included; `INFINITY`
/// or `-INFINITY` leaves a side open, as is the default. Times are in seconds.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_pattern_step {
    /// Set by `eegtime_pattern_step_defaults`.
    pub size: usize,
    /// The time on each side that a peak or trough must stand out from. Default 0.02.
    pub half_window: f64,
    /// The edges of a causal filter, in hertz.
    pub band: [f64; 2],
    /// The peak minus the mean of the troughs.
    pub amplitude: [f64; 2],
    /// That over the median of the channel's latest 1,024 waves.
    pub relative_amplitude: [f64; 2],
    /// That over the mean of the two waves on either side.
    pub contrast: [f64; 2],
    /// From trough to trough.
    pub duration: [f64; 2],
    /// From the first trough to the peak.
    pub rise: [f64; 2],
    /// From the peak to the second trough.
    pub fall: [f64; 2],
    /// Minus the second derivative at the peak.
    pub sharpness: [f64; 2],
    /// The number of such waves in a row. Default 1 to 1.
    pub count: [f64; 2],
    /// The time that may pass since the step before. Default 0.
    pub gap: f64,
}

/// Copies a step's fields, which both types name alike.
macro_rules! copy_step {
    ($from:expr => $to:expr) => {
        copy_step!($from => $to; half_window, band, amplitude, relative_amplitude, contrast,
            duration, rise, fall, sharpness, count, gap)
    };
    ($from:expr => $to:expr; $($field:ident),+) => {{
        let (from, mut to) = ($from, $to);
        $(to.$field = from.$field;)+
        to
    }};
}

impl Settings for eegtime_pattern_step {}

impl Default for eegtime_pattern_step {
    fn default() -> Self {
        // SAFETY: it holds only numbers.
        copy_step!(Step::default() => unsafe { std::mem::zeroed::<Self>() })
    }
}

/// The settings of an `eegtime_patterns`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_patterns_settings {
    /// Set by `eegtime_patterns_defaults`.
    pub size: usize,
    /// The steps, which are copied.
    pub steps: *const eegtime_pattern_step,
    /// Their number, at least 1.
    pub step_count: usize,
    /// The least and the most seconds of the whole match.
    pub duration: [f64; 2],
    /// The same for its waves per second.
    pub frequency: [f64; 2],
    /// An `EEGTIME_PATTERN_` value. Default `EEGTIME_PATTERN_POSITIVE`.
    pub polarity: u32,
}

impl Settings for eegtime_patterns_settings {}

impl Default for eegtime_patterns_settings {
    fn default() -> Self {
        let Pattern { duration, frequency, .. } = Pattern::new(Vec::new());
        let (steps, polarity) = (std::ptr::null(), EEGTIME_PATTERN_POSITIVE);
        Self { size: 0, steps, step_count: 0, duration, frequency, polarity }
    }
}

/// A match on one channel. Times are in seconds.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_match {
    /// The channel's index.
    pub channel: u64,
    /// The number of its waves.
    pub count: u64,
    /// 1 if they point up, -1 if they point down.
    pub polarity: i64,
    /// The first trough.
    pub start: f64,
    /// The last trough.
    pub end: f64,
    /// The time of the sample that made it certain.
    pub confirmed: f64,
    /// The waves' mean amplitude.
    pub amplitude: f64,
}

impl From<Match> for eegtime_match {
    fn from(found: Match) -> Self {
        let Match { start, end, confirmed, amplitude, .. } = found;
        let (channel, count) = (found.channel as u64, found.count as u64);
        Self { channel, count, polarity: found.polarity.into(), start, end, confirmed, amplitude }
    }
}

/// Fills in a step that is any one wave. `size` is `sizeof *step`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_pattern_step_defaults(
    step: *mut eegtime_pattern_step,
    size: usize,
) -> eegtime_status {
    settings::defaults(step, size)
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_defaults(
    settings: *mut eegtime_patterns_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a matcher for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_patterns_settings,
    out: *mut *mut eegtime_patterns,
) -> eegtime_status {
    handle::new(channels, settings, out, |own, call| {
        let steps = settings::read_all(call, "steps", own.steps, own.step_count)?;
        let steps = steps.iter().map(|step| copy_step!(step => Step::default()));
        let mut pattern = Pattern::new(steps.collect());
        let polarities = [Polarity::Positive, Polarity::Negative, Polarity::Both];
        pattern.polarity = choice("polarity", own.polarity, &polarities)?;
        pattern.duration = own.duration;
        pattern.frequency = own.frequency;
        Ok(eegtime_patterns(PatternStream::new(channels, sfreq, pattern)?))
    })
}

/// The capacity that serves a flush, and any block of up to `samples` samples. That block needs no
/// less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_capacity(
    patterns: *const eegtime_patterns,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(patterns, capacity, |it| it.0.capacity(samples))
}

/// Takes the next samples, and writes the `*count` matches that they make certain. Each channel's
/// come in order of time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_process(
    patterns: *mut eegtime_patterns,
    block: *const eegtime_block,
    out: *mut eegtime_match,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stream) = (call.set("count", count, 0)?, &mut handle::get_mut(patterns)?.0);
        let block = call.block(block, stream.channels())?;
        let mut out = call.records("out", (out, capacity), stream.capacity(block.samples()))?;
        stream.process(block, |found| out.push(found.into()))?;
        *count = out.count();
        Ok(())
    })
}

/// Ends the signal, at a gap or for good, and writes the matches that were still waiting. The
/// medians stay, and times carry on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_flush(
    patterns: *mut eegtime_patterns,
    out: *mut eegtime_match,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stream) = (call.set("count", count, 0)?, &mut handle::get_mut(patterns)?.0);
        let mut out = call.records("out", (out, capacity), stream.capacity(0))?;
        stream.flush(|found| out.push(found.into()));
        *count = out.count();
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_reset(patterns: *mut eegtime_patterns) -> eegtime_status {
    handle::reset(patterns, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_patterns_free(patterns: *mut eegtime_patterns) -> eegtime_status {
    handle::free(patterns)
}
