//! The emulated stimulator.

use eegtime_core::hardware::{
    DURATION_LINE, LoggedPulse, Stimulator, StimulatorStream, TRIGGER_LINE,
};

use crate::call::guarded;
use crate::settings::{self, Settings};
use crate::{eegtime_status, handle};

/// The stimulator's trigger line. The six bits below it are the intensity code.
pub const EEGTIME_LINE_TRIGGER: u8 = 64;
/// The stimulator's external duration line.
pub const EEGTIME_LINE_DURATION: u8 = 128;
const _: () =
    assert!(EEGTIME_LINE_TRIGGER == TRIGGER_LINE && EEGTIME_LINE_DURATION == DURATION_LINE);

/// An emulated constant-current stimulator. Its limits are a circuit's, not those of safety.
pub struct eegtime_stimulator {
    controls: Stimulator,
    stream: StimulatorStream,
}

/// The settings of an `eegtime_stimulator`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_stimulator_settings {
    /// Set by `eegtime_stimulator_defaults`.
    pub size: usize,
    /// The manual switch of each intensity line, as a bit. Default 63: all are on.
    pub switches: u64,
    /// The potentiometer's added microamperes, from 500 to 10000. Default 0, for off.
    pub pot_ua: u64,
    /// The load, in ohms. Default 1000.
    pub load_ohm: u64,
}

impl Settings for eegtime_stimulator_settings {}

impl Default for eegtime_stimulator_settings {
    fn default() -> Self {
        Self { size: 0, switches: 63, pot_ua: 0, load_ohm: 1000 }
    }
}

/// One rectangular pulse, in exact integers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_pulse {
    /// The current asked for, in microamperes.
    pub requested_ua: u64,
    /// The current delivered.
    pub current_ua: u64,
    /// The voltage across the load, in microvolts.
    pub voltage_uv: u64,
    /// The charge delivered, in picocoulombs.
    pub charge_pc: u64,
    /// The lines that were up and switched on.
    pub code: u32,
    /// 1 if the 200 V compliance limit held the current back, else 0.
    pub clipped: u32,
}

/// One unbroken period in which current was switched on.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct eegtime_logged_pulse {
    /// Its first sample.
    pub start: u64,
    /// Its length, in microseconds.
    pub width_us: f64,
    /// Its highest current, in microamperes.
    pub peak_ua: u64,
    /// Its charge, in picocoulombs.
    pub charge_pc: f64,
    /// Its highest code.
    pub code: u32,
    /// 1 if the compliance limit held the current back at any time, else 0.
    pub clipped: u32,
}

fn logged(pulse: LoggedPulse) -> eegtime_logged_pulse {
    eegtime_logged_pulse {
        start: pulse.sample,
        width_us: pulse.width_us,
        peak_ua: pulse.current_ua,
        charge_pc: pulse.charge_pc,
        code: pulse.code.into(),
        clipped: pulse.clipped.into(),
    }
}

/// Fills in the defaults. `size` is `sizeof *settings`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_defaults(
    settings: *mut eegtime_stimulator_settings,
    size: usize,
) -> eegtime_status {
    settings::defaults(settings, size)
}

/// Makes a stimulator whose lines are sampled `sfreq` times a second, a whole number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_new(
    sfreq: f64,
    settings: *const eegtime_stimulator_settings,
    out: *mut *mut eegtime_stimulator,
) -> eegtime_status {
    handle::new(1, settings, out, |settings, _| {
        let controls = Stimulator::new(settings.switches, settings.pot_ua, settings.load_ohm)?;
        Ok(eegtime_stimulator { controls, stream: StimulatorStream::new(controls, sfreq)? })
    })
}

/// The capacity, for currents and for pulses, that serves up to `samples` samples: one for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_capacity(
    stimulator: *const eegtime_stimulator,
    samples: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(stimulator, capacity, |_| samples)
}

/// Takes the next samples of the lines, a byte each. Writes the mean current over each sample, and
/// the `*count` pulses that ended. Each buffer has `capacity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_process(
    stimulator: *mut eegtime_stimulator,
    lines: *const u8,
    samples: usize,
    current_ua: *mut f64,
    pulses: *mut eegtime_logged_pulse,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stimulator) = (call.set("count", count, 0)?, handle::get_mut(stimulator)?);
        let lines = call.read("lines", lines, samples)?;
        let current_ua = call.numbers("current_ua", (current_ua, capacity), samples)?;
        let mut pulses = call.records("pulses", (pulses, capacity), samples)?;
        stimulator.stream.process(lines, current_ua, |pulse| pulses.push(logged(pulse)))?;
        *count = pulses.count();
        Ok(())
    })
}

/// Writes what has been delivered of a pulse that has not ended. `*count` is 1 if there is one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_under_way(
    stimulator: *const eegtime_stimulator,
    pulse: *mut eegtime_logged_pulse,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stimulator) = (call.set("count", count, 0)?, handle::get(stimulator)?);
        let mut out = call.records("pulse", (pulse, 1), 1)?;
        if let Some(pulse) = stimulator.stream.under_way() {
            out.push(logged(pulse));
        }
        *count = out.count();
        Ok(())
    })
}

/// Works out the pulse for a `code` from 0 to 63 that lasts `width_us`, which is at least 100.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_pulse(
    stimulator: *const eegtime_stimulator,
    code: u32,
    width_us: u64,
    out: *mut eegtime_pulse,
) -> eegtime_status {
    guarded(|call| {
        let pulse = handle::get(stimulator)?.controls.pulse(code.into(), width_us)?;
        let pulse = eegtime_pulse {
            requested_ua: pulse.requested_ua,
            current_ua: pulse.current_ua,
            voltage_uv: pulse.voltage_uv,
            charge_pc: pulse.charge_pc,
            code: pulse.code.into(),
            clipped: pulse.clipped.into(),
        };
        call.set("out", out, pulse).map(drop)
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_reset(
    stimulator: *mut eegtime_stimulator,
) -> eegtime_status {
    handle::reset(stimulator, |it| it.stream.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_stimulator_free(
    stimulator: *mut eegtime_stimulator,
) -> eegtime_status {
    handle::free(stimulator)
}
