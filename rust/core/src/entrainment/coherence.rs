//! The coherence detector: is there a line at the flicker frequency, or at its harmonics, whose
//! phase holds through the window?
//!
//! The channels are band-passed, thinned to a few hundred hertz and kept in a ring. Each harmonic
//! is filtered in space by its [`Background`] and gets the test of [`super::line`].

use std::f64::consts::{LN_10, TAU};
use std::ops::Range;

use bytemuck::Zeroable;
use serde::{Deserialize, Serialize};

use super::Verdict;
use super::background::{Background, Scratch};
use super::line::{Evidence, MAX_BINS, MAX_REACH, combine};
use super::spectrum::Bins;
use crate::error::{positive, require};
use crate::filter::Design;
use crate::simd::{State, Vector, dispatch};
use crate::stats::matrix::{GROUP, Matrix};
use crate::tile::{TILE, gather, places};
use crate::track::GuardedFilter;
use crate::{Block, Epochs, Result};

const MAX_HARMONICS: usize = 8;

/// The fewest bins on either side of the line that make a test.
const MIN_REACH: f64 = 3.0;

/// The lowest rate to thin to, in hertz. Mains hum does not fold into the band from there.
const MIN_RATE: f64 = 250.0;

/// A line that a hump may account for keeps its score up to this share of the threshold.
const DOUBTFUL: f64 = 0.8;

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
    /// Each harmonic's bins, and its background in each group of channels.
    harmonics: Vec<(Bins, Vec<Background>)>,
    /// The samples in a window, and so in a stretch of the background.
    window: u64,
    bins: Matrix,
    scratch: Scratch,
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
        let ring = State::new(channels, length)?;
        let harmonic = |line: &f64| {
            let groups = groups(channels).map(|group| Background::new(group.len(), reach, window));
            let bins = Bins::new(length, line * stride as f64 / sfreq, reach, gain)?;
            Ok((bins, groups.collect::<Result<_>>()?))
        };
        Ok(Self {
            channels,
            stride,
            length,
            ring,
            spoiled: State::new(channels, 1)?,
            reach,
            harmonics: lines.iter().map(harmonic).collect::<Result<_>>()?,
            window: windows.length(),
            bins: Matrix::new(GROUP, 2 * MAX_BINS)?,
            scratch: Scratch::new()?,
            filter: GuardedFilter::new(channels, design, sfreq, frequency)?,
            threshold: -false_alarm.log10(),
        })
    }

    pub fn reset(&mut self) {
        self.filter.reset();
        self.spoiled.fill(0.0);
        self.harmonics.iter_mut().flat_map(|(_, groups)| groups).for_each(Background::reset);
    }

    /// The score above which a window is flagged.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// A line that fills only part of the window is broad, and is taken for a hump. In simulation
    /// it passes once three quarters are filled, and fails again when three eighths are empty.
    pub fn lags(window: f64, step: f64) -> (f64, f64) {
        (0.75 * window + step / 2.0, 0.375 * window + step / 2.0)
    }

    /// Takes a block whose first sample has the index `position`.
    pub fn feed(&mut self, block: Block, mut position: u64) {
        let mut done = 0;
        while done < block.samples() {
            let rest = (block.samples() - done) as u64;
            let length = rest.min(self.window - position % self.window) as usize;
            self.store(block.slice(0..self.channels, done..done + length), position);
            (done, position) = (done + length, position + length as u64);
            if position.is_multiple_of(self.window) {
                self.each_group(position, |_, group, bins, scratch| group.learn(bins, scratch));
            }
        }
    }

    fn store(&mut self, block: Block, position: u64) {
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
    pub fn judge(&mut self, position: u64) -> Verdict {
        let mut evidence = [Evidence::zeroed(); MAX_HARMONICS];
        let evidence = &mut evidence[..self.lines()];
        self.measure(position, evidence);
        self.verdict(evidence)
    }

    /// The harmonics that are tested.
    pub fn lines(&self) -> usize {
        self.harmonics.len()
    }

    /// Adds each harmonic's evidence, for the window that ends after `position` samples.
    pub fn measure(&mut self, position: u64, out: &mut [Evidence]) {
        self.each_group(position, |line, group, bins, room| {
            group.testify(bins, room, &mut out[line])
        });
    }

    /// Gives `take` each harmonic's index and groups, with their bins in the latest window.
    fn each_group(
        &mut self,
        position: u64,
        mut take: impl FnMut(usize, &mut Background, &Matrix, &mut Scratch),
    ) {
        let oldest = self.slot(position);
        for (line, (bins, backgrounds)) in self.harmonics.iter_mut().enumerate() {
            for (channels, background) in groups(self.channels).zip(backgrounds) {
                bins.write(&self.ring, channels, oldest, &mut self.bins);
                take(line, background, &self.bins, &mut self.scratch);
            }
        }
    }

    /// The verdict from each harmonic's evidence.
    pub fn verdict(&self, evidence: &[Evidence]) -> Verdict {
        let mut each = [[0.0; 2]; MAX_HARMONICS];
        each.iter_mut().zip(evidence).for_each(|(out, it)| *out = it.surprise(self.reach));
        let each = &mut each[..evidence.len()];
        if each.iter().any(|both| !both[0].is_nan()) {
            each.as_flattened_mut().iter_mut().for_each(|it| *it = it.max(0.0));
        }
        let [any, narrow] = [0, 1].map(|at| combine(each.iter().map(|both| both[at])) / LN_10);
        // What a hump may account for stays under the threshold, but keeps its rank there.
        let knee = DOUBTFUL * self.threshold;
        let bent = knee + (self.threshold - knee) * (1.0 - 1.0 / (1.0 + any - knee));
        let score = narrow.max(if any > knee { bent.min(any) } else { any });
        let (fluctuation, deviation) = (f64::NAN, f64::NAN);
        Verdict { score, fluctuation, deviation, entrained: score > self.threshold }
    }

    /// Where the next sample kept goes, after `position` samples.
    fn slot(&self, position: u64) -> usize {
        (position / self.stride % self.length as u64) as usize
    }
}

fn groups(channels: usize) -> impl Iterator<Item = Range<usize>> {
    (0..channels).step_by(GROUP).map(move |first| first..channels.min(first + GROUP))
}

/// The bins on either side of the line: those within 6 Hz, but 6 to 12, and clear of 0 Hz and of
/// the Nyquist frequency.
fn reach(sfreq: f64, window: f64, frequency: f64) -> Result<usize> {
    let nyquist = sfreq / 2.0;
    require!(
        positive("frequency", frequency)? < nyquist,
        "frequency must lie below the Nyquist frequency of {nyquist} Hz, got {frequency}"
    );
    let room = 0.75 * frequency.min(nyquist - frequency);
    let reach = (6.0 * window).round().clamp(6.0, MAX_REACH as f64).min(room * window + 1e-9);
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
