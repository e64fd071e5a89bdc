//! A change of rate by any ratio. Output k is the band-limited signal at k/(new rate) seconds from
//! the first input, so nothing is shifted in time.
//!
//! Before its start and after its end, a channel is taken to hold its first and last sample. An
//! output whose window holds NaN or infinity is NaN.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::sinc::Sinc;
use crate::error::{allocate, require, same_channels};
use crate::rows::append;
use crate::simd::{MAX_LANES, Vector, dispatch};
use crate::{Block, BlockMut, Result};

/// The fewest new samples that a row has room for.
const PIECE: usize = 1024;

/// The channels that share one pass over the weights.
const TOGETHER: usize = 4;

/// Sample indices stay below this, so that they are exact as `f64`.
const LAST: u64 = 1 << 53;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Cursor {
    /// The index of the next input, and the column that it goes to.
    input: u64,
    column: usize,
    /// The index of the next output.
    output: u64,
}

/// A resampler that does not alias. Its output trails by 28 samples of the lower rate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Resampler {
    channels: usize,
    sinc: Sinc,
    /// For each channel, its latest window and room for more.
    rows: Vec<f64>,
    width: usize,
    scratch: Vec<f64>,
    cursor: Cursor,
    started: bool,
    /// The index of the input after the last, once the signal has ended.
    end: Option<u64>,
}

impl Resampler {
    /// A resampler from `sfreq` to `new_sfreq` samples per second, which has seen no samples.
    pub fn new(channels: usize, sfreq: f64, new_sfreq: f64) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        let sinc = Sinc::new(sfreq, new_sfreq)?;
        let width = sinc.taps + sinc.taps.max(PIECE) + MAX_LANES;
        Ok(Self {
            channels,
            rows: allocate(0.0, channels, width)?,
            width,
            scratch: allocate(0.0, sinc.taps, 1)?,
            cursor: Cursor { input: 0, column: sinc.taps, output: 0 },
            sinc,
            started: false,
            end: None,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The inputs on either side of an output that it is made from.
    pub fn delay(&self) -> usize {
        self.sinc.taps / 2
    }

    /// The outputs that `samples` more inputs will give.
    pub fn upcoming(&self, samples: usize) -> usize {
        let inputs = self.cursor.input.saturating_add(samples as u64).min(LAST);
        self.completed(inputs).saturating_sub(self.cursor.output) as usize
    }

    /// The most outputs that any block of `samples` inputs can give.
    pub fn capacity(&self, samples: usize) -> usize {
        ((samples as f64 / self.sinc.step()) as usize).saturating_add(2)
    }

    /// The outputs still due if the signal ends here: n inputs give n·ratio in all, rounded.
    pub fn remaining(&self) -> usize {
        let inputs = self.end.unwrap_or(self.cursor.input);
        let total = (inputs as f64 / self.sinc.step()).round_ties_even() as u64;
        total.saturating_sub(self.cursor.output) as usize
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.cursor = Cursor { input: 0, column: self.sinc.taps, output: 0 };
        (self.started, self.end) = (false, None);
    }

    /// Forgets every sample, to start in the middle of a signal: the next input and the next output
    /// have these indices.
    pub fn seek(&mut self, input: u64, output: u64) -> Result<()> {
        require!(
            input.max(output) < LAST && input <= self.needed(output),
            "output {output} must not lie more than {} samples before input {input}",
            self.delay()
        );
        self.reset();
        (self.cursor.input, self.cursor.output) = (input, output);
        Ok(())
    }

    /// Takes the next samples, writes [`Self::upcoming`] outputs, and returns their number.
    pub fn process(&mut self, block: Block, out: &mut BlockMut) -> Result<usize> {
        require!(
            self.end.is_none(),
            "the signal has ended: reset the resampler before it takes more"
        );
        same_channels(self.channels, block.channels())?;
        let count = self.upcoming(block.samples());
        out.check_room(self.channels, count)?;
        if !self.started && block.samples() > 0 {
            append(&block.slice(0..self.channels, 0..1), &mut self.rows, self.width);
            for row in self.rows.chunks_mut(self.width) {
                let first = row[0];
                row[..self.sinc.taps].fill(first);
            }
            self.started = true;
        }
        self.run(Some(block), block.samples(), count, out);
        Ok(count)
    }

    /// Ends the signal and fills `out` with the next outputs, of which [`Self::remaining`] belong
    /// to it. Returns their number, which is 0 if it never took a sample.
    pub fn drain(&mut self, out: &mut BlockMut) -> Result<usize> {
        same_channels(self.channels, out.shape.channels)?;
        self.end.get_or_insert(self.cursor.input);
        let count = if self.started { out.shape.samples } else { 0 };
        if count > 0 {
            let needed = self.needed(self.cursor.output + count as u64 - 1);
            self.run(None, needed.saturating_sub(self.cursor.input) as usize, count, out);
        }
        Ok(count)
    }

    /// The inputs that must have come before this output is known.
    #[inline(always)]
    fn needed(&self, output: u64) -> u64 {
        self.sinc.position(output).input.saturating_add(self.delay() as u64 + 1)
    }

    /// The outputs that this many inputs complete.
    fn completed(&self, inputs: u64) -> u64 {
        let usable = inputs.saturating_sub(self.delay() as u64);
        let estimate = (usable as f64 / self.sinc.step()) as u64;
        let first = estimate.saturating_sub(2);
        (first..estimate.saturating_add(3))
            .find(|&output| self.needed(output) > inputs)
            .unwrap_or(estimate)
    }

    /// Takes `samples` inputs, from the block or else by holding the last, and writes `count`.
    fn run(&mut self, block: Option<Block>, samples: usize, count: usize, out: &mut BlockMut) {
        let (taps, last) = (self.sinc.taps, self.cursor.output + count as u64);
        let mut cursor = self.cursor;
        for first in (0..self.channels).step_by(MAX_LANES) {
            let group = first..self.channels.min(first + MAX_LANES);
            let rows = first * self.width..group.end * self.width;
            let mut done = 0;
            cursor = self.cursor;
            while done < samples || cursor.output < last {
                if cursor.column == self.width {
                    for row in self.rows[rows.clone()].chunks_mut(self.width) {
                        row.copy_within(cursor.column - taps.., 0);
                    }
                    cursor.column = taps;
                }
                let length = (self.width - cursor.column).min(samples - done);
                let piece = block.map(|block| block.slice(group.clone(), done..done + length));
                extend(&mut self.rows[rows.clone()], self.width, piece, cursor.column, length);
                done += length;
                cursor.column += length;
                cursor.input += length as u64;
                let ready = self.completed(cursor.input).clamp(cursor.output, last);
                dispatch!(|V| self.interpolate::<V>(group.clone(), &cursor, ready, out));
                cursor.output = if done == samples { last } else { ready };
            }
        }
        self.cursor = cursor;
    }

    /// Writes some channels' outputs from the cursor's up to `until`.
    #[inline(always)]
    fn interpolate<V: Vector>(
        &mut self,
        group: Range<usize>,
        cursor: &Cursor,
        until: u64,
        out: &mut BlockMut,
    ) {
        let taps = self.sinc.taps;
        for output in cursor.output..until {
            let start = cursor.column - (cursor.input - self.needed(output)) as usize - taps;
            let weights = self.sinc.weights(&self.sinc.position(output), &mut self.scratch);
            let column = (output - self.cursor.output) as usize;
            for first in group.clone().step_by(TOGETHER) {
                let mut windows = [weights; TOGETHER];
                for (index, window) in windows.iter_mut().enumerate() {
                    let channel = (first + index).min(group.end - 1);
                    *window = &self.rows[channel * self.width + start..][..taps];
                }
                for (channel, value) in (first..group.end).zip(convolve::<V>(windows, weights)) {
                    let value = if value.is_finite() { value } else { f64::NAN };
                    out.values.set(out.shape.index(channel, column), value);
                }
            }
        }
    }
}

/// Adds `length` samples to the rows at `column`: the piece's, or else the last one repeated.
fn extend(rows: &mut [f64], width: usize, piece: Option<Block>, column: usize, length: usize) {
    if let Some(piece) = piece {
        append(&piece, &mut rows[column..], width);
        return;
    }
    for row in rows.chunks_mut(width) {
        let last = row[column - 1];
        row[column..][..length].fill(last);
    }
}

/// Each window's weighted mean. It is measured from the middle sample, so a flat one stays exact.
#[inline(always)]
fn convolve<V: Vector>(windows: [&[f64]; TOGETHER], weights: &[f64]) -> [f64; TOGETHER] {
    let mut middles = windows.map(|window| window[weights.len() / 2]);
    let mut sums = [[V::splat(0.0); 2]; TOGETHER];
    let [a, b, c, d] = windows.map(|window| window.chunks_exact(2 * V::LANES));
    for ((((weights, a), b), c), d) in
        weights.chunks_exact(2 * V::LANES).zip(a).zip(b).zip(c).zip(d)
    {
        for half in 0..2 {
            let weight = V::load(&weights[half * V::LANES..]);
            for (index, values) in [a, b, c, d].into_iter().enumerate() {
                let value = V::load(&values[half * V::LANES..]) - V::splat(middles[index]);
                sums[index][half] = value.mul_add(weight, sums[index][half]);
            }
        }
    }
    for (middle, [even, odd]) in middles.iter_mut().zip(sums) {
        *middle += (even + odd).sum();
    }
    middles
}
