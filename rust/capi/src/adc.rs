//! The emulated ADC.

use eegtime_core::hardware::{Adc, AdcSettings, MISSING};

use crate::call::guarded;
use crate::settings::{self, Settings};
use crate::{eegtime_block, eegtime_status, handle};

/// The ADC's output for a sample that is NaN. No code equals it.
pub const EEGTIME_ADC_MISSING: i32 = -2147483647 - 1;
const _: () = assert!(EEGTIME_ADC_MISSING == MISSING);

/// An emulated analogue-to-digital converter for each channel.
pub struct eegtime_adc {
    adc: Adc,
    oversample: usize,
}

/// The settings of an `eegtime_adc`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_adc_settings {
    /// Set by `eegtime_adc_defaults`.
    pub size: usize,
    /// From 4 to 24. It has no default.
    pub bits: u32,
    /// The number of codes summed into each output. Default 1.
    pub oversample: u32,
    /// Nonzero to round down, not to the nearest code. Default 0.
    pub truncate: u32,
    /// Nonzero to add triangular dither of one step either way. Default 0.
    pub dither: u32,
    /// The input spans plus and minus this, in the samples' unit. It has no default.
    pub full_scale: f64,
    /// Added after the gain, in the samples' unit. Default 0.
    pub offset: f64,
    /// The gain minus 1. Default 0.
    pub gain_error: f64,
    /// The seed of the dither. Default 0.
    pub seed: u64,
}

impl Settings for eegtime_adc_settings {}

impl Default for eegtime_adc_settings {
    fn default() -> Self {
        Self {
            size: 0,
            bits: 0,
            oversample: 1,
            truncate: 0,
            dither: 0,
            full_scale: 0.0,
            offset: 0.0,
            gain_error: 0.0,
            seed: 0,
        }
    }
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_adc_defaults(
    settings: *mut eegtime_adc_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes an ADC for each channel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_adc_new(
    channels: usize,
    settings: *const eegtime_adc_settings,
    out: *mut *mut eegtime_adc,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        let settings = AdcSettings {
            bits: settings.bits,
            full_scale: settings.full_scale,
            truncate: settings.truncate != 0,
            offset: settings.offset,
            gain_error: settings.gain_error,
            dither: (settings.dither != 0).then_some(settings.seed),
            oversample: settings.oversample,
        };
        let oversample = settings.oversample as usize;
        Ok(eegtime_adc { adc: Adc::new(channels, settings)?, oversample })
    })
}

/// The capacity for codes that serves any block of up to `samples` samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_adc_capacity(
    adc: *const eegtime_adc,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(adc, capacity, |it| {
        samples.div_ceil(it.oversample).saturating_mul(it.adc.channels())
    })
}

/// Converts the next samples to `*count` codes, all channels counted, in the block's layout.
/// `clipped` gets each channel's number of samples in this block that lay outside the range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_adc_process(
    adc: *mut eegtime_adc,
    block: *const eegtime_block,
    codes: *mut i32,
    capacity: usize,
    count: *mut usize,
    clipped: *mut u64,
    clipped_capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, adc) = (call.set("count", count, 0)?, &mut handle::get_mut(adc)?.adc);
        let channels = adc.channels();
        let block = call.block(block, channels)?;
        let codes =
            call.numbers("codes", (codes, capacity), adc.upcoming(block.samples()) * channels)?;
        let clipped = call.numbers("clipped", (clipped, clipped_capacity), channels)?;
        *count = adc.process(block, codes, clipped)? * channels;
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_adc_reset(adc: *mut eegtime_adc) -> eegtime_status {
    handle::reset(adc, |it| it.adc.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_adc_free(adc: *mut eegtime_adc) -> eegtime_status {
    handle::free(adc)
}
