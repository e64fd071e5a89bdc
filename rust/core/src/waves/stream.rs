//! Waves, block by block. Each channel keeps its last 2n samples in a row with room for more, so
//! every window lies together in memory whatever the blocks' type, layout and length.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::extrema::{PIECE, SLACK, STRIDE, WORD, label, ones};
use super::joiner::{Joiner, Point, Wave};
use crate::error::{allocate, holds, positive, require, same_channels};
use crate::kernel::{Kernel, Sink, record};
use crate::rows::append;
use crate::simd::{MAX_LANES, prefetch};
use crate::{Block, Layout, Result};

pub(crate) const WIDEST: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Channel {
    joiner: Joiner,
    /// The first sample since which all have been finite.
    unbroken: u64,
}

const FRESH: Channel = Channel { joiner: Joiner::EMPTY, unbroken: 0 };

/// Where the next sample goes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Cursor {
    sample: u64,
    column: usize,
}

/// Finds the waves of every channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WaveStream {
    half_window: usize,
    sfreq: f64,
    cursor: Cursor,
    channels: Vec<Channel>,
    width: usize,
    rows: Vec<f64>,
}

impl WaveStream {
    /// A stream whose window reaches `half_window` samples to either side.
    pub fn new(channels: usize, sfreq: f64, half_window: usize) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        require!(
            (1..=WIDEST).contains(&half_window),
            "half_window must be from 1 to {WIDEST} samples, got {half_window}"
        );
        let width = 2 * half_window + (4 * half_window).next_multiple_of(PIECE) + SLACK;
        Ok(Self {
            half_window,
            sfreq: positive("sfreq", sfreq)?,
            cursor: Cursor { sample: 0, column: 2 * half_window },
            rows: allocate(0.0, channels, width)?,
            channels: allocate(FRESH, channels, 1)?,
            width,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// The most waves that a block of this length can give, as peaks are over n apart.
    pub fn capacity(&self, samples: usize) -> usize {
        self.most(samples).saturating_mul(self.channels())
    }

    /// The same for one channel.
    pub(crate) fn most(&self, samples: usize) -> usize {
        samples.div_ceil(self.half_window + 1) + 1
    }

    /// The troughs so far at which a later wave of this channel may begin or end.
    pub(super) fn troughs(&self, channel: usize) -> [u64; 2] {
        self.channels[channel].joiner.troughs()
    }

    /// Ends the signal here, as [`Self::finish`] does after its block.
    pub(crate) fn cut(&mut self, mut found: impl FnMut(Wave)) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.cut(index, self.cursor.sample, &mut found);
        }
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.cursor = Cursor { sample: 0, column: 2 * self.half_window };
        self.channels.fill(FRESH);
    }

    /// Takes the next samples, writes the waves that they confirm to the start of `out`, and
    /// returns how many. `out` must hold [`Self::capacity`]. Each channel's come in time order.
    pub fn process(&mut self, block: Block, out: &mut [Wave]) -> Result<usize> {
        self.collect(block, false, out)
    }

    /// As [`Self::process`] for the last block before an end or a gap, which may be empty. It also
    /// gives each channel's wave that only waited for a maximum to follow.
    pub fn finish(&mut self, block: Block, out: &mut [Wave]) -> Result<usize> {
        self.collect(block, true, out)
    }

    fn collect(&mut self, block: Block, last: bool, out: &mut [Wave]) -> Result<usize> {
        holds(self.capacity(block.samples()), out.len())?;
        let mut count = 0;
        self.process_with(block, last, |wave| {
            out[count] = wave;
            count += 1;
        })?;
        Ok(count)
    }

    /// [`Self::process`], or [`Self::finish`] if `last`, with each wave given to `found`. Those
    /// of a channel-major block come channel by channel.
    pub fn process_with(
        &mut self,
        block: Block,
        last: bool,
        mut found: impl FnMut(Wave),
    ) -> Result<()> {
        same_channels(self.channels(), block.channels())?;
        let together = if block.layout() == Layout::Interleaved { self.channels() } else { 1 };
        let mut cursor = self.cursor;
        for first in (0..self.channels()).step_by(together) {
            cursor = self.advance(&block, first..first + together, &mut found);
            for channel in (first..first + together).filter(|_| last) {
                self.channels[channel].cut(channel, cursor.sample, &mut found);
            }
        }
        self.cursor = cursor;
        Ok(())
    }

    /// Takes all of the block on some channels, a piece at a time.
    fn advance(
        &mut self,
        block: &Block,
        channels: Range<usize>,
        found: &mut impl FnMut(Wave),
    ) -> Cursor {
        let (mut cursor, mut done) = (self.cursor, 0);
        let (kept, end) = (2 * self.half_window, self.width - SLACK);
        while done < block.samples() {
            let length = PIECE.min(block.samples() - done).min(end - cursor.column);
            let full = cursor.column + length == end;
            for first in channels.clone().step_by(MAX_LANES) {
                let group = first..channels.end.min(first + MAX_LANES);
                let rows = &mut self.rows[first * self.width..][..group.len() * self.width];
                let piece = block.slice(group.clone(), done..done + length);
                let finite = append(&piece, &mut rows[cursor.column..], self.width);
                for channel in group {
                    if channel + MAX_LANES < channels.end {
                        self.fetch(channel + MAX_LANES, cursor.column, length);
                    }
                    self.scan(channel, cursor, length, finite, found);
                    if full {
                        self.rows[channel * self.width..].copy_within(end - kept..end, 0);
                    }
                }
            }
            cursor.column = if full { kept } else { cursor.column + length };
            (cursor.sample, done) = (cursor.sample + length as u64, done + length);
        }
        cursor
    }

    /// Asks for the columns that a channel's next samples go to, and those about their centres.
    /// The rows of many channels do not stay in the cache from one block to the next.
    fn fetch(&self, channel: usize, column: usize, length: usize) {
        let (row, centre) = (&self.rows[channel * self.width..], column - self.half_window);
        let reach = self.half_window.min(STRIDE);
        for columns in [centre - reach..centre + length + reach, column..column + length + 7] {
            columns.step_by(8).for_each(|column| prefetch(row, column));
        }
    }

    /// Labels the centres whose windows the `length` samples at `cursor` complete.
    fn scan(
        &mut self,
        channel: usize,
        mut cursor: Cursor,
        length: usize,
        finite: bool,
        found: &mut impl FnMut(Wave),
    ) {
        let end = cursor.column + length;
        while cursor.column < end {
            let rest = &self.rows[channel * self.width..][cursor.column..end];
            let broken = if finite { None } else { rest.iter().position(|x| !x.is_finite()) };
            let run = broken.unwrap_or(rest.len());
            self.scan_run(channel, cursor, run, found);
            if broken.is_some() {
                let sample = cursor.sample + run as u64;
                self.channels[channel].cut(channel, sample, found);
                self.channels[channel].unbroken = sample + 1;
            }
            cursor =
                Cursor { sample: cursor.sample + run as u64 + 1, column: cursor.column + run + 1 };
        }
    }

    /// The same, where all `length` are finite.
    fn scan_run(
        &mut self,
        channel: usize,
        cursor: Cursor,
        length: usize,
        found: &mut impl FnMut(Wave),
    ) {
        let (n, scale) = (self.half_window, self.sfreq * self.sfreq);
        let Channel { mut joiner, unbroken } = self.channels[channel];
        let early = (unbroken + 2 * n as u64).saturating_sub(cursor.sample) as usize;
        if early >= length {
            return;
        }
        let values = &self.rows[channel * self.width + cursor.column + early - 2 * n..];
        let (first, count) = (cursor.sample + early as u64 - n as u64, length - early);
        let [maxima, minima] = label(values, n, count);
        for (word, (high, low)) in maxima.into_iter().zip(minima).enumerate() {
            for bit in ones(high | low) {
                let centre = word * WORD + bit;
                let around = &values[centre + n - 1..][..3];
                let point = Point { sample: first + centre as u64, value: around[1] };
                if high >> bit & 1 == 0 {
                    joiner.minimum(point);
                    continue;
                }
                if let Some(wave) = joiner.wave(channel, point.sample + n as u64) {
                    found(wave);
                }
                joiner.maximum(point, scale * ((around[1] - around[0]) + (around[1] - around[2])));
            }
        }
        self.channels[channel].joiner = joiner;
    }
}

impl Channel {
    /// Ends the signal before `sample`.
    fn cut(&mut self, channel: usize, sample: u64, found: &mut impl FnMut(Wave)) {
        if let Some(wave) = self.joiner.wave(channel, sample) {
            found(wave);
        }
        *self = Self { unbroken: sample, ..FRESH };
    }
}

record! {
    /// A [`Wave`], with its times in seconds.
    WaveRecord {
        times {
            /// The first trough.
            start,
            /// The peak.
            peak,
            /// The second trough.
            end,
        }
        /// The peak minus the mean of the troughs.
        amplitude: f64,
        /// sfreq²·(2xₚ − xₚ₋₁ − xₚ₊₁) at the peak.
        sharpness: f64,
    }
}

impl Kernel for WaveStream {
    type Record = WaveRecord;

    fn capacity(&self, samples: usize) -> usize {
        self.capacity(samples)
    }

    fn process(&mut self, block: Block, out: &mut impl Sink<Self::Record>) -> Result<()> {
        let sfreq = self.sfreq;
        self.process_with(block, false, |wave| give(wave, sfreq, out))
    }

    fn finish(&mut self, out: &mut impl Sink<Self::Record>) {
        let sfreq = self.sfreq;
        self.cut(|wave| give(wave, sfreq, out));
    }

    fn reset(&mut self) {
        self.reset();
    }
}

#[inline(always)]
fn give(wave: Wave, sfreq: f64, out: &mut impl Sink<WaveRecord>) {
    // A signed integer converts in one instruction.
    let [start, peak, end] = [wave.start, wave.peak, wave.end].map(|at| at as i64 as f64 / sfreq);
    let Wave { amplitude, sharpness, .. } = wave;
    let record =
        WaveRecord { channel: wave.channel as i64, start, peak, end, amplitude, sharpness };
    out.push(record, wave.confirmed as i64 as f64);
}
