//! The zero-phase filter.

use eegtime_core::prepare::ZeroPhaseFilter;

use crate::call::guarded;
use crate::settings;
use crate::{eegtime_block, eegtime_filter_settings, eegtime_status, handle};

/// A filter run forwards and backwards, which shifts no phase. Its output comes late: by twice the
/// time in which the filter forgets, which is about 40 s for a high-pass at 0.5 Hz.
pub struct eegtime_zero_phase(ZeroPhaseFilter);

/// The settings of an `eegtime_zero_phase` are those of a causal filter.
pub type eegtime_zero_phase_settings = eegtime_filter_settings;

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_defaults(
    settings: *mut eegtime_zero_phase_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a zero-phase filter for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_zero_phase_settings,
    out: *mut *mut eegtime_zero_phase,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        Ok(eegtime_zero_phase(ZeroPhaseFilter::new(channels, settings.band.design(sfreq)?)?))
    })
}

/// The capacity that serves any block of up to `samples` samples: one for each value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_capacity(
    filter: *const eegtime_zero_phase,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(filter, capacity, |it| it.0.channels().saturating_mul(samples))
}

/// Takes the next samples, and writes the next `*samples` filtered ones of each channel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_process(
    filter: *mut eegtime_zero_phase,
    block: *const eegtime_block,
    out: *mut f64,
    capacity: usize,
    samples: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (samples, eegtime_zero_phase(filter)) =
            (call.set("samples", samples, 0)?, handle::get_mut(filter)?);
        let block = call.block(block, filter.channels())?;
        let shape = (filter.channels(), filter.upcoming(block.samples()));
        *samples = filter
            .process(block, &mut call.shaped("out", (out, capacity), shape, block.layout())?)?;
        Ok(())
    })
}

/// Ends the signal, and writes as many of the samples still due as fit, in this `layout`. Call it
/// until `*samples` is 0, and reset the filter before it takes more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_drain(
    filter: *mut eegtime_zero_phase,
    layout: u32,
    out: *mut f64,
    capacity: usize,
    samples: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (samples, eegtime_zero_phase(filter)) =
            (call.set("samples", samples, 0)?, handle::get_mut(filter)?);
        *samples = filter.drain(&mut call.rest(
            (out, capacity),
            (filter.channels(), filter.remaining()),
            layout,
        )?)?;
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_reset(
    filter: *mut eegtime_zero_phase,
) -> eegtime_status {
    handle::reset(filter, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_zero_phase_free(
    filter: *mut eegtime_zero_phase,
) -> eegtime_status {
    handle::free(filter)
}
