//! What an evoked response reports.

use std::mem::offset_of;

use eegtime_core::evoked::Outcome;

/// A sweep's `reason`: it is in the average.
pub const EEGTIME_SWEEP_ACCEPTED: u32 = 0;
/// A sweep's `reason`: it reaches before the first sample or past the last.
pub const EEGTIME_SWEEP_EDGE: u32 = 1;
/// A sweep's `reason`: it reaches into a gap.
pub const EEGTIME_SWEEP_GAP: u32 = 2;
/// A sweep's `reason`: its event was announced more than `max_delay` after it happened.
pub const EEGTIME_SWEEP_LATE: u32 = 3;
/// A sweep's `reason`: there were too few earlier sweeps to judge it by.
pub const EEGTIME_SWEEP_LEARNING: u32 = 4;
/// A sweep's `reason`: a monitor holds NaN or infinity.
pub const EEGTIME_SWEEP_NOT_FINITE: u32 = 5;
/// A sweep's `reason`: a monitor is flat.
pub const EEGTIME_SWEEP_FLAT: u32 = 6;
/// A sweep's `reason`: a monitor's activity is under its limit.
pub const EEGTIME_SWEEP_LOW_ACTIVITY: u32 = 7;
/// A sweep's `reason`: a monitor's activity is over its limit.
pub const EEGTIME_SWEEP_HIGH_ACTIVITY: u32 = 8;
/// A sweep's `reason`: a monitor's mobility is under its limit.
pub const EEGTIME_SWEEP_LOW_MOBILITY: u32 = 9;
/// A sweep's `reason`: a monitor's mobility is over its limit.
pub const EEGTIME_SWEEP_HIGH_MOBILITY: u32 = 10;
/// A sweep's `reason`: a monitor's complexity is under its limit.
pub const EEGTIME_SWEEP_LOW_COMPLEXITY: u32 = 11;
/// A sweep's `reason`: a monitor's complexity is over its limit.
pub const EEGTIME_SWEEP_HIGH_COMPLEXITY: u32 = 12;
/// A sweep's `reason`: a monitor's peak-to-peak size is over the limit.
pub const EEGTIME_SWEEP_PEAK_TO_PEAK: u32 = 13;

/// A `verdict`: more sweeps are needed.
pub const EEGTIME_VERDICT_UNDECIDED: u32 = 0;
/// A `verdict`: there is a response.
pub const EEGTIME_VERDICT_PRESENT: u32 = 1;
/// A `verdict`: there is no response as large as `min_amplitude`.
pub const EEGTIME_VERDICT_ABSENT: u32 = 2;
/// A `verdict`: the sweeps ran out first.
pub const EEGTIME_VERDICT_INCONCLUSIVE: u32 = 3;

/// What became of one event.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_sweep {
    /// The event's sample.
    pub onset: i64,
    /// `EEGTIME_SWEEP_ACCEPTED`, or why the sweep was left out.
    pub reason: u32,
    /// The channel that was furthest past its limit, or -1.
    pub channel: i32,
}

// The kernel writes its outcomes straight into the caller's buffer.
const _: () = assert!(
    size_of::<eegtime_sweep>() == size_of::<Outcome>()
        && align_of::<eegtime_sweep>() == align_of::<Outcome>()
        && offset_of!(eegtime_sweep, reason) == offset_of!(Outcome, reason)
        && offset_of!(eegtime_sweep, channel) == offset_of!(Outcome, channel)
);

/// Where an evoked response stands.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_evoked_progress {
    /// Samples from an event to the first of its sweep.
    pub offset: i64,
    /// The samples in a sweep.
    pub length: u64,
    /// The sweeps in the average.
    pub accepted: u64,
    /// The sweeps left out.
    pub rejected: u64,
    /// The accepted sweeps that the verdict took, or has taken so far.
    pub verdict_sweeps: u64,
    /// Hotelling's p-value, or NaN. It holds for one look only: stop by `verdict`.
    pub p_value: f64,
    /// `EEGTIME_VERDICT_UNDECIDED`, and then one of the other three for good.
    pub verdict: u32,
    /// The events whose sweeps have not ended.
    pub waiting: u32,
}

/// The quality of one channel's average. Each is NaN until there are sweeps enough.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_evoked_channel {
    /// The average's peak-to-peak size over the sweeps' mean one.
    pub ratio: f64,
    /// The root mean square of the plus-minus average, in which the response cancels.
    pub noise: f64,
    /// The average's variance over that of a single point; near 1 without a response.
    pub fsp: f64,
    /// Hotelling's p-value for this channel alone.
    pub p_value: f64,
}

/// One channel's part in an evoked response.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_evoked_role {
    /// The response's power in one sweep over the noise's. 0 if it shows none, or is not tested.
    pub signal_to_noise: f64,
    /// 1 if artefact rejection has found it to be a bad channel, and ignores it; else 0.
    pub unwatched: u64,
}
