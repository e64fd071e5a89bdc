//! Windows, and the choice of detector.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

use super::coherence::Coherence;
use super::fluctuation::Fluctuation;
use super::line::Evidence;
use super::{Calibration, Thresholds};
use crate::error::{holds, positive, require, same_channels};
use crate::{Block, Epochs, Error, Result};

/// How entrainment is detected.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// A test for a steady line, on all the channels together.
    Coherence {
        /// The multiples of the frequency to test, counting itself. Those too near the Nyquist
        /// frequency or mains hum are left out.
        harmonics: usize,
        /// The most that the share of windows flagged may be, where the spectrum is smooth.
        false_alarm: f64,
    },
    /// The fluctuation of a frequency discriminator's output, with two thresholds.
    Discriminator {
        /// The width of the band about the frequency, in hertz.
        bandwidth: f64,
        /// Where the thresholds come from.
        calibration: Calibration,
    },
}

/// What one window shows. The numbers are NaN if no channel could be measured.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Verdict {
    /// Higher is more entrained: −log₁₀ p for coherence, and −ρ for the discriminator.
    pub score: f64,
    /// The discriminator's ρ, in hertz; NaN for coherence.
    pub fluctuation: f64,
    /// The discriminator's mean deviation from the frequency, in hertz; NaN for coherence.
    pub deviation: f64,
    /// The decision.
    pub entrained: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Detector {
    Coherence(Box<Coherence>),
    Discriminator(Box<Fluctuation>),
}

/// One verdict a window, as soon as the window ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EntrainmentStream {
    channels: usize,
    windows: Epochs,
    step: f64,
    position: u64,
    detector: Detector,
}

impl EntrainmentStream {
    /// A detector for flicker of `frequency` hertz, on `window` seconds every `step` seconds.
    pub fn new(
        channels: usize,
        sfreq: f64,
        frequency: f64,
        (window, step): (f64, f64),
        method: Method,
    ) -> Result<Self> {
        let length = positive("window", window)? * positive("sfreq", sfreq)?;
        require!(
            (3.0..1e9).contains(&length),
            "window must hold from 3 to 1e9 samples, got {window} s at {sfreq} Hz"
        );
        let windows = Epochs::new(sfreq, window, step)?;
        let detector = match method {
            Method::Coherence { harmonics, false_alarm } => Detector::Coherence(Box::new(
                Coherence::new(channels, windows, frequency, harmonics, false_alarm)?,
            )),
            Method::Discriminator { bandwidth, calibration } => Detector::Discriminator(Box::new(
                Fluctuation::new(channels, (windows, step), frequency, bandwidth, calibration)?,
            )),
        };
        Ok(Self { channels, windows, step, position: 0, detector })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Where the windows lie.
    pub fn windows(&self) -> Epochs {
        self.windows
    }

    /// The indices of the windows that `samples` more samples will complete.
    pub fn upcoming(&self, samples: usize) -> Range<u64> {
        let later = self.position.saturating_add(samples as u64);
        self.windows.completed(self.position)..self.windows.completed(later)
    }

    /// The discriminator's thresholds on ρ, once it has them; for coherence, the one on the score.
    pub fn thresholds(&self) -> Option<Thresholds> {
        match &self.detector {
            Detector::Coherence(it) => {
                Some(Thresholds { low: it.threshold(), high: it.threshold() })
            }
            Detector::Discriminator(it) => it.thresholds(),
        }
    }

    /// The seconds by which the verdict typically trails the start of entrainment, and its end.
    pub fn lags(&self) -> (f64, f64) {
        let window = self.windows.length() as f64 / self.windows.sfreq();
        match &self.detector {
            Detector::Coherence(_) => Coherence::lags(window, self.step),
            Detector::Discriminator(it) => it.lags(window),
        }
    }

    /// Forgets every sample, and thresholds that came from a baseline.
    pub fn reset(&mut self) {
        self.position = 0;
        match &mut self.detector {
            Detector::Coherence(it) => it.reset(),
            Detector::Discriminator(it) => it.reset(),
        }
    }

    /// Takes the next samples, writes a verdict for each window that they complete, and returns the
    /// number of those. [`Self::upcoming`] gives it beforehand.
    pub fn process(&mut self, block: Block, out: &mut [Verdict]) -> Result<usize> {
        holds(self.upcoming(block.samples()).count(), out.len())?;
        self.each_window(block, |index, detector, position| {
            out[index] = match detector {
                Detector::Coherence(it) => it.judge(position),
                Detector::Discriminator(it) => it.judge(),
            };
        })
    }

    /// The numbers that [`Self::measure`] writes for a window; 0 for the discriminator.
    #[doc(hidden)]
    pub fn evidence_size(&self) -> usize {
        match &self.detector {
            Detector::Coherence(it) => it.lines() * size_of::<Evidence>() / size_of::<f64>(),
            Detector::Discriminator(_) => 0,
        }
    }

    /// The first half of [`Self::process`] for coherence, so that threads can share the channels:
    /// each window's evidence. That of streams of 64 channels adds up to that of all together.
    #[doc(hidden)]
    pub fn measure(&mut self, block: Block, out: &mut [f64]) -> Result<usize> {
        let size = self.evidence_size();
        holds(self.upcoming(block.samples()).count() * size, out.len())?;
        self.each_window(block, |index, detector, position| {
            if let Detector::Coherence(it) = detector {
                let out = &mut out[index * size..][..size];
                out.fill(0.0);
                it.measure(position, cast_slice_mut(out));
            }
        })
    }

    /// The second half: the verdict on one window's evidence.
    #[doc(hidden)]
    pub fn judge(&self, evidence: &[f64]) -> Result<Verdict> {
        let Detector::Coherence(it) = &self.detector else {
            return Err(Error::Argument("only coherence has evidence to judge".into()));
        };
        holds(self.evidence_size(), evidence.len())?;
        Ok(it.verdict(cast_slice(&evidence[..self.evidence_size()])))
    }

    /// Feeds the block, pausing at the end of each window. Returns the number of those.
    fn each_window(
        &mut self,
        block: Block,
        mut ended: impl FnMut(usize, &mut Detector, u64),
    ) -> Result<usize> {
        same_channels(self.channels, block.channels())?;
        let due = self.upcoming(block.samples());
        let (count, first, mut done) = ((due.end - due.start) as usize, self.position, 0);
        for (index, window) in due.enumerate() {
            let end = (self.windows.end(window) - first) as usize;
            self.feed(block.slice(0..self.channels, done..end));
            ended(index, &mut self.detector, self.position);
            done = end;
        }
        self.feed(block.slice(0..self.channels, done..block.samples()));
        Ok(count)
    }

    fn feed(&mut self, block: Block) {
        match &mut self.detector {
            Detector::Coherence(it) => it.feed(block, self.position),
            Detector::Discriminator(it) => it.feed(block, self.position),
        }
        self.position += block.samples() as u64;
    }
}
