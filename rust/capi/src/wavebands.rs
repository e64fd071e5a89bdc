//! Waves and their power in octave bands.

use eegtime_core::waves::Wavebands;

use crate::call::guarded;
use crate::settings::{self, Settings};
use crate::waves::half_window;
use crate::{eegtime_block, eegtime_status, handle};

/// Counts the waves of every channel in octave bands, with none counted twice.
pub struct eegtime_wavebands(Wavebands);

/// The settings of an `eegtime_wavebands`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_wavebands_settings {
    /// Set by `eegtime_wavebands_defaults`.
    pub size: usize,
    /// The narrowest half window, in samples. Default 0, for 20 ms. Each next is twice as wide.
    pub half_window: usize,
    /// The number of windows. Default 5.
    pub bands: usize,
}

impl Settings for eegtime_wavebands_settings {}

impl Default for eegtime_wavebands_settings {
    fn default() -> Self {
        Self { size: 0, half_window: 0, bands: 5 }
    }
}

/// One band of one channel, since the start or the last reset.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_waveband {
    /// The number of its waves.
    pub count: u64,
    /// The channel's finite samples.
    pub samples: u64,
    /// The sum of amplitude squared over 8, times duration in samples. Divided by `samples` it is
    /// the power; the differences between two readings give the power between them.
    pub energy: f64,
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_defaults(
    settings: *mut eegtime_wavebands_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a counter for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_wavebands_settings,
    out: *mut *mut eegtime_wavebands,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        let narrowest = half_window(settings.half_window, sfreq)?;
        Ok(eegtime_wavebands(Wavebands::new(channels, narrowest, settings.bands)?))
    })
}

/// Takes the next samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_process(
    wavebands: *mut eegtime_wavebands,
    block: *const eegtime_block,
) -> eegtime_status {
    guarded(|call| {
        let counter = &mut handle::get_mut(wavebands)?.0;
        Ok(counter.process(call.block(block, counter.channels())?)?)
    })
}

/// Ends the signal, at a gap or for good, so that the last waves are counted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_flush(
    wavebands: *mut eegtime_wavebands,
) -> eegtime_status {
    guarded(|_| Ok(handle::get_mut(wavebands)?.0.finish()?))
}

/// Writes every band of the first channel, the fastest first, then of the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_read(
    wavebands: *const eegtime_wavebands,
    out: *mut eegtime_waveband,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let tallies = handle::get(wavebands)?.0.tallies();
        let mut out = call.records("out", (out, capacity), tallies.len())?;
        for tally in tallies {
            let (count, samples) = (tally.count as u64, tally.finite as u64);
            out.push(eegtime_waveband { count, samples, energy: tally.energy });
        }
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_reset(
    wavebands: *mut eegtime_wavebands,
) -> eegtime_status {
    handle::reset(wavebands, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_wavebands_free(
    wavebands: *mut eegtime_wavebands,
) -> eegtime_status {
    handle::free(wavebands)
}
