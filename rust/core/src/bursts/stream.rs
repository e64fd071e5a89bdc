//! Bursts, tile by tile, one channel a lane.

use serde::{Deserialize, Serialize};

use super::activity::Window;
use super::baseline::{Baseline, UNBROKEN};
use super::run::{Burst, Run, Status, describe};
use super::settings::{Rule, Settings};
use crate::error::same_channels;
use crate::filter::Filter;
use crate::kernel::{Kernel, Sink, record};
use crate::simd::{MAX_LANES, State, Vector, dispatch};
use crate::tile::{TILE, gather, places};
use crate::{Block, Result};

/// The fields of the state: the open step's sums, the last y, the last x and how often it has
/// repeated; the baseline; and the run.
const OPEN: usize = 0;
const BASELINE: usize = 6;
const RUN: usize = 10;
const FIELDS: usize = 17;

/// Finds the bursts of every channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BurstStream {
    rule: Rule,
    narrow: Filter,
    broad: Filter,
    window: Window,
    state: State,
    /// The samples taken in all, and before the last [`Self::flush`].
    position: u64,
    origin: u64,
}

impl BurstStream {
    /// A stream that has seen no samples.
    pub fn new(channels: usize, sfreq: f64, settings: &Settings) -> Result<Self> {
        let rule = Rule::new(sfreq, settings)?;
        Ok(Self {
            narrow: Filter::new(channels, rule.narrow.clone())?,
            broad: Filter::new(channels, rule.broad.clone())?,
            window: Window::new(channels, rule.window)?,
            state: State::new(channels, FIELDS)?,
            position: 0,
            origin: 0,
            rule,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.narrow.channels()
    }

    /// The most reports that a block of this length can give.
    pub fn capacity(&self, samples: usize) -> usize {
        let bursts = samples.div_ceil(self.rule.step) / (self.rule.shortest as usize + 1) + 2;
        bursts.saturating_mul(2 * self.channels())
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.flush(drop);
        self.state.fill(0.0);
        (self.position, self.origin) = (0, 0);
    }

    /// Takes the next samples, and gives each report to `found`. A channel's come in time order.
    pub fn process(&mut self, block: Block, mut found: impl FnMut(Burst)) -> Result<()> {
        same_channels(self.channels(), block.channels())?;
        dispatch!(|V| {
            let [mut raw, mut narrow, mut broad] = [[V::splat(0.0); TILE]; 3];
            for place in places::<V>(&block) {
                let raw = gather(&block, place, &mut raw);
                let (narrow, broad) = (&mut narrow[..raw.len()], &mut broad[..raw.len()]);
                narrow.copy_from_slice(raw);
                broad.copy_from_slice(raw);
                self.narrow.apply(place.channel, narrow);
                self.broad.apply(place.channel, broad);
                let first = self.position + place.sample as u64;
                self.take(place.channel, first, [raw, narrow, broad], &mut found);
            }
        });
        self.position += block.samples() as u64;
        Ok(())
    }

    /// Ends the signal, at a gap or for good, and finishes the bursts that have been detected.
    /// The baselines stay, and sample numbers carry on.
    pub fn flush(&mut self, mut found: impl FnMut(Burst)) {
        let taken = self.position - (self.position - self.origin) % self.rule.step as u64;
        for channel in 0..self.channels() {
            if let Some(burst) = describe(&self.rule, self.state.get(channel, RUN), taken) {
                found(Burst {
                    channel,
                    status: Status::Finished,
                    reported: self.position,
                    ..burst
                });
            }
            self.state.set(channel, OPEN, [0.0; BASELINE - OPEN]);
            self.state.set(channel, BASELINE + UNBROKEN, [0.0]);
            self.state.set(channel, RUN, [0.0; FIELDS - RUN]);
        }
        self.narrow.reset();
        self.broad.reset();
        self.window.reset();
        self.origin = self.position;
    }

    /// Takes a filtered tile, whose first sample has the index `first`.
    #[inline(always)]
    fn take<V: Vector>(
        &mut self,
        channel: usize,
        first: u64,
        [raw, narrow, broad]: [&[V]; 3],
        found: &mut dyn FnMut(Burst),
    ) {
        let (rule, zero, channels) = (&self.rule, V::splat(0.0), self.channels());
        let [mut squares, mut slopes, mut wide, mut last, mut held, mut repeats] =
            self.state.load(channel, OPEN);
        let mut baseline = Baseline::from_fields(self.state.load(channel, BASELINE));
        let mut run = Run::from_fields(self.state.load(channel, RUN));
        let mut owed = rule.step - ((first - self.origin) % rule.step as u64) as usize;
        let mut slot = ((first - self.origin) / rule.step as u64 % rule.window as u64) as usize;
        let flat = V::splat((rule.window * rule.step) as f64);
        for (taken, ((&x, &y), &z)) in (first + 1..).zip(raw.iter().zip(narrow).zip(broad)) {
            repeats = V::select((x - held).abs().le(zero), repeats + V::splat(1.0), zero);
            held = x;
            squares = y.mul_add(y, squares);
            slopes = (y - last).mul_add(y - last, slopes);
            wide = z.mul_add(z, wide);
            (last, owed) = (y, owed - 1);
            if owed > 0 {
                continue;
            }
            let window = self.window.push(channel, slot, [squares, slopes, wide]);
            let excess =
                baseline.update(rule, V::select(repeats.lt(flat), squares, zero), window[0]);
            run.update(
                rule,
                excess,
                window,
                #[inline(always)]
                |status, lanes, run| {
                    let mut fields = [[0.0; MAX_LANES]; FIELDS - RUN];
                    for (lanes, field) in fields.iter_mut().zip(run.fields()) {
                        field.store(lanes);
                    }
                    let news = Burst { channel, status, reported: taken, ..Burst::default() };
                    report(rule, &fields, lanes, news, channels, found);
                },
            );
            (squares, slopes, wide, owed) = (zero, zero, zero, rule.step);
            slot = if slot + 1 == rule.window { 0 } else { slot + 1 };
        }
        self.state.store(channel, OPEN, [squares, slopes, wide, last, held, repeats]);
        self.state.store(channel, BASELINE, baseline.fields());
        self.state.store(channel, RUN, run.fields());
    }
}

/// Reports the runs of some `lanes`. `news` has the first lane's channel, the status and the time.
#[cold]
fn report(
    rule: &Rule,
    fields: &[[f64; MAX_LANES]; FIELDS - RUN],
    lanes: u32,
    Burst { channel, status, reported, .. }: Burst,
    channels: usize,
    found: &mut dyn FnMut(Burst),
) {
    let taken = reported - if status == Status::Detected { 0 } else { rule.step as u64 };
    for lane in (0..MAX_LANES.min(channels - channel)).filter(|lane| lanes >> lane & 1 == 1) {
        if let Some(burst) = describe(rule, fields.map(|field| field[lane]), taken) {
            found(Burst { channel: channel + lane, status, reported, ..burst });
        }
    }
}

record! {
    /// A report of a [`Burst`] that was detected or has finished.
    BurstRecord {
        times {
            /// When it began.
            start,
            /// When it ended.
            end,
            /// When it was detected.
            detected,
        }
        /// From peak to trough, in its strongest window.
        amplitude: f64,
        /// Its root-mean-square frequency, in hertz.
        frequency: f64,
        /// 1 if it is over; 0 if it has just been detected, and its end and measures are those so far.
        finished: i64,
    }
}

impl Kernel for BurstStream {
    type Record = BurstRecord;

    fn capacity(&self, samples: usize) -> usize {
        self.capacity(samples)
    }

    fn process(&mut self, block: Block, out: &mut impl Sink<Self::Record>) -> Result<()> {
        let sfreq = self.rule.sfreq;
        self.process(block, |burst| give(burst, sfreq, out))
    }

    fn finish(&mut self, out: &mut impl Sink<Self::Record>) {
        let sfreq = self.rule.sfreq;
        self.flush(|burst| give(burst, sfreq, out));
    }

    fn reset(&mut self) {
        self.reset();
    }
}

fn give(burst: Burst, sfreq: f64, out: &mut impl Sink<BurstRecord>) {
    let record = BurstRecord {
        channel: burst.channel as i64,
        start: burst.start / sfreq,
        end: burst.end / sfreq,
        detected: burst.detected as f64 / sfreq,
        amplitude: burst.amplitude,
        frequency: burst.frequency,
        finished: (burst.status == Status::Finished).into(),
    };
    if burst.status != Status::TooLong {
        out.push(record, burst.reported as f64);
    }
}
