//! Sweeps cut, judged, averaged and tested as the samples arrive.

use serde::{Deserialize, Serialize};

use super::recent::Recent;
use super::{
    Averager, Gate, Measures, Options, Outcome, Reason, Report, Running, Settings, Sweeps, measure,
    typical_activity,
};
use crate::error::{allocate, require, same_channels};
use crate::filter::Design;
use crate::stats::{Bins, Evidence, Pooled, Sequential, Verdict};
use crate::{Block, Result};

/// The most events that may wait for their samples.
const MOST_WAITING: usize = 1 << 14;

/// The sweeps that a learned gate watches before it judges any.
const LEARNING: u64 = 4;

/// The latest sweeps, rejected ones included, that limits are learned from.
const MEMORY: usize = 128;

/// Sample numbers lie within this of zero, so that no sum of them overflows.
const FARTHEST: i64 = 1 << 60;

const NO_SWEEP: Running = Running { ratio: f64::NAN, noise: f64::NAN, fsp: f64::NAN };

/// A causal filter, a gate that learns from past sweeps only, an average and a sequential test.
///
/// Events are sample numbers, counted from the stream's first sample. Each is settled once, as
/// soon as it has been announced and its sweep has ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EvokedStream {
    recent: Recent,
    max_delay: i64,
    /// The first `waiting` are the events whose sweeps have not ended, in order.
    queue: Vec<i64>,
    waiting: usize,
    /// A ring shaped ([`MEMORY`], channels), which has taken `measured` sweeps.
    memory: Vec<Measures>,
    measured: u64,
    gate: Gate,
    averager: Averager,
    running: Vec<Running>,
    sequential: Sequential,
    /// The pooled test, and room for a sweep's bins.
    pooled: Option<(Pooled, Vec<Bins>)>,
    counts: [u64; Reason::NAMES.len()],
}

impl EvokedStream {
    /// A stream whose events may be announced up to `max_delay` seconds after they happen.
    pub fn new(settings: &Settings, design: Design, max_delay: f64) -> Result<Self> {
        Self::with_options(settings, design, max_delay, &Options::default())
    }

    /// The same, with further choices.
    pub fn with_options(
        settings: &Settings,
        design: Design,
        max_delay: f64,
        options: &Options,
    ) -> Result<Self> {
        let mut settings = settings.clone();
        if !settings.window.removes_mains() {
            settings.window = settings.window.without_mains(true);
        }
        let (channels, window) = (settings.channels, &settings.window);
        let gate = settings.gate()?.with_eyes(&options.eyes);
        let pooled = options.pooled.then(|| settings.pooled()).transpose()?;
        let delay = (max_delay * window.sfreq()).round_ties_even();
        require!(
            max_delay >= 0.0 && delay <= f64::from(u32::MAX),
            "max_delay must be from 0 s to 2^32 samples, got {max_delay} s"
        );
        let keep = (delay as i64 - window.offset()).max(window.length() as i64);
        Ok(Self {
            recent: Recent::new(channels, design, keep as usize + window.lead())?,
            max_delay: delay as i64,
            queue: vec![0; MOST_WAITING],
            waiting: 0,
            memory: allocate(Measures::default(), MEMORY, channels)?,
            measured: 0,
            gate,
            averager: Averager::new(&settings, 0..channels)?,
            running: vec![NO_SWEEP; channels],
            sequential: settings.sequential()?,
            pooled: pooled.map(|test| (test, vec![Bins::default(); channels])),
            counts: Default::default(),
        })
    }

    /// Forgets every sample and event.
    pub fn reset(&mut self) {
        self.recent.reset();
        self.gate.learn(&[]);
        self.averager.reset();
        self.running.fill(NO_SWEEP);
        self.sequential.reset();
        self.pooled.iter_mut().for_each(|(test, _)| test.reset());
        (self.waiting, self.measured, self.counts) = (0, 0, Default::default());
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.running.len()
    }

    /// The number of the next sample.
    pub fn position(&self) -> i64 {
        self.recent.position()
    }

    /// The events whose sweeps have not ended.
    pub fn waiting(&self) -> usize {
        self.waiting
    }

    /// The gate, with its present limits.
    pub fn gate(&self) -> &Gate {
        &self.gate
    }

    /// The average and its p-value.
    pub fn averager(&self) -> &Averager {
        &self.averager
    }

    /// Each channel's measures after the last accepted sweep.
    pub fn running(&self) -> &[Running] {
        &self.running
    }

    /// The sequential test and its verdict.
    pub fn sequential(&self) -> &Sequential {
        &self.sequential
    }

    /// The events settled so far, indexed by [`Reason`].
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The number of events that [`Self::process`] would settle, given these.
    pub fn upcoming(&self, samples: usize, events: &[i64]) -> usize {
        let last = self.last_ended(samples);
        let settled = events.iter().filter(|&&onset| onset <= last || self.is_late(onset)).count();
        settled + self.queue[..self.waiting].partition_point(|&onset| onset <= last)
    }

    /// Takes the next samples and any newly known events, in order. They may lie in the future, in
    /// this block, or up to the longest delay before it. Returns the number of events settled.
    pub fn process(&mut self, block: Block, events: &[i64], out: &mut Report) -> Result<usize> {
        let (channels, samples) = (self.channels(), block.samples());
        same_channels(channels, block.channels())?;
        require!(
            events.is_sorted() && events.iter().all(|onset| (-FARTHEST..FARTHEST).contains(onset)),
            "events must be sample numbers in rising order, within 2^60 of zero"
        );
        let count = self.upcoming(samples, events);
        let waiting = self.waiting + events.len() - count;
        require!(
            waiting <= MOST_WAITING,
            "at most {MOST_WAITING} events can wait for their samples, got {waiting}"
        );
        out.check_fits(count, channels, self.averager.window().length())?;

        let (late, mut fresh) =
            events.split_at(events.partition_point(|&onset| self.is_late(onset)));
        for (index, &onset) in late.iter().enumerate() {
            self.record(Outcome { onset, reason: Reason::Late, channel: -1 }, index, out);
        }
        let (first, mut taken, mut pushed) = (self.position(), 0, 0);
        for index in late.len()..count {
            let queued = self.queue[taken..self.waiting].first().copied().unwrap_or(i64::MAX);
            let onset = match fresh.split_first() {
                Some((&onset, rest)) if onset < queued => {
                    fresh = rest;
                    onset
                }
                _ => {
                    taken += 1;
                    queued
                }
            };
            let needed = (self.samples_of(onset).end - first).max(pushed as i64) as usize;
            self.recent.push(block.slice(0..channels, pushed..needed))?;
            pushed = needed;
            let outcome = self.settle(onset)?;
            self.record(outcome, index, out);
        }
        self.recent.push(block.slice(0..channels, pushed..samples))?;
        self.queue.copy_within(taken..self.waiting, 0);
        self.queue[waiting - fresh.len()..waiting].copy_from_slice(fresh);
        self.queue[..waiting].sort_unstable();
        self.waiting = waiting;
        Ok(count)
    }

    /// Passes over samples that were lost. Sweeps that reach into them are rejected.
    pub fn skip(&mut self, samples: u64) -> Result<()> {
        require!(
            samples < FARTHEST.saturating_sub(self.position()).max(0) as u64,
            "a gap must end within 2^60 samples of the start, got {samples}"
        );
        if samples > 0 {
            self.recent.skip(samples as i64);
        }
        Ok(())
    }

    /// Ends the run: every waiting event is cut off, and a test still undecided is inconclusive.
    /// Returns the number of events settled.
    pub fn finish(&mut self, out: &mut Report) -> Result<usize> {
        out.check_fits(self.waiting, self.channels(), self.averager.window().length())?;
        for index in 0..self.waiting {
            let onset = self.queue[index];
            let reason = if onset <= self.last_ended(0) { Reason::Gap } else { Reason::Edge };
            self.record(Outcome { onset, reason, channel: -1 }, index, out);
        }
        self.sequential.finish();
        Ok(std::mem::take(&mut self.waiting))
    }

    fn samples_of(&self, onset: i64) -> std::ops::Range<i64> {
        let start = onset + self.averager.window().offset();
        start..start + self.averager.window().length() as i64
    }

    /// The last event whose sweep has ended after this many more samples.
    fn last_ended(&self, samples: usize) -> i64 {
        self.position().saturating_add_unsigned(samples as u64).min(2 * FARTHEST)
            - self.samples_of(0).end
    }

    fn is_late(&self, onset: i64) -> bool {
        onset < self.position() - self.max_delay
    }

    /// Judges a sweep that has ended, averages it if it passes, and learns from it.
    fn settle(&mut self, onset: i64) -> Result<Outcome> {
        let (samples, channels) = (self.samples_of(onset), self.channels());
        let dropped = |reason| Outcome { onset, reason, channel: -1 };
        let Some(frames) = self.recent.get(samples.clone()) else {
            return Ok(dropped(if samples.start < 0 { Reason::Edge } else { Reason::Gap }));
        };
        let window = self.averager.window();
        let longer = self.recent.get(samples.start - window.lead() as i64..samples.end);
        let (frames, start) = longer.map_or((frames, [0]), |frames| (frames, [window.lead()]));
        let sweep = Sweeps::new(Block::interleaved(frames, channels)?, &start, window.length())?;
        let slot = &mut self.memory[self.measured as usize % MEMORY * channels..][..channels];
        measure(&sweep, window.sfreq(), slot)?;
        let learning = self.gate.learns() && self.measured < LEARNING;
        let outcome =
            if learning { dropped(Reason::Learning) } else { self.gate.judge(onset, slot) };
        self.measured += 1;
        // After each of the first 16 sweeps, then less often as each adds less.
        if self.measured.is_multiple_of(1 << self.measured.ilog2().saturating_sub(3).min(4)) {
            let memory = &self.memory[..self.measured.min(MEMORY as u64) as usize * channels];
            self.gate.learn(memory);
            if self.averager.is_weighted() {
                self.averager
                    .set_scales(|channel| [1.0, typical_activity(memory, channels, channel)]);
            }
        }
        if outcome.reason == Reason::Accepted {
            let (mut evidence, mut is_binned) = ([Evidence::default()], false);
            let out = (&mut self.running[..], &mut evidence[..]);
            self.averager.add_and_bin(&sweep, &[onset], out, &mut |_, channel, bins| {
                self.pooled.iter_mut().for_each(|(_, all)| all[channel] = bins);
                is_binned = true;
            })?;
            if let Some((test, bins)) = &mut self.pooled {
                if is_binned && self.sequential.verdict() == Verdict::Undecided {
                    test.add(bins);
                }
                test.testify(&mut evidence[0]);
            }
            self.sequential.update(evidence[0]);
        }
        Ok(outcome)
    }

    fn record(&mut self, outcome: Outcome, index: usize, out: &mut Report) {
        let (channels, length) = (self.channels(), self.averager.window().length());
        self.counts[outcome.reason as usize] += 1;
        out.outcomes[index] = outcome;
        if !out.running.is_empty() {
            out.running[index * channels..][..channels].copy_from_slice(&self.running);
        }
        if !out.samples.is_empty() {
            let cut = !matches!(outcome.reason, Reason::Edge | Reason::Gap | Reason::Late);
            let frames = self.recent.get(self.samples_of(outcome.onset)).filter(|_| cut);
            let rows = out.samples[index * channels * length..].chunks_mut(length).take(channels);
            for (channel, row) in rows.enumerate() {
                for (sample, out) in row.iter_mut().enumerate() {
                    *out = frames.map_or(f64::NAN, |frames| frames[sample * channels + channel]);
                }
            }
        }
    }
}
