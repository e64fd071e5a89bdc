//! What each channel's epoch is like, from one pass over its samples.
#![allow(missing_docs, reason = "only the Python bindings use it")]

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::error::{holds, require, same_channels};
use crate::filter::{Design, Section};
use crate::simd::{State, Vector, dispatch};
use crate::tile::{TILE, gather, places};
use crate::{Block, Epochs, Result};

/// The most samples of an epoch that are kept, to correlate channels by.
pub(super) const POINTS: usize = 128;

const SHORTEST: u64 = 16;

/// The seconds over which a wave is smoothed to show a blink.
const SMOOTHING: f64 = 0.15;

// The fields of the state. Those before `EXTREMES` outlast an epoch.
const ORIGIN: usize = 0;
const NOTCHES: usize = 1;
const BAND: usize = 6;
const EXTREMES: usize = 10;
const SUMS: usize = 14;
const BAND_SUMS: usize = 19;
const WAVE: usize = 21;

/// One epoch of one channel. The first six are in the samples' unit, and are NaN if one is.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Measures {
    /// The root of Hjorth's activity, without hum; and that from 1 to 40 Hz.
    pub amplitude: f64,
    pub band: f64,
    /// The root mean square of the steps between samples, and the largest of them.
    pub slope: f64,
    pub jump: f64,
    /// The root mean square of what the notches took out.
    pub hum: f64,
    /// The peak-to-peak size of the slow waves.
    pub swing: f64,
    /// The share of the samples that repeat the least or the greatest.
    pub clipped: f64,
    /// The band's samples, thinned, less their mean, and scaled to unit length.
    pub wave: [f64; POINTS],
}

/// Measures adjacent epochs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Meter {
    channels: usize,
    epochs: Epochs,
    /// Two notches, a high-pass and a low-pass.
    sections: [Section; 4],
    stride: usize,
    state: State,
    position: u64,
    /// The samples so far in this epoch.
    filled: usize,
}

impl Meter {
    pub fn new(channels: usize, sfreq: f64, epoch: f64) -> Result<Self> {
        let epochs = Epochs::new(sfreq, epoch, epoch)?;
        require!(
            epochs.length() >= SHORTEST,
            "epoch must hold at least {SHORTEST} samples ({} s), got {epoch}",
            SHORTEST as f64 / sfreq
        );
        let notch = |mains: f64| match mains < 0.49 * sfreq {
            true => Design::notch(sfreq, mains).map(|design| design.sections[0]),
            false => Ok(Section { b: [1.0, 0.0, 0.0], a: [0.0; 2] }),
        };
        let high = Design::butterworth(sfreq, Some((sfreq / 20.0).min(1.0)), None, 1)?;
        let low = Design::butterworth(sfreq, None, Some((0.4 * sfreq).min(40.0)), 2)?;
        let mut meter = Self {
            channels,
            epochs,
            sections: [notch(50.0)?, notch(60.0)?, high.sections[0], low.sections[0]],
            stride: epochs.length().div_ceil(POINTS as u64) as usize,
            state: State::new(channels, WAVE + POINTS)?,
            position: 0,
            filled: 0,
        };
        meter.reset();
        Ok(meter)
    }

    pub fn reset(&mut self) {
        self.state.fill(0.0);
        for channel in 0..self.channels {
            self.state.set(channel, ORIGIN, [f64::NAN]);
        }
        (self.position, self.filled) = (0, 0);
    }

    pub fn epochs(&self) -> Epochs {
        self.epochs
    }

    /// The epochs that will be complete after so many more samples.
    pub fn completed(&self, samples: usize) -> u64 {
        self.epochs.completed(self.position + samples as u64)
    }

    /// Takes the block up to the end of the current epoch, and returns the number of those samples.
    /// If they end the epoch, it also calls `take` with each channel and its measures.
    pub fn advance(
        &mut self,
        block: Block,
        take: &mut dyn FnMut(usize, &Measures),
    ) -> Result<usize> {
        same_channels(self.channels, block.channels())?;
        let due = self.epochs.end(self.completed(0)) - self.position;
        let samples = due.min(block.samples() as u64) as usize;
        self.add(block.slice(0..self.channels, 0..samples));
        (self.position, self.filled) = (self.position + samples as u64, self.filled + samples);
        if samples as u64 == due {
            self.conclude(take);
            self.filled = 0;
        }
        Ok(samples)
    }

    /// Writes the measures of the epochs that the block completes, shaped (channels, epochs).
    pub fn process(&mut self, block: Block, out: &mut [Measures]) -> Result<()> {
        let (first, mut done) = (self.completed(0), 0);
        let count = (self.completed(block.samples()) - first) as usize;
        holds(count * self.channels, out.len())?;
        while done < block.samples() {
            let epoch = (self.completed(0) - first) as usize;
            let rest = block.slice(0..block.channels(), done..block.samples());
            done += self.advance(rest, &mut |channel, it| out[channel * count + epoch] = *it)?;
        }
        Ok(())
    }

    fn add(&mut self, block: Block) {
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for place in places::<V>(&block) {
                let tile = gather(&block, place, &mut buffer);
                let (channel, first) = (place.channel, self.filled + place.sample);
                self.count_extremes(channel, first, tile);
                V::outlined(
                    #[inline(always)]
                    || self.remove_hum(channel, tile),
                );
                self.pass_band(channel, first, tile);
            }
        });
    }

    #[inline(always)]
    fn count_extremes<V: Vector>(&mut self, channel: usize, first: usize, tile: &[V]) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let [mut low, mut high, mut lows, mut highs] = match first {
            0 => [tile[0], tile[0], zero, zero],
            _ => self.state.load(channel, EXTREMES),
        };
        for &x in tile {
            lows = V::select(x.lt(low), one, lows + V::select(x.le(low), one, zero));
            highs = V::select(high.lt(x), one, highs + V::select(high.le(x), one, zero));
            (low, high) = (low.min(x), high.max(x));
        }
        self.state.store(channel, EXTREMES, [low, high, lows, highs]);
    }

    #[inline(always)]
    fn remove_hum<V: Vector>(&mut self, channel: usize, tile: &mut [V]) {
        let [origin] = self.state.load::<V, 1>(channel, ORIGIN);
        let origin = V::select(origin.is_finite(), origin, tile[0]);
        let [a, b, c, d, mut last] = self.state.load::<V, 5>(channel, NOTCHES);
        let mut delays = [[a, b], [c, d]];
        let [mut sum, mut squares, mut steps, mut jump, mut hum] = self.state.load(channel, SUMS);
        for value in tile {
            let x = *value - origin;
            let y = step(&self.sections[0], &mut delays[0], x);
            let y = step(&self.sections[1], &mut delays[1], y);
            let (rise, taken) = (y - last, x - y);
            (sum, squares, hum) = (y + sum, y.mul_add(y, squares), taken.mul_add(taken, hum));
            (steps, jump) = (rise.mul_add(rise, steps), rise.abs().max(jump));
            (*value, last) = (y, y);
        }
        let [[a, b], [c, d]] = delays;
        let kept = [origin, a.flushed(), b.flushed(), c.flushed(), d.flushed(), last];
        self.state.store(channel, ORIGIN, kept);
        self.state.store(channel, SUMS, [sum, squares, steps, jump, hum]);
    }

    #[inline(always)]
    fn pass_band<V: Vector>(&mut self, channel: usize, first: usize, tile: &mut [V]) {
        let [a, b, c, d] = self.state.load::<V, 4>(channel, BAND);
        let mut delays = [[a, b], [c, d]];
        let [mut sum, mut squares] = self.state.load::<V, 2>(channel, BAND_SUMS);
        for value in tile.iter_mut() {
            let y = step(&self.sections[2], &mut delays[0], *value);
            *value = step(&self.sections[3], &mut delays[1], y);
            (sum, squares) = (*value + sum, value.mul_add(*value, squares));
        }
        let [[a, b], [c, d]] = delays;
        self.state.store(channel, BAND, [a.flushed(), b.flushed(), c.flushed(), d.flushed()]);
        self.state.store(channel, BAND_SUMS, [sum, squares]);
        for point in first.div_ceil(self.stride)..POINTS {
            let Some(&value) = tile.get(point * self.stride - first) else { break };
            self.state.store(channel, WAVE + point, [value]);
        }
    }

    fn conclude(&mut self, take: &mut dyn FnMut(usize, &Measures)) {
        let (count, points) = (self.filled as f64, self.filled.div_ceil(self.stride).min(POINTS));
        let width = (SMOOTHING * self.epochs.sfreq() / self.stride as f64).round() as usize;
        let width = width.clamp(1, points / 2);
        dispatch!(|V| for channel in (0..self.channels).step_by(V::LANES) {
            let (zero, share) = (V::splat(0.0), V::splat(1.0 / count));
            let [low, high, lows, highs, sum, squares, steps, jump, hum, band_sum, band_squares] =
                self.state.load::<V, 11>(channel, EXTREMES);
            let whole = (squares + band_squares + hum).is_finite();
            let amplitude = V::select(low.lt(high), deviation(sum, squares, share), zero);
            let mut wave = self.state.load::<V, POINTS>(channel, WAVE);
            let values = [
                V::select(whole, amplitude, V::splat(f64::NAN)),
                deviation(band_sum, band_squares, share),
                (steps * share).sqrt(),
                jump,
                (hum * share).sqrt(),
                swing(&wave[..points], width),
                (lows + highs - V::splat(2.0)) * share,
            ];
            normalise(&mut wave[..points]);
            let mut lanes = [[0.0; crate::simd::MAX_LANES]; 7 + POINTS];
            for (lanes, value) in lanes.iter_mut().zip(values.iter().chain(&wave[..points])) {
                value.store(lanes);
            }
            for lane in 0..V::LANES.min(self.channels - channel) {
                take(channel + lane, bytemuck::cast_ref(&lanes.map(|each| each[lane])));
            }
            // A channel that was not finite starts afresh.
            let mut kept = self.state.load::<V, EXTREMES>(channel, ORIGIN);
            for (field, value) in kept.iter_mut().enumerate() {
                let fresh = V::splat(if field == ORIGIN { f64::NAN } else { 0.0 });
                *value = V::select(whole, *value, fresh);
            }
            self.state.store(channel, ORIGIN, kept);
            self.state.store(channel, SUMS, [zero; WAVE - SUMS]);
        });
    }
}

/// One sample through one section, in transposed direct form II.
#[inline(always)]
fn step<V: Vector>(Section { b, a }: &Section, delays: &mut [V; 2], x: V) -> V {
    let y = x.mul_add(V::splat(b[0]), delays[0]);
    delays[0] = y.mul_add(V::splat(-a[0]), x.mul_add(V::splat(b[1]), delays[1]));
    delays[1] = y.mul_add(V::splat(-a[1]), x * V::splat(b[2]));
    y
}

#[inline(always)]
fn deviation<V: Vector>(sum: V, squares: V, share: V) -> V {
    ((squares - sum * sum * share) * share).max(V::splat(0.0)).sqrt()
}

/// The peak-to-peak size of the running mean of `width` points.
#[inline(always)]
fn swing<V: Vector>(wave: &[V], width: usize) -> V {
    let [mut change, mut low, mut high] = [V::splat(0.0); 3];
    for (&old, &new) in wave.iter().zip(&wave[width..]) {
        change = change + (new - old);
        (low, high) = (low.min(change), high.max(change));
    }
    (high - low) * V::splat(1.0 / width as f64)
}

#[inline(always)]
fn normalise<V: Vector>(wave: &mut [V]) {
    let [mut sum, mut squares] = [V::splat(0.0); 2];
    for &value in wave.iter() {
        (sum, squares) = (sum + value, value.mul_add(value, squares));
    }
    let mean = sum * V::splat(1.0 / wave.len() as f64);
    let scale = V::splat(1.0) / (squares - sum * mean).sqrt();
    for value in wave {
        *value = V::select(scale.is_finite(), (*value - mean) * scale, V::splat(0.0));
    }
}
