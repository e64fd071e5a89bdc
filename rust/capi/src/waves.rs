//! Wave analysis.

use eegtime_core::Block;
use eegtime_core::waves::{Wave, WaveStream};

use crate::call::{Call, guarded};
use crate::settings::{self, Settings, given};
use crate::status::{Result, require};
use crate::{eegtime_block, eegtime_status, handle};

/// Finds the waves of every channel. For those of a band, feed it a filter's output.
pub struct eegtime_waves(WaveStream);

/// The settings of an `eegtime_waves`.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct eegtime_waves_settings {
    /// Set by `eegtime_waves_defaults`.
    pub size: usize,
    /// The samples on each side that a peak or trough must stand out from. Default 0, for 20 ms.
    pub half_window: usize,
}

impl Settings for eegtime_waves_settings {}

/// A setting's half window, where 0 stands for 20 ms.
pub(crate) fn half_window(setting: usize, sfreq: f64) -> Result<usize> {
    require!(
        sfreq > 0.0 && sfreq.is_finite(),
        EEGTIME_ERROR_ARGUMENT,
        "sfreq must be positive and finite, got {sfreq}"
    );
    Ok(given(setting).unwrap_or(((0.02 * sfreq).round_ties_even() as usize).max(1)))
}

/// A trough, a peak and a trough on one channel.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_wave {
    /// The channel's index.
    pub channel: u64,
    /// The sample of the first trough.
    pub start: u64,
    /// That of the peak.
    pub peak: u64,
    /// That of the second trough.
    pub end: u64,
    /// The sample at which the wave became certain.
    pub confirmed: u64,
    /// The peak minus the mean of the troughs.
    pub amplitude: f64,
    /// Minus the second derivative at the peak, in the samples' unit per second squared.
    pub sharpness: f64,
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_defaults(
    settings: *mut eegtime_waves_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a stream of waves for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_waves_settings,
    out: *mut *mut eegtime_waves,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        let half_window = half_window(settings.half_window, sfreq)?;
        Ok(eegtime_waves(WaveStream::new(channels, sfreq, half_window)?))
    })
}

/// The capacity that serves any block of up to `samples` samples. That block needs no less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_capacity(
    waves: *const eegtime_waves,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(waves, capacity, |it| it.0.capacity(samples))
}

/// Takes the next samples, and writes the `*count` waves that they confirm. Each channel's come in
/// order of time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_process(
    waves: *mut eegtime_waves,
    block: *const eegtime_block,
    out: *mut eegtime_wave,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, waves) = (call.set("count", count, 0)?, handle::get_mut(waves)?);
        let block = call.block(block, waves.0.channels())?;
        *count = waves.collect(call, block, false, (out, capacity))?;
        Ok(())
    })
}

/// Ends the signal, at a gap or for good, and writes each channel's last wave if it has one. It
/// needs a capacity of one for each channel. Sample numbers carry on afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_flush(
    waves: *mut eegtime_waves,
    out: *mut eegtime_wave,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, waves) = (call.set("count", count, 0)?, handle::get_mut(waves)?);
        let nothing = Block::interleaved::<f64>(&[], waves.0.channels())?;
        *count = waves.collect(call, nothing, true, (out, capacity))?;
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_reset(waves: *mut eegtime_waves) -> eegtime_status {
    handle::reset(waves, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_waves_free(waves: *mut eegtime_waves) -> eegtime_status {
    handle::free(waves)
}

impl eegtime_waves {
    unsafe fn collect(
        &mut self,
        call: &mut Call,
        block: Block,
        last: bool,
        out: (*mut eegtime_wave, usize),
    ) -> Result<usize> {
        let mut out = call.records("out", out, self.0.capacity(block.samples()))?;
        self.0.process_with(block, last, |wave| {
            let Wave { channel, start, peak, end, confirmed, amplitude, sharpness } = wave;
            out.push(eegtime_wave { channel, start, peak, end, confirmed, amplitude, sharpness });
        })?;
        Ok(out.count())
    }
}
