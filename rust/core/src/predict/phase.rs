//! The phase of a rhythm now, or a little ahead, from past samples alone.
//!
//! The signal is extended by an autoregressive model, and the whole is passed through a zero-phase
//! analytic band-pass. Both steps are linear, so they run as one complex filter on past samples.
//! High rates are averaged down first; between the model's samples the phase advances at the
//! rhythm's recent frequency, and the amplitude and confidence hold.

use std::f64::consts::{FRAC_PI_4, TAU};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::autoregression::fade_in;
use super::phase_design::{PhaseDesign, PhaseSettings};
use super::phase_model::{Estimate, PhaseModel};
use crate::error::{holds, require, same_channels};
use crate::simd::math::{atan2, polynomial, wrapped};
use crate::simd::{State, Vector, dispatch};
use crate::tile::{Place, TILE, gather, scatter};
use crate::{Block, BlockMut, Layout, Result};

/// The sum of the samples since the model's last.
const SUM: usize = 0;
/// The latest phase, amplitude, confidence, and advance in radians per sample.
const READING: usize = 1;
/// The model's last sample, its forecast of the next difference, and its last analytic value.
const LAST: usize = 5;
/// The fading mean of the squared one-step errors.
const NOISE: usize = 9;
/// The fading sum of the analytic value's turns from one sample to the next.
const TURN: usize = 11;
const FIELDS: usize = 13;

/// The samples that one vector of channels takes before the next has its turn. The filters outweigh
/// the samples, so it is they that are kept in the cache, whatever the layout.
const RUN: usize = 8 * TILE;

/// Where [`PhasePredictor::process`] writes, one value for each sample. Each may have either layout.
#[derive(Debug)]
pub struct PhaseOutput<'a> {
    /// Radians from −π to π, 0 at the positive peak.
    pub phase: BlockMut<'a>,
    /// The envelope, in the samples' unit.
    pub amplitude: BlockMut<'a>,
    /// The expected cosine of the phase error, from 0 to 1.
    pub confidence: BlockMut<'a>,
}

/// Predicts a rhythm's phase at every sample of many channels. It needs no training.
///
/// All is NaN for the first 26 cycles or so, and for as long as the band-pass rings after a sample
/// that is not finite. A channel that has gone flat has amplitude 0, confidence 0 and no phase.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PhasePredictor {
    channels: usize,
    position: u64,
    /// The positions of the latest artefact.
    blanked: Range<u64>,
    design: PhaseDesign,
    model: PhaseModel,
    state: State,
}

impl PhasePredictor {
    /// A predictor that has seen no samples.
    pub fn new(channels: usize, sfreq: f64, settings: PhaseSettings) -> Result<Self> {
        let design = PhaseDesign::new(sfreq, settings)?;
        let (model, state) = (PhaseModel::new(channels, &design)?, State::new(channels, FIELDS)?);
        let mut predictor = Self { channels, position: 0, blanked: 0..0, design, model, state };
        predictor.reset();
        Ok(predictor)
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The number of samples taken so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Forgets every sample.
    pub fn reset(&mut self) {
        self.position = 0;
        self.blanked = 0..0;
        self.model.reset();
        self.state.fill(0.0);
        dispatch!(|V| {
            for channel in (0..self.channels).step_by(V::LANES) {
                self.state.store(channel, READING, [V::splat(f64::NAN); NOISE - READING]);
            }
        });
    }

    /// Declares the next `duration` seconds an artefact, on every channel. Those samples must still
    /// be given, but their values are ignored: the model's forecast stands in for them.
    pub fn blank(&mut self, duration: f64) -> Result<()> {
        require!(
            duration >= 0.0 && duration.is_finite(),
            "duration must be finite and not negative, got {duration}"
        );
        let samples = (duration * self.design.sfreq - 1e-6).ceil() as u64;
        if samples > 0 {
            let Range { start, end } = self.blanked;
            let start = if start < end && self.position <= end { start } else { self.position };
            self.blanked = start..end.max(self.position.saturating_add(samples));
        }
        Ok(())
    }

    /// Takes the next samples, and writes the prediction for `lead` seconds after each.
    pub fn process(&mut self, block: Block, out: &mut PhaseOutput) -> Result<()> {
        same_channels(self.channels, block.channels())?;
        for part in [&out.phase, &out.amplitude, &out.confidence] {
            part.check_fits(&block)?;
        }
        self.run(block, Some(out));
        Ok(())
    }

    /// Takes the next samples without writing a prediction for each, which at high rates is much of
    /// the work. [`Self::latest`] and [`Self::time_to_phase`] then tell where the rhythm is.
    pub fn advance(&mut self, block: Block) -> Result<()> {
        same_channels(self.channels, block.channels())?;
        self.run(block, None);
        Ok(())
    }

    /// Each channel's prediction at the newest sample.
    pub fn latest(
        &self,
        phase: &mut [f64],
        amplitude: &mut [f64],
        confidence: &mut [f64],
    ) -> Result<()> {
        self.each_channel(phase, |reading| reading[0])?;
        self.each_channel(amplitude, |reading| reading[1])?;
        self.each_channel(confidence, |reading| reading[2])
    }

    /// For each channel, the seconds from the newest sample until an output should be sent, so that
    /// it takes effect `latency` seconds later at `phase` radians. It is less than one cycle, and
    /// NaN where there is no phase. It is most accurate where `lead` is near `latency`.
    pub fn time_to_phase(&self, phase: f64, latency: f64, out: &mut [f64]) -> Result<()> {
        require!(phase.is_finite(), "phase must be finite, got {phase}");
        require!(
            latency >= 0.0 && latency.is_finite(),
            "latency must be finite and not negative, got {latency}"
        );
        self.each_channel(out, |[latest, _, _, advance]| {
            let speed = advance * self.design.sfreq;
            let landing = latest + speed * (latency - self.design.lead);
            (phase - landing).rem_euclid(TAU) / speed
        })
    }

    /// Each channel's mean frequency over about the last ten cycles, in hertz; NaN without a phase.
    pub fn frequency(&self, out: &mut [f64]) -> Result<()> {
        self.each_channel(out, |[latest, _, _, advance]| {
            if latest.is_nan() { latest } else { advance * self.design.sfreq / TAU }
        })
    }

    /// Writes a function of each channel's fields of [`READING`].
    fn each_channel(&self, out: &mut [f64], value: impl Fn([f64; 4]) -> f64) -> Result<()> {
        holds(self.channels, out.len())?;
        dispatch!(|V| {
            for (group, out) in out[..self.channels].chunks_mut(V::LANES).enumerate() {
                let [a, b, c, d] = self.state.load::<V, 4>(group * V::LANES, READING);
                let fields = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
                for (lane, out) in out.iter_mut().enumerate() {
                    *out = value(std::array::from_fn(|field| fields[field][lane]));
                }
            }
        });
        Ok(())
    }

    fn run(&mut self, block: Block, mut out: Option<&mut PhaseOutput>) {
        dispatch!(|V| {
            let [mut buffer, mut amplitude, mut confidence] = [[V::splat(0.0); TILE]; 3];
            for place in places(self.channels, V::LANES, block.samples()) {
                let tile = gather(&block, place, &mut buffer);
                if let Some(out) = &out {
                    for part in [&out.phase, &out.amplitude, &out.confidence] {
                        fetch(part, place, V::LANES);
                    }
                }
                self.predict(place, tile, &mut amplitude, &mut confidence);
                if let Some(out) = &mut out {
                    scatter(tile, place, &mut out.phase);
                    scatter(&amplitude[..place.length], place, &mut out.amplitude);
                    scatter(&confidence[..place.length], place, &mut out.confidence);
                }
            }
        });
        self.position += block.samples() as u64;
    }

    /// Replaces a tile's samples by their phases.
    #[inline(always)]
    fn predict<V: Vector>(
        &mut self,
        Place { channel, sample, .. }: Place,
        tile: &mut [V],
        amplitudes: &mut [V; TILE],
        confidences: &mut [V; TILE],
    ) {
        let (position, decimation) = (self.position + sample as u64, self.design.decimation as u64);
        let (mut index, mut wait) = (position / decimation, decimation - position % decimation);
        let [mut sum, mut phase, mut amplitude, mut confidence, mut advance] =
            self.state.load::<V, 5>(channel, SUM);
        let zero = V::splat(0.0);
        let ignored = self.blanked.end.saturating_sub(position).min(tile.len() as u64);
        tile[..ignored as usize].fill(zero);
        for ((value, amplitude_out), confidence_out) in
            tile.iter_mut().zip(amplitudes).zip(confidences)
        {
            sum = sum + *value;
            wait -= 1;
            if wait == 0 {
                let mean = sum * V::splat(1.0 / decimation as f64);
                [phase, amplitude, confidence, advance] = V::outlined(
                    #[inline(always)]
                    || self.update(channel, index, mean),
                );
                (sum, index, wait) = (zero, index + 1, decimation);
            } else {
                let spoiled = *value * zero;
                phase = phase + (advance + spoiled);
                (amplitude, confidence) = (amplitude + spoiled, confidence + spoiled);
            }
            // The phase is wrapped on its way out, so the next sample need not wait for that.
            (*value, *amplitude_out, *confidence_out) = (wrapped(phase), amplitude, confidence);
        }
        self.state.store(channel, SUM, [sum, wrapped(phase), amplitude, confidence, advance]);
    }

    /// Takes the model's next sample, and returns the fields of [`READING`].
    #[inline(always)]
    fn update<V: Vector>(&mut self, channel: usize, index: u64, mean: V) -> [V; 4] {
        let (zero, nan, design) = (V::splat(0.0), V::splat(f64::NAN), &self.design);
        let [last, expected, last_real, last_imaginary] = self.state.load::<V, 4>(channel, LAST);
        let decimation = design.decimation as u64;
        let blanked = self.blanked.start / decimation..self.blanked.end.div_ceil(decimation);
        let is_blanked = index < blanked.end;
        let mean =
            if is_blanked { last + V::select(expected.is_finite(), expected, zero) } else { mean };
        let mut difference = mean - last;
        if index == blanked.end {
            difference =
                difference - self.model.bridge(design, channel, blanked, difference - expected);
        }
        let Estimate { analytic: [real, imaginary], gain, next } =
            self.model.advance(design, channel, index, difference);
        self.state.store(channel, LAST, [mean, next, real, imaginary]);

        let error = difference - expected;
        let mut noise = self.state.load(channel, NOISE);
        if !is_blanked {
            noise = fade_in(noise, error * error, design.noise_decay);
            self.state.store(channel, NOISE, noise);
        }
        let variance = gain * noise[0] / noise[1];
        let power = real.mul_add(real, imaginary * imaginary);
        let ready = V::splat(design.cycle).le(noise[1]) & (power + variance).is_finite();
        let alive = ready & zero.lt(power);

        let advance =
            self.follow(channel, [last_real, last_imaginary], [real, imaginary], variance);
        let confidence = V::select(alive, expected_cosine(power / variance), zero);
        [
            V::select(alive, atan2(imaginary, real), nan),
            V::select(ready, power.sqrt(), nan),
            V::select(ready, confidence, nan),
            advance,
        ]
    }

    /// Follows the mean turn from `[a, b]` to `[c, d]`, and returns it in radians per input sample.
    /// A turn lost in noise weighs little, and none weighs more than 1/2, however large.
    #[inline(always)]
    fn follow<V: Vector>(&mut self, channel: usize, [a, b]: [V; 2], [c, d]: [V; 2], noise: V) -> V {
        let (design, mut turn) = (&self.design, self.state.load::<V, 2>(channel, TURN));
        let scale = V::splat(1.0) / (a * a + b * b + c * c + d * d + noise + noise);
        for (sum, part) in turn.iter_mut().zip([a * c + b * d, a * d - b * c]) {
            [*sum, _] = fade_in([*sum; 2], part * scale, design.frequency_decay);
        }
        self.state.store(channel, TURN, turn);
        let [least, most] = design.advance;
        let angle = atan2(turn[1], turn[0]).max(V::splat(least)).min(V::splat(most));
        angle * V::splat(1.0 / design.decimation as f64)
    }
}

/// Every tile, [`RUN`] samples of one vector of channels at a time.
fn places(channels: usize, lanes: usize, samples: usize) -> impl Iterator<Item = Place> {
    (0..samples).step_by(RUN).flat_map(move |first| {
        (0..channels).step_by(lanes).flat_map(move |channel| {
            let starts = (first..samples.min(first + RUN)).step_by(TILE);
            starts.map(move |sample| Place { channel, sample, length: TILE.min(samples - sample) })
        })
    })
}

/// Asks for the cache lines that a tile will be written to. Stores would miss them one at a time.
#[inline(always)]
fn fetch(out: &BlockMut, place: Place, lanes: usize) {
    let (rows, width) = match out.shape.layout {
        Layout::ChannelMajor => (lanes, place.length),
        Layout::Interleaved => (place.length, lanes),
    };
    let first = out.shape.index(place.channel, place.sample);
    for row in 0..rows {
        for line in 0..=width / 8 {
            out.values.prefetch(first + row * out.shape.stride + 8 * line);
        }
    }
}

/// The mean cosine of the angle between a phasor and itself plus circular Gaussian noise, given
/// their `ratio` q of powers: √(πq)/2·exp(−q/2)·(I₀(q/2) + I₁(q/2)), to within 0.0004.
#[inline(always)]
fn expected_cosine<V: Vector>(ratio: V) -> V {
    let ratio = ratio.min(V::splat(1e30));
    let along = ratio * polynomial(ratio, &[FRAC_PI_4, 0.34979, 0.11834]);
    (along / (along + polynomial(ratio, &[1.0, 0.17034, 0.05917]))).sqrt()
}
