//! Descriptors or moments of every epoch, as the samples arrive. Batch work is one long block.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::descriptors::{Descriptors, Moments, Table, describe};
use super::exact::exact_across_channels;
use super::summary::Summary;
use super::sums::{Frames, LONGEST, SHORTEST, across_channels, along_time};
use super::window::{Cursor, Window, groups};
use crate::block::{Samples, with_values};
use crate::error::same_channels;
use crate::filter::{Design, Filter};
use crate::simd::{Vector, dispatch};
use crate::tile::{Place, TILE, gather};
use crate::{Block, Epochs, Layout, Result};

/// The long rows that are read in turn. They share the reckoning of where the epochs lie.
const PANEL: usize = 16;

/// Hjorth's descriptors over whole, adjacent or sliding epochs, optionally after a filter.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HjorthStream {
    channels: usize,
    filter: Option<Filter>,
    window: Window,
    cursor: Cursor,
}

impl HjorthStream {
    /// A stream that has seen no samples.
    pub fn new(channels: usize, epochs: Epochs) -> Result<Self> {
        Self::filtered(channels, epochs, Design::default())
    }

    /// A stream that passes its samples through `design` first.
    pub fn filtered(channels: usize, epochs: Epochs, design: Design) -> Result<Self> {
        let filter = Filter::unless_empty(channels, design)?;
        let window = Window::new(channels, epochs)?;
        Ok(Self { channels, filter, window, cursor: Cursor::default() })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Where the epochs lie.
    pub fn epochs(&self) -> &Epochs {
        &self.window.epochs
    }

    /// The indices of the epochs that `samples` more samples will complete.
    pub fn upcoming(&self, samples: usize) -> Range<u64> {
        let position = self.cursor.position.saturating_add(samples as u64);
        self.cursor.ended..self.epochs().completed(position)
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.cursor = Cursor::default();
        if let Some(filter) = &mut self.filter {
            filter.reset();
        }
    }

    /// Takes the next samples and returns the number n of epochs that they complete. Epoch k of
    /// those goes to `out[channel * n + k]`. [`Self::upcoming`] gives n beforehand.
    pub fn process(&mut self, block: Block, out: &mut [Descriptors]) -> Result<usize> {
        let (count, sfreq) = (self.check(&block)?, self.epochs().sfreq());
        let mut table = Table::new(out, self.channels, count)?;
        dispatch!(|V| self.run::<V>(&block, &mut |channel, epoch, summary| V::outlined(
            #[inline(always)]
            || table.write(channel, epoch, describe(summary.variances(), sfreq))
        )));
        Ok(count)
    }

    /// As [`Self::process`], for the spectral moments. Circular differences wrap round the epoch.
    pub fn process_moments(
        &mut self,
        block: Block,
        circular: bool,
        out: &mut [Moments],
    ) -> Result<usize> {
        let (count, square) = (self.check(&block)?, self.epochs().sfreq().powi(2));
        let mut table = Table::new(out, self.channels, count)?;
        dispatch!(|V| self.run::<V>(&block, &mut |channel, epoch, summary| V::outlined(
            #[inline(always)]
            || table.write(channel, epoch, moments(summary, circular, square))
        )));
        Ok(count)
    }

    fn check(&self, block: &Block) -> Result<usize> {
        same_channels(self.channels, block.channels())?;
        let upcoming = self.upcoming(block.samples());
        Ok((upcoming.end - upcoming.start) as usize)
    }

    /// Takes the block one panel of channels at a time, so that memory is read in order.
    #[inline(always)]
    fn run<V: Vector>(&mut self, block: &Block, emit: &mut dyn FnMut(usize, usize, &Summary<V>)) {
        let long_rows = block.layout() == Layout::ChannelMajor && block.samples() > TILE;
        let width = if long_rows { PANEL } else { self.channels };
        let begin = self.cursor;
        let mut buffer = [V::splat(0.0); TILE];
        for first in (0..self.channels).step_by(width) {
            let panel = first..self.channels.min(first + width);
            let (mut at, mut sample) = (begin, 0);
            while sample < block.samples() {
                self.window.begin_epoch::<V>(&mut at, &panel);
                let most = self.window.until_edge(&at).min((block.samples() - sample) as u64);
                let samples = sample..sample + most as usize;
                let taken = self.take(block, &panel, samples, &at, &mut buffer);
                (sample, at.position) = (sample + taken, at.position + taken as u64);
                let epoch = (at.ended - begin.ended) as usize;
                self.window.end_epoch(
                    &mut at,
                    &panel,
                    #[inline(always)]
                    |channel, summary| emit(channel, epoch, &summary),
                );
            }
            self.cursor = at;
        }
    }

    /// Adds the first of `samples` to the open pane, by the fastest loop, and returns how many.
    #[inline(always)]
    fn take<V: Vector>(
        &mut self,
        block: &Block,
        panel: &Range<usize>,
        samples: Range<usize>,
        at: &Cursor,
        buffer: &mut [V; TILE],
    ) -> usize {
        let (open, direct) = (self.window.open_count(at), self.filter.is_none());
        if open.is_none() && direct {
            return samples.len();
        }
        let interleaved = block.layout() == Layout::Interleaved;
        let along = direct && !interleaved && samples.len() >= SHORTEST;
        let length = samples.len().min(if along { LONGEST } else { TILE });
        let mut rest = panel.clone();
        if let (Samples::I16(values), Some(count)) = (block.values, open) {
            while direct && interleaved && length >= 4 && rest.len() >= 2 * V::LANES {
                let place = Place { channel: rest.start, sample: samples.start, length };
                let [low, high] = exact_across_channels::<V>(Frames::new(values, block, place));
                self.window.extend(rest.start, count, low);
                self.window.extend(rest.start + V::LANES, count, high);
                rest.start += 2 * V::LANES;
            }
        }
        for channel in groups::<V>(&rest) {
            let place = Place { channel, sample: samples.start, length };
            let summary = if along {
                along_time(block, place)
            } else if direct && interleaved && channel + V::LANES <= self.channels {
                with_values!(block, |values| Frames::new(values, block, place).summary())
            } else {
                let tile = gather(block, place, buffer);
                if let Some(filter) = &mut self.filter {
                    filter.apply(channel, tile);
                }
                across_channels(
                    length,
                    #[inline(always)]
                    |sample| tile[sample],
                )
            };
            if let Some(count) = open {
                self.window.extend(channel, count, summary);
            }
        }
        length
    }
}

/// The fields of [`Moments`], given the square of the rate.
#[inline(always)]
fn moments<V: Vector>(summary: &Summary<V>, circular: bool, square: f64) -> [V; 4] {
    let [m0, m2, m4] = summary.mean_squares(circular);
    // Infinity at an epoch's edge makes m0 NaN but the others infinite. This spoils all alike.
    let spoil = m0 * V::splat(0.0);
    let (m2, m4) =
        (m2.mul_add(V::splat(square), spoil), m4.mul_add(V::splat(square * square), spoil));
    [summary.first + summary.mean, m0 + spoil, m2, m4]
}
