//! Patterns as the samples arrive: causal filters, a running median, and bounded lists of waves.
//!
//! A channel's matchers get its waves in the order in which they became certain, and decide after
//! each. So nothing depends on where the blocks are cut.

use serde::{Deserialize, Serialize};

use super::matcher::Matcher;
use super::median::RunningMedian;
use super::pattern::{Match, Pattern, Step, Views};
use super::rivals::Rivals;
use super::sequence::{Measured, Table};
use crate::bounded::Bounded;
use crate::error::{affordable, allocate, positive, require, same_channels};
use crate::filter::{Design, Filter};
use crate::kernel::{Kernel, Sink, record};
use crate::simd::MAX_LANES;
use crate::waves::{WIDEST, Wave, WaveStream};
use crate::{Block, BlockMut, Layout, Result};

/// The most waves of one view that wait for a verdict. With that many, it is given as if the signal
/// had ended.
const ROOM: usize = 256;

/// The most matches that wait for those of the other polarity.
const RIVALS: usize = 32;

/// The samples that the views take in turn.
const PIECE: usize = 256;

const ORDER: usize = 4;

/// About the state of one view and sign of one channel.
const KIND_BYTES: usize = 40 << 10;

/// One view of some channels.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Finder {
    filter: Filter,
    /// One for each sign.
    waves: Vec<WaveStream>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Channel {
    /// One for each sign.
    matchers: Vec<Matcher>,
    /// One for each sign and view, if a step needs it.
    medians: Vec<Option<RunningMedian>>,
    rivals: Rivals,
}

/// A wave, with the places of its sign and its view.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Arrival {
    wave: Wave,
    side: usize,
    view: usize,
}

/// Finds a pattern in every channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PatternStream {
    pattern: Pattern,
    views: Views,
    sfreq: f64,
    position: u64,
    /// The views of each group of [`MAX_LANES`] channels.
    groups: Vec<Vec<Finder>>,
    channels: Vec<Channel>,
    table: Table,
    filtered: Vec<f64>,
    arrivals: Bounded<Arrival>,
}

impl PatternStream {
    /// A stream that has seen no samples.
    pub fn new(channels: usize, sfreq: f64, pattern: Pattern) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        positive("sfreq", sfreq)?;
        pattern.check()?;
        let (steps, signs, views) = (&pattern.steps, pattern.signs(), Views::of(&pattern.steps));
        let needed: f64 = steps.iter().map(|step| step.count[0]).sum();
        require!(
            needed <= (ROOM / 2) as f64,
            "a stream's pattern must need at most {} waves, got {needed}",
            ROOM / 2
        );
        let kinds = signs.len() * views.first_steps.len();
        let group = |first: usize| {
            let width = MAX_LANES.min(channels - first);
            let finder = |&step: &usize| Finder::new(width, sfreq, &steps[step], signs.len());
            views.first_steps.iter().map(finder).collect::<Result<Vec<_>>>()
        };
        let median = |kind: usize| {
            let needed = views.needs(kind % views.first_steps.len(), steps, Step::needs_median);
            needed.then(RunningMedian::new).transpose()
        };
        let matcher = |&sign: &i32| Matcher::new(steps, &views, sign, |_| ROOM);
        let channel = Channel {
            matchers: signs.iter().map(matcher).collect::<Result<_>>()?,
            medians: (0..kinds).map(median).collect::<Result<_>>()?,
            rivals: Rivals::new(RIVALS)?,
        };
        affordable(channels, kinds * KIND_BYTES)?;
        Ok(Self {
            groups: (0..channels).step_by(MAX_LANES).map(group).collect::<Result<_>>()?,
            channels: allocate(channel, channels, 1)?,
            table: Table::new(steps.len(), ROOM)?,
            filtered: allocate(0.0, MAX_LANES, PIECE)?,
            arrivals: Bounded::new(kinds * MAX_LANES.min(channels) * (PIECE / 2 + 1))?,
            position: 0,
            pattern,
            views,
            sfreq,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// The most matches that a block of this length, or a flush, can give.
    pub fn capacity(&self, samples: usize) -> usize {
        let each = self.groups[0][0].waves[0].most(samples).saturating_add(ROOM);
        let each = each.saturating_mul(self.pattern.signs().len()).saturating_add(RIVALS);
        each.saturating_mul(self.channels())
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.flush(drop);
        self.position = 0;
        for finder in self.groups.iter_mut().flatten() {
            finder.waves.iter_mut().for_each(WaveStream::reset);
        }
        let medians = self.channels.iter_mut().flat_map(|channel| &mut channel.medians);
        medians.flatten().for_each(RunningMedian::reset);
    }

    /// Takes the next samples, and gives `found` the matches that they make certain. A channel's
    /// come in time order.
    pub fn process(&mut self, block: Block, mut found: impl FnMut(Match)) -> Result<()> {
        same_channels(self.channels(), block.channels())?;
        for first in (0..block.samples()).step_by(PIECE) {
            let samples = first..block.samples().min(first + PIECE);
            for group in 0..self.groups.len() {
                let channels = group * MAX_LANES..block.channels().min((group + 1) * MAX_LANES);
                let piece = block.slice(channels, samples.clone());
                for (view, finder) in self.groups[group].iter_mut().enumerate() {
                    let signs = self.pattern.signs();
                    finder.process(piece, signs, &mut self.filtered, |side, wave| {
                        self.arrivals.push(Arrival { wave, side, view });
                    })?;
                }
                self.deliver(group, &mut found);
            }
        }
        self.position += block.samples() as u64;
        Ok(())
    }

    /// Ends the signal, at a gap or for good, and gives the matches that were still waiting. The
    /// medians stay, and times carry on.
    pub fn flush(&mut self, mut found: impl FnMut(Match)) {
        for group in 0..self.groups.len() {
            for (view, finder) in self.groups[group].iter_mut().enumerate() {
                finder.filter.reset();
                for (side, waves) in finder.waves.iter_mut().enumerate() {
                    waves.cut(|wave| self.arrivals.push(Arrival { wave, side, view }));
                }
            }
            self.deliver(group, &mut found);
        }
        let confirmed = self.position as f64 / self.sfreq;
        for (channel, Channel { matchers, rivals, .. }) in self.channels.iter_mut().enumerate() {
            let mut found = |whole| found(Match { channel, confirmed, ..whole });
            for matcher in matchers {
                matcher.decide((&self.pattern, &self.views), &mut self.table, true, |whole| {
                    rivals.push(whole, &mut found);
                });
                matcher.reset();
            }
            rivals.settle(f64::INFINITY, found);
        }
    }

    /// Gives the waves that have arrived to the matchers of a group of channels.
    fn deliver(&mut self, group: usize, found: &mut impl FnMut(Match)) {
        self.arrivals
            .sort_unstable_by_key(|it| (it.wave.channel, it.wave.confirmed, it.view, it.side));
        let seconds = |sample: u64| sample as f64 / self.sfreq;
        for &Arrival { wave, side, view } in self.arrivals.iter() {
            let channel = group * MAX_LANES + wave.channel as usize;
            let Channel { matchers, medians, rivals } = &mut self.channels[channel];
            let median = medians[side * self.views.first_steps.len() + view].as_mut();
            let measured = Measured {
                start: seconds(wave.start),
                peak: seconds(wave.peak),
                end: seconds(wave.end),
                amplitude: wave.amplitude,
                sharpness: wave.sharpness,
                relative_amplitude: wave.amplitude
                    / median.map_or(1.0, |it| it.push(wave.amplitude)),
                contrast: f64::NAN,
            };
            let confirmed = seconds(wave.confirmed);
            let mut found = |whole| found(Match { channel, confirmed, ..whole });
            let matcher = &mut matchers[side];
            matcher.push(view, measured);
            let complete = matcher.is_full(view);
            matcher.decide((&self.pattern, &self.views), &mut self.table, complete, |whole| {
                rivals.push(whole, &mut found);
            });
            rivals.settle(matchers.iter().map(|it| it.passed).fold(f64::INFINITY, f64::min), found);
        }
        self.arrivals.truncate(0);
    }
}

impl Finder {
    fn new(channels: usize, sfreq: f64, step: &Step, signs: usize) -> Result<Self> {
        let [low, high] = step.band;
        let (low, high) = ((low > 0.0).then_some(low), (high < sfreq / 2.0).then_some(high));
        let half_window = ((step.half_window * sfreq).round_ties_even() as usize).clamp(1, WIDEST);
        Ok(Self {
            filter: Filter::new(channels, Design::butterworth(sfreq, low, high, ORDER)?)?,
            waves: vec![WaveStream::new(channels, sfreq, half_window)?; signs],
        })
    }

    fn process(
        &mut self,
        piece: Block,
        signs: &[i32],
        filtered: &mut [f64],
        mut found: impl FnMut(usize, Wave),
    ) -> Result<()> {
        let (channels, layout) = (piece.channels(), Layout::ChannelMajor);
        let filtered = &mut filtered[..channels * piece.samples()];
        self.filter.process(piece, &mut BlockMut::new(filtered, channels, layout)?)?;
        for (side, (waves, &sign)) in self.waves.iter_mut().zip(signs).enumerate() {
            if sign < 0 {
                filtered.iter_mut().for_each(|value| *value = -*value);
            }
            let block = Block::channel_major(filtered, channels)?;
            waves.process_with(block, false, |wave| found(side, wave))?;
        }
        Ok(())
    }
}

record! {
    /// A [`Match`].
    MatchRecord {
        times {
            /// The first trough.
            start,
            /// The last trough.
            end,
        }
        /// The number of its waves.
        count: i64,
        /// Their mean amplitude.
        amplitude: f64,
        /// 1 if they point up, −1 if they point down.
        polarity: i64,
    }
}

impl Kernel for PatternStream {
    type Record = MatchRecord;

    fn capacity(&self, samples: usize) -> usize {
        self.capacity(samples)
    }

    fn process(&mut self, block: Block, out: &mut impl Sink<Self::Record>) -> Result<()> {
        self.process(block, |found| out.push(found.into(), found.confirmed))
    }

    fn finish(&mut self, out: &mut impl Sink<Self::Record>) {
        self.flush(|found| out.push(found.into(), found.confirmed));
    }

    fn reset(&mut self) {
        self.reset();
    }
}

impl From<Match> for MatchRecord {
    fn from(Match { channel, start, end, count, amplitude, polarity, .. }: Match) -> Self {
        let (channel, count) = (channel as i64, count as i64);
        Self { channel, start, end, count, amplitude, polarity: polarity.into() }
    }
}
