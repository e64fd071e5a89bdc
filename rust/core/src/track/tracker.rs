//! In-phase and quadrature tracking (Ein-Gal and Lai 1973).
//!
//! An oscillator H = (cos θ, sin θ) runs at the tracked frequency f. The error-free form corrects
//! its estimate by X̂ ← X̂ + gH(y − m − HᵀX̂), with g = 2π·bandwidth/sfreq and m a slow estimate of
//! the offset, and reports X = X̂ + H(y − HᵀX̂), for which HᵀX = y. The low-pass form passes
//! 2H(y − m) through two equal poles. Amplitude and phase always come from X̂.
//!
//! When the angle of X̂ has changed by δ, the loop sets f ← f − δ/(2πτ). It does so 32 times a second
//! or more, not at every sample, which keeps its arctangent and sine out of the recursion.

use serde::{Deserialize, Serialize};

use super::oscillator::{FIELDS, Gains, Oscillator};
use super::outputs::{Outputs, Trace};
use super::{Form, Settings};
use crate::error::same_channels;
use crate::simd::{State, Vector, dispatch};
use crate::tile::{Place, TILE, gather, places, scatter};
use crate::{Block, Result};

/// The amplitude, phase and frequency of one rhythm on every channel, after every sample.
///
/// A sample that is not finite gives NaN. Its channel then starts afresh, at the frequency it had.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RhythmTracker {
    channels: usize,
    gains: Gains,
    /// The samples from one steering to the next, and those since the last.
    interval: usize,
    elapsed: usize,
    state: State,
}

impl RhythmTracker {
    /// A tracker that has seen no samples.
    pub fn new(channels: usize, sfreq: f64, settings: Settings) -> Result<Self> {
        let gains = settings.gains(sfreq)?;
        let steerings = (8.0 * settings.bandwidth).max(16.0 / settings.time_constant).max(32.0);
        let interval = ((sfreq / steerings) as usize).clamp(1, 1 << 20);
        let state = State::new(channels, FIELDS)?;
        let mut tracker = Self { channels, gains, interval, elapsed: 0, state };
        tracker.reset();
        Ok(tracker)
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The lengths of the runs, in the next `samples` samples, over which the frequency is held.
    pub fn runs(&self, samples: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        let (interval, elapsed) = (self.interval, self.elapsed);
        let count = if samples == 0 { 0 } else { (elapsed + samples).div_ceil(interval) };
        (0..count).map(move |run| {
            ((run + 1) * interval).min(elapsed + samples) - (run * interval).max(elapsed)
        })
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.elapsed = 0;
        self.state.fill(f64::NAN);
    }

    /// Takes the next samples and fills the buffers of `out`, which may have either layout.
    pub fn process(&mut self, block: Block, out: &mut Outputs) -> Result<()> {
        same_channels(self.channels, block.channels())?;
        let parts = out.components.iter().flat_map(|c| [&c.in_phase, &c.quadrature, &c.carrier]);
        for buffer in
            [&out.amplitude, &out.phase, &out.frequency].into_iter().flatten().chain(parts)
        {
            buffer.check_fits(&block)?;
        }
        if let Some(held) = &out.held_frequency {
            held.check_room(self.channels, self.runs(block.samples()).len())?;
        }
        dispatch!(|V| {
            let (mut buffer, mut trace) = ([V::splat(0.0); TILE], Trace::<V>::new());
            let mut scratch = [buffer; 4];
            for place in places::<V>(&block) {
                let tile = gather(&block, place, &mut buffer);
                let elapsed = self.elapsed + place.sample;
                let (run, into) = (elapsed / self.interval, elapsed % self.interval);
                V::outlined(
                    #[inline(always)]
                    || match self.gains.form {
                        Form::ErrorFree => {
                            self.follow(Form::ErrorFree, (place.channel, into), tile, &mut trace)
                        }
                        Form::LowPass => {
                            self.follow(Form::LowPass, (place.channel, into), tile, &mut trace)
                        }
                    },
                );
                trace.write_polar(place, &mut scratch, out);
                if let Some(out) = &mut out.held_frequency {
                    let length = (into + place.length).div_ceil(self.interval);
                    scatter(&trace.held[..length], Place { sample: run, length, ..place }, out);
                }
                if let Some(out) = &mut out.frequency {
                    trace.write_frequency(place, (into, self.interval), &mut scratch[0], out);
                }
                if let Some(out) = &mut out.components {
                    trace.write_components((self.gains.form, tile), place, out);
                }
            }
        });
        self.elapsed = (self.elapsed + block.samples()) % self.interval;
        Ok(())
    }

    /// Runs the recursion over a tile that begins `into` samples after a steering. The form comes
    /// as a constant, so that each has a loop of its own.
    #[inline(always)]
    fn follow<V: Vector>(
        &mut self,
        form: Form,
        (channel, into): (usize, usize),
        tile: &[V],
        trace: &mut Trace<V>,
    ) {
        let (gains, length) = (Gains { form, ..self.gains }, tile.len().min(TILE));
        let mut oscillator = Oscillator::<V>::load(&self.state, channel, &gains);
        let (mut first, mut steering) = (0, self.interval - into);
        for held in &mut trace.held {
            *held = oscillator.hertz;
            for (index, &sample) in tile[..steering.min(length)].iter().enumerate().skip(first) {
                oscillator.advance(sample, &gains);
                [trace.real[index], trace.imaginary[index]] = oscillator.estimate;
                trace.angle[index] = oscillator.angle;
            }
            if steering > length {
                break;
            }
            oscillator.steer(&gains);
            (first, steering) = (steering, steering + self.interval);
        }
        oscillator.store(&mut self.state, channel);
    }
}
