//! The waves of windows that double in width, with none counted twice (Lloyd and Binnie 1972).
//!
//! An extremum of a wide window is one of every narrower window too. So each narrower wave that
//! peaks inside a wide one is confirmed no later than it, and the widths can take each block in turn.

use serde::{Deserialize, Serialize};

use super::stream::WIDEST;
use super::{Wave, WaveStream};
use crate::bounded::Bounded;
use crate::error::{affordable, allocate, require, same_channels};
use crate::rows::append;
use crate::{Block, Result};

/// A wave is new if it is this many times the height of each narrower one that peaks inside it.
const NEW: f64 = 1.5;

/// The samples that the widths take in turn, while they are in the cache.
const PIECE: usize = 2048;

const MOST_BANDS: usize = 32;

/// What one band of one channel holds.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Serialize,
    Deserialize,
    bytemuck::Pod,
    bytemuck::Zeroable,
)]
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
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Level {
    half_window: u64,
    stream: WaveStream,
    /// The peaks and amplitudes of the waves that counted, while a wider one may yet hold them.
    counted: Bounded<(u64, f64)>,
    /// No later wave starts before this.
    reached: u64,
}

/// Counts the waves and energy of every channel in octave bands, the fastest band first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Wavebands {
    levels: Vec<Vec<Level>>,
    tallies: Vec<Tally>,
    rows: Vec<f64>,
    position: u64,
}

impl Wavebands {
    /// `bands` windows, the narrowest of which reaches `half_window` samples to either side.
    pub fn new(channels: usize, half_window: usize, bands: usize) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        require!(
            (1..=MOST_BANDS).contains(&bands),
            "n_bands must be from 1 to {MOST_BANDS}, got {bands}"
        );
        let widest = half_window.saturating_mul(1 << (bands - 1));
        require!(widest <= WIDEST, "the widest half window must be at most {WIDEST}, got {widest}");
        affordable(channels, 200 * (widest + PIECE))?;
        let level = |band: usize| {
            let half_window = half_window << band;
            let stream = WaveStream::new(1, 1.0, half_window)?;
            let counted = Bounded::new(stream.most(PIECE) + stream.most(widest) + 4 * bands)?;
            Ok(Level { half_window: half_window as u64, stream, counted, reached: 0 })
        };
        Ok(Self {
            levels: allocate((0..bands).map(level).collect::<Result<_>>()?, channels, 1)?,
            tallies: allocate(Tally::default(), channels, bands)?,
            rows: allocate(0.0, channels, PIECE)?,
            position: 0,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.levels.len()
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.tallies.fill(Tally::default());
        self.position = 0;
        for level in self.levels.iter_mut().flatten() {
            level.stream.reset();
            level.counted.truncate(0);
            level.reached = 0;
        }
    }

    /// What has been counted so far, shaped (channels, bands).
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

    /// Ends the signal, at a gap or for good, which confirms each width's last wave.
    pub fn finish(&mut self) -> Result<()> {
        self.take(0, true, true)
    }

    fn take(&mut self, length: usize, finite: bool, last: bool) -> Result<()> {
        let bands = self.levels[0].len();
        self.position += length as u64;
        let channels = self.levels.iter_mut().zip(self.tallies.chunks_mut(bands));
        for ((levels, tallies), row) in channels.zip(self.rows.chunks(PIECE)) {
            let row = &row[..length];
            let usable = if finite { length } else { row.iter().filter(|x| x.is_finite()).count() };
            tallies.iter_mut().for_each(|tally| tally.finite += usable as f64);
            count(levels, Block::channel_major(row, 1)?, last, tallies)?;
            forget(levels, self.position);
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
        let mut cursors = [0; MOST_BANDS];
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
    Ok(())
}

/// Drops the counted waves that no wider one can hold any more. A wide wave may last for ever, so
/// older waves with no possible trough of one between them are merged into their tallest.
fn forget(levels: &mut [Level], position: u64) {
    let labelled = position.saturating_sub(levels[levels.len() - 1].half_window);
    for band in 0..levels.len() {
        let (Level { counted, .. }, wider) = levels[band..].split_first_mut().expect("in range");
        let oldest = wider.iter().map(|level| level.reached).min().unwrap_or(u64::MAX);
        counted.remove(0, counted.partition_point(|&(peak, _)| peak <= oldest));
        let mut kept = 0;
        for index in 1..counted.len() {
            let ((earlier, tallest), (peak, amplitude)) = (counted[kept], counted[index]);
            let mut troughs = wider.iter().flat_map(|level| level.stream.troughs(0));
            if peak < labelled && !troughs.any(|trough| (earlier..=peak).contains(&trough)) {
                counted[kept] = (peak, tallest.max(amplitude));
            } else {
                kept += 1;
                counted[kept] = (peak, amplitude);
            }
        }
        counted.truncate(kept + 1);
    }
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
