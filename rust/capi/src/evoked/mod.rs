//! Evoked responses.

mod options;
mod records;

use eegtime_core::evoked::{EvokedStream, Outcome, Report, Running};

pub use options::*;
pub use records::*;

use crate::call::{Call, guarded};
use crate::status::Result;
use crate::{eegtime_block, eegtime_status, handle};

/// Cuts, judges, averages and tests sweeps as the samples arrive.
pub struct eegtime_evoked {
    stream: EvokedStream,
    p_values: Vec<f64>,
}

/// Makes an evoked response for `sfreq` samples per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_new(
    channels: usize,
    sfreq: f64,
    settings: *const eegtime_evoked_settings,
    out: *mut *mut eegtime_evoked,
) -> eegtime_status {
    handle::new(channels, settings, out, |settings, call| {
        let (core, design) =
            (settings.to_core(call, channels, sfreq)?, settings.band.design(sfreq)?);
        let options = settings.options(call, channels)?;
        let stream = EvokedStream::with_options(&core, design, settings.max_delay, &options)?;
        Ok(eegtime_evoked { stream, p_values: vec![f64::NAN; channels] })
    })
}

/// The capacity that serves the next call if it announces `event_count` events: those and the ones
/// that wait. A fixed buffer must hold the most events that one block can settle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_capacity(
    evoked: *const eegtime_evoked,
    event_count: usize,
    capacity: *mut usize,
) -> eegtime_status {
    handle::capacity(evoked, capacity, |it| it.stream.waiting().saturating_add(event_count))
}

/// Takes the next samples, and the sample numbers of any newly known events, in rising order. They
/// may lie in this block, after it, or up to `max_delay` before it. Writes the `*count` events that
/// are settled: each once, as soon as it is known and its sweep has ended.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_process(
    evoked: *mut eegtime_evoked,
    block: *const eegtime_block,
    events: *const i64,
    event_count: usize,
    out: *mut eegtime_sweep,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stream) = (call.set("count", count, 0)?, &mut handle::get_mut(evoked)?.stream);
        let block = call.block(block, stream.channels())?;
        let events = call.read("events", events, event_count)?;
        let mut out = report(call, (out, capacity), stream.upcoming(block.samples(), events))?;
        *count = stream.process(block, events, &mut out)?;
        Ok(())
    })
}

/// Passes over samples that were lost. Sweeps that reach into them are rejected.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_skip(
    evoked: *mut eegtime_evoked,
    samples: u64,
) -> eegtime_status {
    guarded(|_| Ok(handle::get_mut(evoked)?.stream.skip(samples)?))
}

/// Ends the run. Writes the `*count` events that still waited, all rejected. A verdict that is
/// undecided becomes inconclusive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_finish(
    evoked: *mut eegtime_evoked,
    out: *mut eegtime_sweep,
    capacity: usize,
    count: *mut usize,
) -> eegtime_status {
    guarded(|call| {
        let (count, stream) = (call.set("count", count, 0)?, &mut handle::get_mut(evoked)?.stream);
        *count = stream.finish(&mut report(call, (out, capacity), stream.waiting())?)?;
        Ok(())
    })
}

/// Writes the extent of a sweep, the counts so far and the verdict.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_summary(
    evoked: *const eegtime_evoked,
    out: *mut eegtime_evoked_progress,
) -> eegtime_status {
    guarded(|call| {
        let stream = &handle::get(evoked)?.stream;
        let (window, test) = (stream.averager().window(), stream.sequential());
        let progress = eegtime_evoked_progress {
            offset: window.offset(),
            length: window.length() as u64,
            accepted: stream.counts()[0],
            rejected: stream.counts()[1..].iter().sum(),
            verdict_sweeps: test.sweeps(),
            p_value: stream.averager().p_value(),
            verdict: test.verdict() as u32,
            waiting: stream.waiting() as u32,
        };
        call.set("out", out, progress).map(drop)
    })
}

/// Writes the average so far: the summary's `length` values of one channel, then of the next. It
/// is NaN until a sweep has been accepted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_average(
    evoked: *const eegtime_evoked,
    out: *mut f64,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let stream = &handle::get(evoked)?.stream;
        let needed = stream.channels() * stream.averager().window().length();
        Ok(stream.averager().average(call.floats("out", (out, capacity), needed)?)?)
    })
}

/// Writes the quality of each channel's average.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_quality(
    evoked: *mut eegtime_evoked,
    out: *mut eegtime_evoked_channel,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let eegtime_evoked { stream, p_values } = handle::get_mut(evoked)?;
        let mut out = call.records("out", (out, capacity), stream.channels())?;
        stream.averager().p_values(p_values)?;
        for (&Running { ratio, noise, fsp }, &p_value) in stream.running().iter().zip(&*p_values) {
            out.push(eegtime_evoked_channel { ratio, noise, fsp, p_value });
        }
        Ok(())
    })
}

/// Writes each channel's part in the response, and in artefact rejection.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_roles(
    evoked: *const eegtime_evoked,
    out: *mut eegtime_evoked_role,
    capacity: usize,
) -> eegtime_status {
    guarded(|call| {
        let stream = &handle::get(evoked)?.stream;
        let out = call.records("out", (out, capacity), stream.channels())?;
        let out = out.filled(eegtime_evoked_role { signal_to_noise: 0.0, unwatched: 0 });
        let ratios = stream.averager().signal_to_noise();
        out.iter_mut().zip(ratios).for_each(|(role, ratio)| role.signal_to_noise = ratio);
        stream.gate().unwatched().for_each(|channel| out[channel].unwatched = 1);
        Ok(())
    })
}

/// Forgets every sample, as if the handle were new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_reset(evoked: *mut eegtime_evoked) -> eegtime_status {
    handle::reset(evoked, |it| it.stream.reset())
}

/// Frees the handle, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn eegtime_evoked_free(evoked: *mut eegtime_evoked) -> eegtime_status {
    handle::free(evoked)
}

/// The caller's buffer, for `count` outcomes.
unsafe fn report<'a>(
    call: &mut Call,
    (out, capacity): (*mut eegtime_sweep, usize),
    count: usize,
) -> Result<Report<'a>> {
    let out = call.records("out", (out.cast::<Outcome>(), capacity), count)?;
    Ok(Report::new(out.filled(Outcome::default())))
}
