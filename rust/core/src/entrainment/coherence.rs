//! The coherence detector: is there a line at the flicker frequency, or at its harmonics, whose
//! phase holds through the window?
//!
//! The channels are band-passed, thinned to a few hundred hertz and kept in a ring. Each harmonic
//! gets the test of [`super::line`], and Fisher's method combines them.

use std::f64::consts::{LN_10, TAU};

use serde::{Deserialize, Serialize};

use super::Verdict;
use super::line::{MAX_REACH, Matrix, combine, log_p};
use super::spectrum::Bins;
use crate::error::{positive, require};
use crate::filter::Design;
use crate::simd::{State, Vector, dispatch};
use crate::tile::{TILE, gather, places};
use crate::track::GuardedFilter;
use crate::{Block, Epochs, Result};

const MAX_HARMONICS: usize = 8;

/// The fewest bins on either side of the line that make a test.
const MIN_REACH: f64 = 3.0;

/// The lowest rate to thin to, in hertz. Mains hum does not fold into the band from there.
const MIN_RATE: f64 = 250.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Coherence {
    channels: usize,
    filter: GuardedFilter,
    /// One sample in `stride` is kept, in a ring of `length`.
    stride: u64,
    length: usize,
    ring: State,
    /// NaN where a sample since the last one kept was; otherwise zero.
    spoiled: State,
    reach: usize,
    harmonics: Vec<Bins>,
    threshold: f64,
}

impl Coherence {
    pub fn new(
        channels: usize,
        windows: Epochs,
        frequency: f64,
        harmonics: usize,
        false_alarm: f64,
    ) -> Result<Self> {
        require!(
            (1..=MAX_HARMONICS).contains(&harmonics),
            "harmonics must be 1 to {MAX_HARMONICS}, got {harmonics}"
        );
        require!(
            false_alarm > 0.0 && false_alarm < 1.0,
            "false_alarm must lie between 0 and 1, got {false_alarm}"
        );
        let (sfreq, window) = (windows.sfreq(), windows.length() as f64 / windows.sfreq());
        let reach = reach(sfreq, window, frequency)?;
        let span = reach as f64 / window;
        let overtones = (2..=harmonics).map(|multiple| multiple as f64 * frequency);
        let usable = overtones.filter(|&line| line + span < sfreq / 2.0 && !is_mains(line, window));
        let lines: Vec<f64> = std::iter::once(frequency).chain(usable).collect();

        let top = lines[lines.len() - 1] + span;
        let high = Some(1.25 * top).filter(|&edge| edge < 0.45 * sfreq);
        let design = Design::butterworth(sfreq, Some(0.7 * (frequency - span)), high, 4)?;
        let stride = ((sfreq / MIN_RATE.max(6.0 * top)) as u64).max(1);
        let length = (windows.length() / stride) as usize;
        let gain = |cycles: f64| design.response(TAU * cycles / stride as f64).norm();
        let bins = |line: &f64| Bins::new(length, line * stride as f64 / sfreq, reach, gain);
        Ok(Self {
            channels,
            stride,
            length,
            ring: State::new(channels, length)?,
            spoiled: State::new(channels, 1)?,
            reach,
            harmonics: lines.iter().map(bins).collect::<Result<_>>()?,
            filter: GuardedFilter::new(channels, design, sfreq, frequency)?,
            threshold: -false_alarm.log10(),
        })
    }

    pub fn reset(&mut self) {
        self.filter.reset();
        self.spoiled.fill(0.0);
    }

    /// The score above which a window is flagged.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// A line that fills only part of the window is broad, and fails the test on the near bins. In
    /// simulation it passes once 85% is filled, and fails again when a quarter is empty.
    pub fn lags(window: f64, step: f64) -> (f64, f64) {
        (0.85 * window + step / 2.0, 0.25 * window + step / 2.0)
    }

    /// Takes a block whose first sample has the index `position`.
    pub fn feed(&mut self, block: Block, position: u64) {
        dispatch!(|V| {
            let zero = V::splat(0.0);
            let mut buffer = [zero; TILE];
            for place in places::<V>(&block) {
                let tile = gather(&block, place, &mut buffer);
                self.filter.apply(place.channel, tile);
                let position = position + place.sample as u64;
                let (mut slot, mut wait) =
                    (self.slot(position), self.stride - position % self.stride);
                let [mut spoiled] = self.spoiled.load::<V, 1>(place.channel, 0);
                for &sample in &*tile {
                    spoiled = sample.mul_add(zero, spoiled);
                    wait -= 1;
                    if wait == 0 {
                        self.ring.store(place.channel, slot, [sample + spoiled]);
                        slot = if slot + 1 == self.length { 0 } else { slot + 1 };
                        (spoiled, wait) = (zero, self.stride);
                    }
                }
                self.spoiled.store(place.channel, 0, [spoiled]);
            }
        });
    }

    /// The verdict on the window that ends after `position` samples.
    pub fn judge(&self, position: u64) -> Verdict {
        self.verdict(self.grams(position))
    }

    /// The harmonics that are tested.
    pub fn lines(&self) -> usize {
        self.harmonics.len()
    }

    /// Each harmonic's Gram matrix, for the window that ends after `position` samples.
    pub fn grams(&self, position: u64) -> impl Iterator<Item = Matrix> {
        let oldest = self.slot(position);
        self.harmonics.iter().map(move |bins| bins.gram(&self.ring, self.channels, oldest))
    }

    /// The verdict from each harmonic's Gram matrix.
    pub fn verdict(&self, grams: impl Iterator<Item = Matrix>) -> Verdict {
        let sum: f64 = grams.map(|mut gram| log_p(&mut gram, self.reach)).sum();
        let score =
            if sum.is_nan() { sum } else { combine(sum, self.harmonics.len()).abs() / LN_10 };
        let (fluctuation, deviation) = (f64::NAN, f64::NAN);
        Verdict { score, fluctuation, deviation, entrained: score > self.threshold }
    }

    /// Where the next sample kept goes, after `position` samples.
    fn slot(&self, position: u64) -> usize {
        (position / self.stride % self.length as u64) as usize
    }
}

/// The bins on either side of the line: those within 3 Hz, but 6 to 12, and clear of 0 Hz and of
/// the Nyquist frequency.
fn reach(sfreq: f64, window: f64, frequency: f64) -> Result<usize> {
    let nyquist = sfreq / 2.0;
    require!(
        positive("frequency", frequency)? < nyquist,
        "frequency must lie below the Nyquist frequency of {nyquist} Hz, got {frequency}"
    );
    let room = 0.75 * frequency.min(nyquist - frequency);
    let reach = (3.0 * window).round().clamp(6.0, MAX_REACH as f64).min(room * window + 1e-9);
    require!(
        reach >= MIN_REACH,
        "window must be at least {:.3} s for a frequency of {frequency} Hz, got {window}",
        MIN_REACH / room
    );
    Ok(reach as usize)
}

/// Whether mains hum, of 50 or 60 Hz, would pass for a response at this frequency.
fn is_mains(line: f64, window: f64) -> bool {
    let distance = |mains: f64| (line - mains * (line / mains).round().max(1.0)).abs();
    distance(50.0).min(distance(60.0)) < 0.1 + 2.0 / window
}
