//! An analogue-to-digital converter.
//!
//! With q = 2·full_scale/2^bits, the code is ⌊(x·(1 + gain_error) + offset)/q + dither + ½⌋,
//! without the ½ when truncating, held to −2^(bits−1) … 2^(bits−1) − 1.

use serde::{Deserialize, Serialize};

use crate::block::{Load, with_values};
use crate::error::{allocate, holds, positive, require, same_channels};
use crate::simd::dispatch;
use crate::{Block, Layout, Result};

/// The output for a sample that is NaN, or for a sum that holds one. No code or sum equals it.
pub const MISSING: i32 = i32::MIN;

/// The most samples that go through each stage at a time.
const PIECE: usize = 256;

/// Adding this rounds a value under 2⁵¹ to a whole number, and leaves that in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// What a converter is like.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AdcSettings {
    /// From 4 to 24.
    pub bits: u32,
    /// The input spans ± this, in the samples' unit.
    pub full_scale: f64,
    /// Round down, not to the nearest code.
    pub truncate: bool,
    /// Added after the gain, in the samples' unit.
    pub offset: f64,
    /// The gain minus 1.
    pub gain_error: f64,
    /// The seed of triangular dither of ±1 step, if there is any.
    pub dither: Option<u64>,
    /// The number of codes summed into each output. Their mean is the output over this.
    pub oversample: u32,
}

impl AdcSettings {
    /// A converter that rounds, and has no other error.
    pub fn ideal(bits: u32, full_scale: f64) -> Self {
        let (offset, gain_error) = (0.0, 0.0);
        Self { bits, full_scale, truncate: false, offset, gain_error, dither: None, oversample: 1 }
    }

    /// The input from one code to the next.
    pub fn step(&self) -> f64 {
        self.full_scale / f64::from(self.half_range())
    }

    fn half_range(&self) -> i32 {
        1 << (self.bits.clamp(1, 31) - 1)
    }

    fn check(&self) -> Result<()> {
        let Self { bits, full_scale, offset, gain_error, oversample, .. } = *self;
        require!((4..=24).contains(&bits), "bits must be from 4 to 24, got {bits}");
        positive("full_scale", full_scale)?;
        require!(self.step().is_normal(), "full_scale must be at least 1e-300, got {full_scale:e}");
        require!(offset.is_finite(), "offset must be finite, got {offset}");
        require!(gain_error.abs() < 1.0, "gain_error must lie between -1 and 1, got {gain_error}");
        let most = 1 << (31 - bits);
        require!(
            (1..=most).contains(&oversample),
            "oversample must be from 1 to {most} at {bits} bits, got {oversample}"
        );
        Ok(())
    }

    /// Codes that reach one past either end of the range where the input does.
    #[inline(always)]
    fn quantise<T: Load>(&self, values: &[T], dither: &[f64], out: &mut [i32]) {
        let (gain, offset, step) = (1.0 + self.gain_error, self.offset, self.step());
        let (half, top) = (if self.truncate { 0.0 } else { 0.5 }, f64::from(self.half_range()));
        for ((code, &value), dither) in out.iter_mut().zip(values).zip(dither) {
            let steps = (value.into() * gain + offset) / step + dither + half;
            let held = if steps < top { steps } else { top };
            let held = if held > -top - 1.0 { held } else { -top - 1.0 };
            let nearest = held + ROUNDER;
            let floor = nearest.to_bits() as i32 - i32::from(nearest - ROUNDER > held);
            *code = if steps.is_nan() { MISSING } else { floor };
        }
    }
}

/// One converter for each channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adc {
    settings: AdcSettings,
    /// The samples taken so far.
    taken: u64,
    /// Each channel's sum of the codes since its last output.
    sums: Vec<i32>,
}

impl Adc {
    /// Converters that have seen no samples.
    pub fn new(channels: usize, settings: AdcSettings) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        settings.check()?;
        Ok(Self { settings, taken: 0, sums: allocate(0, channels, 1)? })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.sums.len()
    }

    /// The outputs that each channel gives for the next `samples` samples.
    pub fn upcoming(&self, samples: usize) -> usize {
        self.waiting().saturating_add(samples) / self.settings.oversample as usize
    }

    /// Forgets every sample. The dither starts again.
    pub fn reset(&mut self) {
        self.taken = 0;
        self.sums.fill(0);
    }

    /// Converts the next samples, and returns the number of outputs for each channel.
    ///
    /// They fill the start of `codes` densely, in the block's layout. `clipped` gets each
    /// channel's number of samples in this block that lay outside the range.
    pub fn process(
        &mut self,
        block: Block,
        codes: &mut [i32],
        clipped: &mut [u64],
    ) -> Result<usize> {
        same_channels(self.channels(), block.channels())?;
        let outputs = self.upcoming(block.samples());
        holds(outputs.saturating_mul(self.channels()), codes.len())?;
        holds(self.channels(), clipped.len())?;
        clipped[..self.channels()].fill(0);
        dispatch!(|V| match block.layout() {
            Layout::ChannelMajor => self.by_channel(&block, codes, clipped),
            Layout::Interleaved => self.by_frame(&block, codes, clipped),
        });
        self.taken += block.samples() as u64;
        Ok(outputs)
    }

    fn waiting(&self) -> usize {
        (self.taken % u64::from(self.settings.oversample)) as usize
    }

    #[inline(always)]
    fn by_channel(&mut self, block: &Block, out: &mut [i32], clipped: &mut [u64]) {
        let (top, group) = (self.settings.half_range(), self.settings.oversample as usize);
        let (mut dither, mut codes, mut written) = ([0.0; PIECE], [0; PIECE], 0);
        for (channel, clipped) in clipped.iter_mut().enumerate().take(self.channels()) {
            let mut waiting = self.waiting();
            for sample in (0..block.samples()).step_by(PIECE) {
                let length = PIECE.min(block.samples() - sample);
                let codes = &mut codes[..length];
                self.quantise(block, (channel, sample), &mut dither, codes);
                *clipped += u64::from(codes.iter_mut().map(|code| hold(code, top)).sum::<u32>());
                let (sum, out) = (&mut self.sums[channel], &mut out[written..]);
                written += sum_groups(codes, group, (sum, &mut waiting), out);
            }
        }
    }

    #[inline(always)]
    fn by_frame(&mut self, block: &Block, out: &mut [i32], clipped: &mut [u64]) {
        let (channels, top) = (self.channels(), self.settings.half_range());
        let (mut dither, mut codes) = ([0.0; PIECE], [0; PIECE]);
        let (mut waiting, mut written) = (self.waiting(), 0);
        for sample in 0..block.samples() {
            for channel in (0..channels).step_by(PIECE) {
                let codes = &mut codes[..PIECE.min(channels - channel)];
                self.quantise(block, (channel, sample), &mut dither, codes);
                let totals = self.sums[channel..].iter_mut().zip(&mut clipped[channel..]);
                for (code, (sum, clipped)) in codes.iter_mut().zip(totals) {
                    *clipped += u64::from(hold(code, top));
                    *sum = add(*sum, *code);
                }
            }
            waiting += 1;
            if waiting == self.settings.oversample as usize {
                out[written..][..channels].copy_from_slice(&self.sums);
                self.sums.fill(0);
                (waiting, written) = (0, written + channels);
            }
        }
    }

    /// Fills `codes` from the values that follow this channel and sample in memory.
    #[inline(always)]
    fn quantise(&self, block: &Block, at: (usize, usize), dither: &mut [f64], codes: &mut [i32]) {
        let (channel, sample) = at;
        if let Some(seed) = self.settings.dither {
            let channels = self.channels() as u64;
            let frames = (self.taken + sample as u64).wrapping_mul(channels);
            let first = mix(seed).wrapping_add(frames).wrapping_add(channel as u64);
            let stride = if block.layout() == Layout::ChannelMajor { channels } else { 1 };
            for (index, value) in dither[..codes.len()].iter_mut().enumerate() {
                *value = triangular(first.wrapping_add(index as u64 * stride));
            }
        }
        let first = block.shape.index(channel, sample);
        with_values!(block, |values| self.settings.quantise(
            values.run(first, codes.len()),
            dither,
            codes
        ));
    }
}

/// Writes the sum of each `group` codes, and returns how many. The `sum` of the `waiting` codes
/// carries over from one call to the next.
#[inline(always)]
fn sum_groups(
    mut codes: &[i32],
    group: usize,
    (sum, waiting): (&mut i32, &mut usize),
    out: &mut [i32],
) -> usize {
    if group == 1 {
        out[..codes.len()].copy_from_slice(codes);
        return codes.len();
    }
    let mut count = 0;
    while let Some((head, tail)) = codes.split_at_checked(group - *waiting) {
        out[count] = head.iter().copied().fold(std::mem::take(sum), add);
        (codes, *waiting, count) = (tail, 0, count + 1);
    }
    *sum = codes.iter().copied().fold(*sum, add);
    *waiting += codes.len();
    count
}

/// Holds a code to −`top` … `top` − 1, and returns 1 if that changed it.
#[inline(always)]
fn hold(code: &mut i32, top: i32) -> u32 {
    let (over, under) = (*code == top, *code == -top - 1);
    *code += i32::from(under) - i32::from(over);
    u32::from(over | under)
}

#[inline(always)]
fn add(sum: i32, code: i32) -> i32 {
    if sum == MISSING || code == MISSING { MISSING } else { sum + code }
}

/// Output number `counter` of SplitMix64 (Steele, Lea and Flood 2014).
#[inline(always)]
fn mix(counter: u64) -> u64 {
    let word = counter.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// The sum of two uniform values of ±½. It depends on the counter alone, so not on the chunks.
#[inline(always)]
fn triangular(counter: u64) -> f64 {
    let word = mix(counter);
    (f64::from(word as i32) + f64::from((word >> 32) as i32)) / (1u64 << 32) as f64
}
