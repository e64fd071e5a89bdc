//! The waves of windows that double in width, with none counted twice (Lloyd and Binnie 1972).
//!
//! An extremum of a wide window is one of every narrower window too. So each narrower wave that
//! peaks inside a wide one is confirmed no later than it, and the widths can take each block in turn.

use crate::error::{allocate, require, same_channels};
use crate::rows::append;
use crate::waves::{Wave, WaveStream};
use crate::{Block, Result};

/// A wave is new if it is this many times the height of each narrower one that peaks inside it.
const NEW: f64 = 1.5;

/// The samples that the widths take in turn, while they are in the cache.
const PIECE: usize = 4096;

/// What one band of one channel holds.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Tally {
    /// The number of waves.
    pub count: f64,
    /// Σ amplitude²/8 × duration in samples.
    pub energy: f64,
    /// The channel's finite samples.
    pub finite: f64,
}

/// One width on one channel.
#[derive(Clone, Debug)]
struct Level {
    half_window: u64,
    stream: WaveStream,
    /// The peaks and amplitudes of the waves that counted, while a wider one may yet hold them.
    counted: Vec<(u64, f64)>,
    /// No later wave starts before this.
    reached: u64,
}

/// Counts and energies, shaped (channels, bands).
#[derive(Clone, Debug)]
pub struct Wavebands {
    levels: Vec<Vec<Level>>,
    tallies: Vec<Tally>,
    rows: Vec<f64>,
}

impl Wavebands {
    /// `bands` windows, the narrowest of which reaches `half_window` samples to either side.
    pub fn new(channels: usize, half_window: usize, bands: usize) -> Result<Self> {
        require!((1..=32).contains(&bands), "n_bands must be from 1 to 32, got {bands}");
        let level = |band: usize| {
            let half_window = half_window.saturating_mul(1 << band);
            let stream = WaveStream::new(1, 1.0, half_window)?;
            Ok(Level { half_window: half_window as u64, stream, counted: Vec::new(), reached: 0 })
        };
        let levels = (0..channels).map(|_| (0..bands).map(level).collect());
        Ok(Self {
            levels: levels.collect::<Result<_>>()?,
            tallies: allocate(Tally::default(), channels, bands)?,
            rows: allocate(0.0, channels, PIECE)?,
        })
    }

    /// What has been counted so far.
    pub fn tallies(&self) -> &[Tally] {
        &self.tallies
    }

    /// Takes the next samples.
    pub fn process(&mut self, block: Block) -> Result<()> {
        same_channels(self.levels.len(), block.channels())?;
        for first in (0..block.samples()).step_by(PIECE) {
            let length = PIECE.min(block.samples() - first);
            let piece = block.slice(0..block.channels(), first..first + length);
            let finite = append(&piece, &mut self.rows, PIECE);
            self.take(length, finite, false)?;
        }
        Ok(())
    }

    /// Ends the signal, which confirms each width's last wave.
    pub fn finish(&mut self) -> Result<()> {
        self.take(0, true, true)
    }

    fn take(&mut self, length: usize, finite: bool, last: bool) -> Result<()> {
        let bands = self.levels.first().map_or(1, Vec::len);
        let channels = self.levels.iter_mut().zip(self.tallies.chunks_mut(bands));
        for ((levels, tallies), row) in channels.zip(self.rows.chunks(PIECE)) {
            let row = &row[..length];
            let usable = if finite { length } else { row.iter().filter(|x| x.is_finite()).count() };
            tallies.iter_mut().for_each(|tally| tally.finite += usable as f64);
            count(levels, Block::channel_major(row, 1)?, last, tallies)?;
        }
        Ok(())
    }
}

/// Gives one channel's samples to each width, from the narrowest on.
fn count(levels: &mut [Level], row: Block, last: bool, tallies: &mut [Tally]) -> Result<()> {
    let (bands, narrowest) = (levels.len(), levels[0].half_window);
    for band in 0..bands {
        let (narrower, rest) = levels.split_at_mut(band);
        let Level { half_window, stream, counted, reached } = &mut rest[0];
        let mut cursors = [0; 32];
        stream.process_with(row, last, |wave| {
            let (duration, widest) = (wave.end - wave.start, band + 1 == bands);
            *reached = wave.end;
            if (widest || duration <= 4 * *half_window)
                && wave.amplitude > NEW * tallest_inside(narrower, &mut cursors, &wave)
            {
                let filed = (1..bands).filter(|band| narrowest << band < duration).count();
                tallies[filed].count += 1.0;
                tallies[filed].energy += wave.amplitude.powi(2) / 8.0 * duration as f64;
                counted.push((wave.peak, wave.amplitude));
            }
        })?;
    }
    let mut oldest = u64::MAX;
    for level in levels.iter_mut().rev() {
        let passed = level.counted.partition_point(|&(peak, _)| peak <= oldest);
        level.counted.drain(..passed);
        oldest = oldest.min(level.reached);
    }
    Ok(())
}

/// The tallest counted wave that peaks inside this one. Each cursor only moves on.
fn tallest_inside(narrower: &[Level], cursors: &mut [usize], wave: &Wave) -> f64 {
    let mut tallest = 0.0;
    for (level, cursor) in narrower.iter().zip(cursors) {
        while let Some(&(peak, amplitude)) = level.counted.get(*cursor).filter(|it| it.0 < wave.end)
        {
            tallest = if peak > wave.start && amplitude > tallest { amplitude } else { tallest };
            *cursor += 1;
        }
    }
    tallest
}
