//! How to make each kernel, and how to make one call on it, with a trial's arguments.

use std::mem::MaybeUninit;

use eegtime::eegtime_status::EEGTIME_OK;
use eegtime::*;

use crate::trial::Trial;

#[derive(Clone, Copy)]
pub struct Subject {
    pub handle: *mut u64,
    pub channels: usize,
    pub sfreq: f64,
    /// The samples taken, for kernels that need to know.
    pub position: i64,
}

pub struct Kernel {
    pub name: &'static str,
    pub new: unsafe fn(&mut Trial, &mut Subject),
    pub step: unsafe fn(&mut Trial, &mut Subject, usize),
    pub reset: unsafe fn(*mut u64) -> eegtime_status,
    pub free: unsafe fn(*mut u64) -> eegtime_status,
}

macro_rules! kernels {
    ($($step:ident: $new:ident, $reset:ident, $free:ident;)+) => {
        [$(Kernel {
            name: stringify!($step),
            new: $new,
            step: $step,
            // SAFETY: a session gives each kernel its own handle.
            reset: |handle| unsafe { $reset(handle.cast()) },
            // SAFETY: as above.
            free: |handle| unsafe { $free(handle.cast()) },
        }),+]
    };
}

pub const KERNELS: [Kernel; 16] = kernels! {
    combiner: new_combiner, eegtime_combiner_reset, eegtime_combiner_free;
    zero_phase: new_zero_phase, eegtime_zero_phase_reset, eegtime_zero_phase_free;
    resampler: new_resampler, eegtime_resampler_reset, eegtime_resampler_free;
    filter: new_filter, eegtime_filter_reset, eegtime_filter_free;
    hjorth: new_hjorth, eegtime_hjorth_reset, eegtime_hjorth_free;
    waves: new_waves, eegtime_waves_reset, eegtime_waves_free;
    wavebands: new_wavebands, eegtime_wavebands_reset, eegtime_wavebands_free;
    patterns: new_patterns, eegtime_patterns_reset, eegtime_patterns_free;
    bursts: new_bursts, eegtime_bursts_reset, eegtime_bursts_free;
    evoked: new_evoked, eegtime_evoked_reset, eegtime_evoked_free;
    tracker: new_tracker, eegtime_tracker_reset, eegtime_tracker_free;
    entrainment: new_entrainment, eegtime_entrainment_reset, eegtime_entrainment_free;
    quality: new_quality, eegtime_quality_reset, eegtime_quality_free;
    phase: new_phase, eegtime_phase_reset, eegtime_phase_free;
    adc: new_adc, eegtime_adc_reset, eegtime_adc_free;
    stimulator: new_stimulator, eegtime_stimulator_reset, eegtime_stimulator_free;
};

/// Draws the arguments, and then makes the call with the heap watched.
macro_rules! call {
    ($trial:ident, $function:ident($($argument:expr),+)) => { call!(@ $trial, $function, [] $($argument,)+) };
    (@ $trial:ident, $function:ident, [$($drawn:ident)*]) => { $trial.call(|| $function($($drawn),*)) };
    (@ $trial:ident, $function:ident, [$($drawn:ident)*] $next:expr, $($rest:expr,)*) => {{
        let value = $next;
        call!(@ $trial, $function, [$($drawn)* value] $($rest,)*)
    }};
}

impl Subject {
    fn it<T>(&self) -> *mut T {
        self.handle.cast()
    }

    fn slot<T>(&mut self, t: &mut Trial) -> *mut *mut T {
        t.pointer((&raw mut self.handle).cast())
    }

    /// What the library says is enough, or now and then less.
    unsafe fn room<T>(
        &self,
        t: &mut Trial,
        ask: unsafe extern "C" fn(*const T, usize, *mut usize) -> eegtime_status,
        samples: usize,
    ) -> usize {
        let (mut capacity, mut odd) = (0, samples);
        Trial::new(t.below(1 << 30) as u64, true).vary_whole(&mut odd, 9);
        assert_ne!(ask(self.it(), odd, &mut capacity), eegtime_status::EEGTIME_ERROR_INTERNAL);
        ask(self.it(), samples, &mut capacity);
        t.capacity(capacity)
    }
}

/// The defaults, now and then with a wrong size.
unsafe fn defaults<S>(
    t: &mut Trial,
    fill: unsafe extern "C" fn(*mut S, usize) -> eegtime_status,
) -> S {
    let mut settings = MaybeUninit::<S>::uninit();
    assert_eq!(fill(settings.as_mut_ptr(), size_of::<S>()), EEGTIME_OK);
    if t.dares(10) {
        t.vary_whole(&mut *settings.as_mut_ptr().cast::<usize>(), 400);
    }
    settings.assume_init()
}

fn vary_band(t: &mut Trial, band: &mut eegtime_band) {
    t.vary(&mut band.low, 0.1, 8.0);
    t.vary(&mut band.high, 9.0, 45.0);
    let notch = t.below(band.notches.len());
    t.vary(&mut band.notches[notch], 20.0, 60.0);
    t.vary_whole(&mut band.order, 17);
}

unsafe fn new_filter(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_filter_defaults);
    it.band.low = 1.0;
    vary_band(t, &mut it.band);
    call!(t, eegtime_filter_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn filter(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) = (t.block(s.channels, samples), s.room(t, eegtime_filter_capacity, samples));
    call!(t, eegtime_filter_process(s.it(), block, t.output(room), room));
}

unsafe fn new_combiner(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_combiner_defaults);
    let mut terms = [0, 0, 1].map(|output| eegtime_term { output, input: 0, weight: 1.0 });
    let mut reference = [0];
    if t.dares(2) {
        t.vary_whole(&mut terms[1].input, s.channels.min(99) + 2);
        t.vary_whole(&mut terms[2].output, 3);
        t.vary(&mut terms[0].weight, -2.0, 2.0);
        t.vary_whole(&mut reference[0], s.channels.min(99) + 1);
        (it.terms, it.term_count) = (t.input(&terms), terms.len());
        (it.reference, it.reference_count) = (t.input(&reference), reference.len());
    }
    call!(t, eegtime_combiner_new(s.channels, t.input(&[it]), s.slot(t)));
}

unsafe fn combiner(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) =
        (t.block(s.channels, samples), s.room(t, eegtime_combiner_capacity, samples));
    call!(t, eegtime_combiner_process(s.it(), block, t.output(room), room));
}

unsafe fn new_zero_phase(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_zero_phase_defaults);
    it.band.high = 30.0;
    t.vary(&mut it.band.high, 9.0, 45.0);
    t.vary_whole(&mut it.band.order, 17);
    call!(t, eegtime_zero_phase_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn zero_phase(t: &mut Trial, s: &mut Subject, samples: usize) {
    let room = s.room(t, eegtime_zero_phase_capacity, samples);
    if t.dares(10) || s.position < 0 {
        (s.position, _) = (-1, t.dares(1));
        let layout = t.below(3) as u32;
        return call!(
            t,
            eegtime_zero_phase_drain(s.it(), layout, t.output(room), room, t.output(1))
        );
    }
    let block = t.block(s.channels, samples);
    call!(t, eegtime_zero_phase_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_resampler(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_resampler_defaults);
    it.new_sfreq = 100.0;
    t.vary(&mut it.new_sfreq, 20.0, 700.0);
    call!(t, eegtime_resampler_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn resampler(t: &mut Trial, s: &mut Subject, samples: usize) {
    let room = s.room(t, eegtime_resampler_capacity, samples);
    if t.dares(10) || s.position < 0 {
        (s.position, _) = (-1, t.dares(1));
        let layout = t.below(3) as u32;
        return call!(
            t,
            eegtime_resampler_drain(s.it(), layout, t.output(room), room, t.output(1))
        );
    }
    let block = t.block(s.channels, samples);
    call!(t, eegtime_resampler_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_hjorth(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_hjorth_defaults);
    t.vary(&mut it.epoch, 0.01, 2.0);
    t.vary(&mut it.step, 0.01, 1.0);
    if t.dares(10) {
        it.step = 1.0 / s.sfreq;
    }
    vary_band(t, &mut it.band);
    call!(t, eegtime_hjorth_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn hjorth(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) = (t.block(s.channels, samples), s.room(t, eegtime_hjorth_capacity, samples));
    call!(t, eegtime_hjorth_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_waves(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_waves_defaults);
    t.vary_whole(&mut it.half_window, 12);
    call!(t, eegtime_waves_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn waves(t: &mut Trial, s: &mut Subject, samples: usize) {
    if t.below(10) == 0 {
        let room = t.capacity(s.channels);
        return call!(t, eegtime_waves_flush(s.it(), t.output(room), room, t.output(1)));
    }
    let (block, room) = (t.block(s.channels, samples), s.room(t, eegtime_waves_capacity, samples));
    call!(t, eegtime_waves_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_wavebands(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_wavebands_defaults);
    t.vary_whole(&mut it.half_window, 40);
    t.vary_whole(&mut it.bands, 6);
    call!(t, eegtime_wavebands_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn wavebands(t: &mut Trial, s: &mut Subject, samples: usize) {
    match t.below(10) {
        0 => call!(t, eegtime_wavebands_flush(s.it())),
        1..4 => {
            let room = t.capacity(s.channels * 63);
            call!(t, eegtime_wavebands_read(s.it(), t.output(room), room));
        }
        _ => call!(t, eegtime_wavebands_process(s.it(), t.block(s.channels, samples))),
    }
}

unsafe fn new_patterns(t: &mut Trial, s: &mut Subject) {
    let mut steps = [(); 2].map(|()| defaults(t, eegtime_pattern_step_defaults));
    for step in &mut steps {
        t.vary(&mut step.half_window, 0.005, 0.1);
        t.vary(&mut step.band[1], 9.0, 45.0);
        t.vary(&mut step.relative_amplitude[0], 0.5, 2.0);
        t.vary(&mut step.contrast[0], 0.5, 2.0);
        t.vary(&mut step.count[1], 1.0, 9.0);
        t.vary(&mut step.gap, 0.0, 0.3);
    }
    let mut it = defaults(t, eegtime_patterns_defaults);
    (it.steps, it.step_count) = (t.input(&steps), t.pick(&[1, 2]));
    t.vary(&mut it.duration[1], 0.1, 2.0);
    t.vary_whole(&mut it.polarity, 4);
    call!(t, eegtime_patterns_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn patterns(t: &mut Trial, s: &mut Subject, samples: usize) {
    let room = s.room(t, eegtime_patterns_capacity, samples);
    if t.below(10) == 0 {
        return call!(t, eegtime_patterns_flush(s.it(), t.output(room), room, t.output(1)));
    }
    let block = t.block(s.channels, samples);
    call!(t, eegtime_patterns_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_bursts(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_bursts_defaults);
    // So that noise holds bursts.
    (it.lower_threshold, it.upper_threshold, it.relative_power, it.shortest) =
        (1.0, 1.1, 0.0, 0.01);
    t.vary(&mut it.low, 1.0, 12.0);
    t.vary(&mut it.high, 13.0, 45.0);
    t.vary(&mut it.upper_threshold, 1.0, 5.0);
    t.vary(&mut it.shortest, 0.0, 1.0);
    t.vary(&mut it.longest, 0.0, 3.0);
    t.vary(&mut it.relative_power, 0.0, 1.0);
    t.vary(&mut it.baseline, 2.0, 100.0);
    call!(t, eegtime_bursts_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn bursts(t: &mut Trial, s: &mut Subject, samples: usize) {
    if t.below(10) == 0 {
        let room = t.capacity(s.channels);
        return call!(t, eegtime_bursts_flush(s.it(), t.output(room), room, t.output(1)));
    }
    let (block, room) = (t.block(s.channels, samples), s.room(t, eegtime_bursts_capacity, samples));
    call!(t, eegtime_bursts_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_evoked(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_evoked_defaults);
    t.vary(&mut it.tmin, -0.2, 0.02);
    t.vary(&mut it.tmax, 0.02, 0.3);
    t.vary(&mut it.max_delay, 0.0, 1.0);
    t.vary(&mut it.gate, 0.0, 6.0);
    t.vary(&mut it.min_amplitude, 1.0, 300.0);
    t.vary_whole(&mut it.weighted, 2);
    t.vary_whole(&mut it.subtract_baseline, 2);
    if t.dares(3) {
        vary_band(t, &mut it.band);
        t.vary(&mut it.peak_to_peak, 100.0, 2000.0);
        t.vary(&mut it.alpha, 0.001, 0.3);
        t.vary_whole(&mut it.max_sweeps, 50);
    }
    if t.dares(4) {
        it.baseline.iter_mut().chain(&mut it.test_window).for_each(|x| t.vary(x, -0.1, 0.3));
    }
    if t.dares(4) {
        let (mut chosen, mut range) = ([0, 0], [0.0, 1e9]);
        chosen.iter_mut().for_each(|channel| t.vary_whole(channel, 12));
        range.iter_mut().for_each(|limit| t.vary(limit, 0.0, 1e4));
        let limits = [eegtime_limits { activity: range, mobility: range, complexity: range }; 2];
        (it.monitors, it.monitor_count) = (t.input(&chosen), t.pick(&[2, 2, 1, usize::MAX]));
        (it.test_channels, it.test_channel_count) = (t.input(&chosen), t.pick(&[2, 1, 1, 99]));
        (it.limits, it.limit_count) = (t.input(&limits), it.monitor_count);
    }
    call!(t, eegtime_evoked_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn evoked(t: &mut Trial, s: &mut Subject, samples: usize) {
    let mut events: Vec<_> =
        (0..t.below(5)).map(|_| s.position + t.below(700) as i64 - 150).collect();
    events.sort_unstable();
    if t.dares(20) {
        events.push(t.pick(&[i64::MIN, -1 << 60, -1, 0, (1 << 60) - 1, i64::MAX]));
    }
    let (room, channels) =
        (s.room(t, eegtime_evoked_capacity, events.len()), t.capacity(s.channels));
    match t.below(30) {
        0 => call!(t, eegtime_evoked_finish(s.it(), t.output(room), room, t.output(1))),
        1 => call!(t, eegtime_evoked_summary(s.it(), t.output(1))),
        2 => call!(t, eegtime_evoked_quality(s.it(), t.output(channels), channels)),
        5 => call!(t, eegtime_evoked_roles(s.it(), t.output(channels), channels)),
        3 => {
            let mut progress = MaybeUninit::zeroed();
            eegtime_evoked_summary(s.it(), progress.as_mut_ptr());
            let room = t.capacity(progress.assume_init().length as usize * s.channels);
            call!(t, eegtime_evoked_average(s.it(), t.output(room), room));
        }
        4 => {
            let mut lost = samples as u64;
            t.vary_whole(&mut lost, 9);
            call!(t, eegtime_evoked_skip(s.it(), lost));
            s.position = s.position.wrapping_add_unsigned(lost);
        }
        _ => {
            let (block, given) = (t.block(s.channels, samples), t.input(&events));
            let (out, count) = (t.output(room), t.output(1));
            call!(t, eegtime_evoked_process(s.it(), block, given, events.len(), out, room, count));
            s.position += samples as i64;
        }
    }
}

unsafe fn new_tracker(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_tracker_defaults);
    t.vary_whole(&mut it.form, 2);
    t.vary(&mut it.frequency, 1.0, 30.0);
    t.vary(&mut it.bandwidth, 0.5, 9.0);
    t.vary(&mut it.time_constant, 0.1, 3.0);
    if t.dares(3) {
        it.frequency_range = [it.frequency; 2];
        it.frequency_range.iter_mut().for_each(|limit| t.vary(limit, 1.0, 30.0));
    }
    call!(t, eegtime_tracker_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn tracker(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) =
        (t.block(s.channels, samples), s.room(t, eegtime_tracker_capacity, samples));
    let [amplitude, phase, frequency] = [(); 3].map(|()| t.optional_output(room));
    call!(t, eegtime_tracker_process(s.it(), block, amplitude, phase, frequency, room));
}

unsafe fn new_entrainment(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_entrainment_defaults);
    (it.frequency, it.baseline) = (15.0, 6.0);
    it.method = t.dares(2).into();
    t.vary_whole(&mut it.method, 2);
    t.vary_whole(&mut it.harmonics, 5);
    t.vary(&mut it.frequency, 3.0, 30.0);
    t.vary(&mut it.window, 0.3, 4.0);
    t.vary(&mut it.step, 0.01, 2.0);
    t.vary(&mut it.false_alarm, 0.0, 0.2);
    t.vary(&mut it.bandwidth, 0.5, 4.0);
    t.vary(&mut it.baseline, 2.0, 9.0);
    if t.dares(3) {
        (it.thresholds, it.baseline) = ([0.1, 0.3], 0.0);
        it.thresholds.iter_mut().for_each(|threshold| t.vary(threshold, 0.0, 0.5));
    }
    call!(t, eegtime_entrainment_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn entrainment(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) =
        (t.block(s.channels, samples), s.room(t, eegtime_entrainment_capacity, samples));
    call!(t, eegtime_entrainment_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_quality(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_quality_defaults);
    t.vary(&mut it.epoch, 0.05, 3.0);
    t.vary(&mut it.flat, 0.0, 2.0);
    call!(t, eegtime_quality_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn quality(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) =
        (t.block(s.channels, samples), s.room(t, eegtime_quality_capacity, samples));
    call!(t, eegtime_quality_process(s.it(), block, t.output(room), room, t.output(1)));
}

unsafe fn new_phase(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_phase_defaults);
    t.vary(&mut it.band[0], 0.5, 12.0);
    t.vary(&mut it.band[1], 9.0, 45.0);
    t.vary(&mut it.lead, 0.0, 0.5);
    t.vary(&mut it.memory, 0.1, 20.0);
    t.vary_whole(&mut it.order, 100);
    call!(t, eegtime_phase_new(s.channels, s.sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn phase(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (choice, mut latency) = (t.below(10), 0.01);
    let room = s.room(t, eegtime_phase_capacity, if choice < 3 { 1 } else { samples });
    match choice {
        0 => call!(t, eegtime_phase_frequency(s.it(), t.output(room), room)),
        1 => {
            t.vary(&mut latency, 0.0, 1.0);
            call!(t, eegtime_phase_time_to_phase(s.it(), latency, latency, t.output(room), room));
        }
        2 => call!(
            t,
            eegtime_phase_latest(s.it(), t.output(room), t.output(room), t.output(room), room)
        ),
        3 => call!(t, eegtime_phase_advance(s.it(), t.block(s.channels, samples))),
        4 => {
            t.vary(&mut latency, 0.0, 1.0);
            call!(t, eegtime_phase_blank(s.it(), latency));
        }
        _ => {
            let (block, [a, b, c]) =
                (t.block(s.channels, samples), [(); 3].map(|()| t.output(room)));
            call!(t, eegtime_phase_process(s.it(), block, a, b, c, room));
        }
    }
}

unsafe fn new_adc(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_adc_defaults);
    (it.bits, it.full_scale) = (12, 400.0);
    t.vary_whole(&mut it.bits, 26);
    t.vary_whole(&mut it.oversample, 20);
    t.vary_whole(&mut it.truncate, 2);
    t.vary_whole(&mut it.dither, 2);
    t.vary_whole(&mut it.seed, 100);
    t.vary(&mut it.full_scale, 1.0, 1000.0);
    t.vary(&mut it.offset, -100.0, 100.0);
    t.vary(&mut it.gain_error, -1.0, 1.0);
    call!(t, eegtime_adc_new(s.channels, t.input(&[it]), s.slot(t)));
}

unsafe fn adc(t: &mut Trial, s: &mut Subject, samples: usize) {
    let (block, room) = (t.block(s.channels, samples), s.room(t, eegtime_adc_capacity, samples));
    let (codes, count, each) = (t.output(room), t.output(1), t.capacity(s.channels));
    call!(t, eegtime_adc_process(s.it(), block, codes, room, count, t.output(each), each));
}

unsafe fn new_stimulator(t: &mut Trial, s: &mut Subject) {
    let mut it = defaults(t, eegtime_stimulator_defaults);
    t.vary_whole(&mut it.switches, 65);
    t.vary_whole(&mut it.pot_ua, 11_000);
    t.vary_whole(&mut it.load_ohm, 100_000);
    let sfreq = s.sfreq * t.pick(&[1.0, 100.0]);
    call!(t, eegtime_stimulator_new(sfreq, t.input(&[it]), s.slot(t)));
}

unsafe fn stimulator(t: &mut Trial, s: &mut Subject, samples: usize) {
    match t.below(10) {
        0 => call!(t, eegtime_stimulator_under_way(s.it(), t.output(1), t.output(1))),
        1 => {
            let (mut code, mut width_us) = (4, 100);
            t.vary_whole(&mut code, 70);
            t.vary_whole(&mut width_us, 1000);
            call!(t, eegtime_stimulator_pulse(s.it(), code, width_us, t.output(1)));
        }
        _ => {
            let lines: Vec<u8> = (0..samples).map(|_| t.below(256) as u8).collect();
            let (lines, room) = (t.input(&lines), s.room(t, eegtime_stimulator_capacity, samples));
            let (current, pulses, count) = (t.output(room), t.output(room), t.output(1));
            call!(
                t,
                eegtime_stimulator_process(s.it(), lines, samples, current, pulses, room, count)
            );
        }
    }
}
