//! The phase predictor.

use eegtime_core::predict::{PhaseOutput, PhasePredictor, PhaseSettings};

use crate::call::guarded;
use crate::settings::{self, Settings, given};
use crate::{eegtime_block, eegtime_status, handle};

/// Predicts a rhythm's phase from unfiltered past samples. All is NaN for about 26 cycles at first.
pub struct eegtime_phase(PhasePredictor);

/// The settings of an `eegtime_phase`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_phase_settings {
    /// Set by `eegtime_phase_defaults`.
    pub size: usize,
    /// The rhythm's edges, in hertz. Default {8, 13}.
    pub band: [f64; 2],
    /// Seconds from each sample to the instant predicted. Default 0.
    pub lead: f64,
    /// The model's order. Default 0, for two to three cycles.
    pub order: usize,
    /// The time constant with which the model forgets, in seconds. Default 0, for 150 cycles.
    pub memory: f64,
}

impl Settings for eegtime_phase_settings {}

impl Default for eegtime_phase_settings {
    fn default() -> Self {
        let PhaseSettings { band, lead, .. } = PhaseSettings::default();
        Self { size: 0, band: band.into(), lead, order: 0, memory: 0.0 }
    }
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_defaults(
    settings: *mut eegtime_phase_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a predictor for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_phase_settings,
    out: *mut *mut eegtime_phase,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, _| {
        let settings = PhaseSettings {
            band: settings.band.into(),
            lead: settings.lead,
            order: given(settings.order),
            memory: given(settings.memory),
        };
        Ok(eegtime_phase(PhasePredictor::new(channels, sfreq, settings)?))
    })
}

/// The capacity that serves any block of up to `samples` samples: one for each value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_capacity(
    predictor: *const eegtime_phase,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(predictor, capacity, |it| it.0.channels().saturating_mul(samples))
}

/// Takes the next samples, and writes the prediction for `lead` seconds after each: the phase from
/// -pi to pi, the envelope, and the expected cosine of the phase's error. Each has `capacity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_process(
    predictor: *mut eegtime_phase,
    block: *const eegtime_block,
    phase: *mut f64,
    amplitude: *mut f64,
    confidence: *mut f64,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_phase(predictor) = handle::get_mut(predictor)?;
        let block = call.block(block, predictor.channels())?;
        let mut out = PhaseOutput {
            phase: call.like("phase", (phase, capacity), &block)?,
            amplitude: call.like("amplitude", (amplitude, capacity), &block)?,
            confidence: call.like("confidence", (confidence, capacity), &block)?,
        };
        Ok(predictor.process(block, &mut out)?)
    })
}

/// Takes the next samples and writes nothing, which at high rates saves much of the work.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_advance(
    predictor: *mut eegtime_phase,
    block: *const eegtime_block,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_phase(predictor) = handle::get_mut(predictor)?;
        Ok(predictor.advance(call.block(block, predictor.channels())?)?)
    })
}

/// Declares the next `duration` seconds an artefact. Those samples must still be given, but the
/// model's forecast stands in for their values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_blank(
    predictor: *mut eegtime_phase,
    duration: f64,
) -> eegtime_status {
    guarded(|_| {
        let eegtime_phase(predictor) = handle::get_mut(predictor)?;
        Ok(predictor.blank(duration)?)
    })
}

/// Writes each channel's prediction at the newest sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_latest(
    predictor: *const eegtime_phase,
    phase: *mut f64,
    amplitude: *mut f64,
    confidence: *mut f64,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_phase(predictor) = handle::get(predictor)?;
        let mut each = |name, out| call.floats(name, (out, capacity), predictor.channels());
        let (phase, amplitude) = (each("phase", phase)?, each("amplitude", amplitude)?);
        Ok(predictor.latest(phase, amplitude, each("confidence", confidence)?)?)
    })
}

/// Writes, for each channel, the seconds from the newest sample until an output should be sent, so
/// that it takes effect `latency` seconds later at `phase` radians. NaN where there is no phase.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_time_to_phase(
    predictor: *const eegtime_phase,
    phase: f64,
    latency: f64,
    out: *mut f64,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_phase(predictor) = handle::get(predictor)?;
        let out = call.floats("out", (out, capacity), predictor.channels())?;
        Ok(predictor.time_to_phase(phase, latency, out)?)
    })
}

/// Writes each channel's mean frequency over about the last ten cycles, in hertz.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_frequency(
    predictor: *const eegtime_phase,
    out: *mut f64,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_phase(predictor) = handle::get(predictor)?;
        Ok(predictor.frequency(call.floats("out", (out, capacity), predictor.channels())?)?)
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_reset(predictor: *mut eegtime_phase) -> eegtime_status {
    handle::reset(predictor, |it| it.0.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_phase_free(predictor: *mut eegtime_phase) -> eegtime_status {
    handle::free(predictor)
}
