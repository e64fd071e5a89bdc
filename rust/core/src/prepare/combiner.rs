//! Weighted sums of channels: yₒ = Σ weight·x, for references, bipolar pairs and Laplacians.
//!
//! One more input follows the last channel: the mean of the reference channels that are finite at
//! that sample, so that one spoiled channel does not spoil the others.

use serde::{Deserialize, Serialize};

use crate::error::{allocate, holds, require, same_channels};
use crate::rows::append;
use crate::simd::{MAX_LANES, Vector, dispatch};
use crate::tile::{Place, TILE, gather, places, scatter};
use crate::{Block, BlockMut, Layout, Result};

/// The samples of every channel that are held at once.
const SPAN: usize = 2 * TILE;

/// From one row to the next. It is no power of two, so that rows do not share cache sets.
const WIDTH: usize = SPAN + MAX_LANES;

/// One input's part in one output.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Term {
    /// The index of the output.
    pub output: usize,
    /// The index of a channel; the number of channels stands for the reference's mean.
    pub input: usize,
    /// What the input is multiplied by.
    pub weight: f64,
}

/// New channels, each a weighted sum of the old ones. It has no memory of earlier samples.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Combiner {
    /// Each channel's gain and offset.
    scales: Vec<[f64; 2]>,
    sums: Vec<Vec<Term>>,
    reference: Vec<usize>,
    /// A span of each channel, then of the reference's mean.
    rows: Vec<f64>,
    /// A span of a few outputs, where they cannot be added up in place.
    results: Vec<f64>,
}

impl Combiner {
    /// The outputs that `terms` describe. They are numbered from 0, and each needs a term.
    pub fn new(channels: usize, terms: &[Term], reference: &[usize]) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        let inputs = channels.saturating_add(usize::from(!reference.is_empty()));
        for &channel in reference {
            require!(channel < channels, "reference must be under {channels}, got {channel}");
        }
        let mut sums = Vec::new();
        for term in terms {
            let Term { output, input, weight } = *term;
            require!(input < inputs, "a term's input must be under {inputs}, got {input}");
            require!(weight.is_finite(), "a term's weight must be finite, got {weight}");
            require!(output < terms.len(), "each output up to {output} must have a term");
            sums.resize(sums.len().max(output + 1), Vec::new());
            sums[output].push(*term);
        }
        let whole = !sums.is_empty() && sums.iter().all(|sum| !sum.is_empty());
        require!(whole, "there must be an output, and each must have a term");
        Ok(Self {
            rows: allocate(0.0, channels.saturating_add(1), WIDTH)?,
            scales: allocate([1.0, 0.0], channels, 1)?,
            results: vec![0.0; MAX_LANES * WIDTH],
            reference: reference.to_vec(),
            sums,
        })
    }

    /// The same for stored values, each of which stands for value·gain + offset.
    pub fn scaled(mut self, gains: &[f64], offsets: &[f64]) -> Result<Self> {
        holds(self.channels(), gains.len().min(offsets.len()))?;
        for (scale, (&gain, &offset)) in self.scales.iter_mut().zip(gains.iter().zip(offsets)) {
            *scale = [gain, offset];
        }
        Ok(self)
    }

    /// The number of channels that it takes.
    pub fn channels(&self) -> usize {
        self.scales.len()
    }

    /// The number of channels that it gives.
    pub fn outputs(&self) -> usize {
        self.sums.len()
    }

    /// Writes the sums of these samples to `out`, which may have either layout.
    pub fn process(&mut self, block: Block, out: &mut BlockMut) -> Result<()> {
        same_channels(self.channels(), block.channels())?;
        out.check_room(self.outputs(), block.samples())?;
        for first in (0..block.samples()).step_by(SPAN) {
            let length = SPAN.min(block.samples() - first);
            append(&block.slice(0..self.channels(), first..first + length), &mut self.rows, WIDTH);
            dispatch!(|V| {
                self.scale::<V>(length);
                self.average::<V>(length);
                self.write::<V>(first, length, out)
            })?;
        }
        Ok(())
    }

    #[inline(always)]
    fn scale<V: Vector>(&mut self, length: usize) {
        for (row, &[gain, offset]) in self.rows.chunks_exact_mut(WIDTH).zip(&self.scales) {
            if [gain, offset] != [1.0, 0.0] {
                for values in row[..length.next_multiple_of(V::LANES)].chunks_exact_mut(V::LANES) {
                    (V::load(values) * V::splat(gain) + V::splat(offset)).store(values);
                }
            }
        }
    }

    #[inline(always)]
    fn average<V: Vector>(&mut self, length: usize) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let (rows, mean) = self.rows.split_at_mut(self.scales.len() * WIDTH);
        for first in (0..length).step_by(4 * V::LANES) {
            let [mut sums, mut counts] = [[zero; 4]; 2];
            for channel in &self.reference {
                let row = &rows[channel * WIDTH + first..][..4 * V::LANES];
                for index in 0..4 {
                    let value = V::load(&row[index * V::LANES..]);
                    let finite = value.is_finite();
                    sums[index] = sums[index] + V::select(finite, value, zero);
                    counts[index] = counts[index] + V::select(finite, one, zero);
                }
            }
            for index in 0..4 {
                (sums[index] / counts[index]).store(&mut mean[first + index * V::LANES..]);
            }
        }
    }

    #[inline(always)]
    fn write<V: Vector>(&mut self, first: usize, length: usize, out: &mut BlockMut) -> Result<()> {
        let mut buffer = [V::splat(0.0); TILE];
        for (group, sums) in self.sums.chunks(MAX_LANES).enumerate() {
            let channel = group * MAX_LANES;
            let padded = length.next_multiple_of(V::LANES);
            let by_row = out.shape.layout == Layout::ChannelMajor;
            for (index, (terms, result)) in
                sums.iter().zip(self.results.chunks_exact_mut(WIDTH)).enumerate()
            {
                add_up::<V>(terms, &self.rows, &mut result[..padded]);
                if by_row {
                    let at = out.shape.index(channel + index, first);
                    out.values.fill(at, length, result.iter().copied());
                }
            }
            if by_row {
                continue;
            }
            let shape = (sums.len(), length);
            let results = Block::strided(&self.results, shape, Layout::ChannelMajor, WIDTH)?;
            for place in places::<V>(&results) {
                let (channel, sample) = (channel + place.channel, first + place.sample);
                scatter(
                    gather(&results, place, &mut buffer),
                    Place { channel, sample, ..place },
                    out,
                );
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn add_up<V: Vector>(terms: &[Term], rows: &[f64], result: &mut [f64]) {
    for (index, term) in terms.iter().enumerate() {
        let (row, weight) = (&rows[term.input * WIDTH..][..result.len()], V::splat(term.weight));
        for (sum, values) in result.chunks_exact_mut(V::LANES).zip(row.chunks_exact(V::LANES)) {
            let before = if index == 0 { V::splat(0.0) } else { V::load(sum) };
            V::load(values).mul_add(weight, before).store(sum);
        }
    }
}
