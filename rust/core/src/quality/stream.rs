//! Signal quality, block by block.

use serde::{Deserialize, Serialize};

use super::{Finding, Judge, Meter, Reason, Verdict, verdicts};
use crate::error::{allocate, holds, same_channels};
use crate::{Block, Epochs, Result};

/// The epochs by which a stream judges a channel, so that one that is mended turns good again.
pub const RECENT: usize = 15;

/// Judges every channel in each of a run of adjacent epochs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QualityStream {
    meter: Meter,
    judge: Judge,
    /// A ring, shaped (epochs, channels).
    recent: Vec<Reason>,
}

impl QualityStream {
    /// Epochs last `epoch` seconds. One whose standard deviation is `flat` or less is flat, whatever
    /// the other channels'; 0.5 suits microvolts, and 0 any unit.
    pub fn new(channels: usize, sfreq: f64, epoch: f64, flat: f64) -> Result<Self> {
        Ok(Self {
            meter: Meter::new(channels, sfreq, epoch)?,
            judge: Judge::new(channels, flat)?,
            recent: allocate(Reason::Good, RECENT, channels)?,
        })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.judge.channels()
    }

    /// Where the epochs lie.
    pub fn epochs(&self) -> Epochs {
        self.meter.epochs()
    }

    /// The epochs that will be complete after so many more samples.
    pub fn completed(&self, samples: usize) -> u64 {
        self.meter.completed(samples)
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.meter.reset();
        self.judge.reset();
    }

    /// Writes the epochs that the block completes, shaped (channels, epochs), and returns their number.
    pub fn process(&mut self, block: Block, out: &mut [Finding]) -> Result<usize> {
        let (channels, first, mut done) = (self.channels(), self.completed(0), 0);
        let count = (self.completed(block.samples()) - first) as usize;
        same_channels(channels, block.channels())?;
        holds(count * channels, out.len())?;
        while done < block.samples() {
            let (epoch, rest) =
                (self.completed(0), block.slice(0..channels, done..block.samples()));
            done +=
                self.meter.advance(rest, &mut |channel, it| self.judge.set(channel, it, 1.0))?;
            if self.completed(0) > epoch {
                let recent = &mut self.recent[(epoch % RECENT as u64) as usize * channels..];
                self.judge.judge(|channel, finding| {
                    out[channel * count + (epoch - first) as usize] = finding;
                    recent[channel] = finding.reason;
                });
            }
        }
        Ok(count)
    }

    /// Writes each channel's verdict by the latest 15 epochs.
    pub fn verdicts(&self, out: &mut [Verdict]) -> Result<()> {
        holds(self.channels(), out.len())?;
        let known = &self.recent[..self.completed(0).min(RECENT as u64) as usize * self.channels()];
        verdicts(known, &mut [false; RECENT], &mut out[..self.channels()])
    }
}
