//! The resampler.

use eegtime_core::prepare::Resampler;

use crate::call::guarded;
use crate::settings::{self, Settings};
use crate::{eegtime_block, eegtime_status, handle};

/// Changes the rate by any ratio, without aliasing. Output k is the signal at k / `new_sfreq`
/// seconds, and comes about 28 samples of the lower rate after that.
pub struct eegtime_resampler(Resampler);

/// The settings of an `eegtime_resampler`.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct eegtime_resampler_settings {
    /// Set by `eegtime_resampler_defaults`.
    pub size: usize,
    /// The output's samples per second. It must be set.
    pub new_sfreq: f64,
}

impl Settings for eegtime_resampler_settings {}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_defaults(
    settings: *mut eegtime_resampler_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a resampler that takes `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_resampler_settings,
    out: *mut *mut eegtime_resampler,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        Ok(eegtime_resampler(Resampler::new(channels, sfreq, settings.new_sfreq)?))
    })
}

/// The capacity that serves any block of up to `samples` samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_capacity(
    resampler: *const eegtime_resampler,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(resampler, capacity, |it| {
        it.0.channels().saturating_mul(it.0.capacity(samples))
    })
}

/// Takes the next samples, and writes the next `*samples` of each channel at the new rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_process(
    resampler: *mut eegtime_resampler,
    block: *const eegtime_block,
    out: *mut f64,
    capacity: usize,
    samples: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (samples, eegtime_resampler(it)) =
            (call.set("samples", samples, 0)?, handle::get_mut(resampler)?);
        let block = call.block(block, it.channels())?;
        let shape = (it.channels(), it.upcoming(block.samples()));
        *samples =
            it.process(block, &mut call.shaped("out", (out, capacity), shape, block.layout())?)?;
        Ok(())
    })
}

/// Ends the signal, and writes as many of the samples still due as fit, in this `layout`. Call it
/// until `*samples` is 0, and reset the resampler before it takes more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_drain(
    resampler: *mut eegtime_resampler,
    layout: u32,
    out: *mut f64,
    capacity: usize,
    samples: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (samples, eegtime_resampler(it)) =
            (call.set("samples", samples, 0)?, handle::get_mut(resampler)?);
        *samples =
            it.drain(&mut call.rest((out, capacity), (it.channels(), it.remaining()), layout)?)?;
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_reset(
    resampler: *mut eegtime_resampler,
) -> eegtime_status {
    handle::reset(resampler, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_resampler_free(
    resampler: *mut eegtime_resampler,
) -> eegtime_status {
    handle::free(resampler)
}
