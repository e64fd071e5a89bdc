//! The average of accepted sweeps, and its measures after each.
//!
//! Odd and even sweeps are summed apart, which gives the plus-minus noise. With weighting, a sweep
//! counts 2T/(T + v) on each channel, where T is that channel's typical activity and v the variance
//! of the sweep minus three quarters of the average so far. Weights of 1/variance are noisy in a short
//! sweep, and favour sweeps whose noise happens to cancel the response, which shrinks it by 10 to
//! 15%. Adding T steadies them, and taking out the average leaves 2 to 3%.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::accumulate::{Facts, Held};
use super::detector::{Detector, Tested};
use super::taps::Taps;
use super::{Settings, Sweeps, Window, combined_p_value};
use crate::Result;
use crate::error::{holds, require, same_channels};
use crate::simd::{State, Vector, dispatch};
use crate::stats::{Bins, Evidence, Pooled};
use crate::tile::TILE;

/// The share of the average that is taken out of a sweep before its variance sets its weight.
const TAKEN_OUT: f64 = 0.75;

// The fields of each channel's totals. With w a sweep's weight and x its single point:
const COUNT: usize = 0;
/// Σw of the even sweeps, then of the odd ones.
const WEIGHTS: usize = 1;
/// Σw·centre, Σw·(peak to peak), Σwx, Σw², Σw²x and Σw²x².
const MOMENTS: usize = 3;
const FIELDS: usize = 9;

/// One channel's measures of the average after a sweep. Noise and Fsp need two sweeps.
#[derive(
    Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable, Serialize, Deserialize,
)]
#[repr(C)]
pub struct Running {
    /// Anliker's ratio: the average's peak-to-peak size over the sweeps' mean one.
    pub ratio: f64,
    /// The root mean square of the plus-minus average, in which the response cancels.
    pub noise: f64,
    /// The average's variance in the test window over that of its middle point from sweep to sweep
    /// (Elberling and Don 1984). It is near 1 without a response.
    pub fsp: f64,
}

/// Averages and tests the sweeps of some channels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Averager {
    channels: usize,
    window: Window,
    weighted: bool,
    /// Each channel's gain and typical activity.
    scales: State,
    totals: State,
    sums: [State; 2],
    held: Held,
    taps: Taps,
    detector: Detector,
    added: u64,
    tested: Tested,
}

impl Averager {
    /// An averager of these of the settings' channels, so that threads can share the work.
    pub fn new(settings: &Settings, share: Range<usize>) -> Result<Self> {
        let (tested, window, channels) = (settings.tested()?, &settings.window, share.len());
        require!(share.end <= settings.channels, "the share must lie within the channels");
        let mut chosen = vec![false; channels];
        for channel in tested.into_iter().filter(|channel| share.contains(channel)) {
            chosen[channel - share.start] = true;
        }
        let mut scales = State::new(channels, 2)?;
        scales.fill(1.0);
        Ok(Self {
            channels,
            window: window.clone(),
            weighted: settings.weighted,
            scales,
            totals: State::new(channels, FIELDS)?,
            sums: [State::new(channels, window.length())?, State::new(channels, window.length())?],
            held: Held::new(window.length())?,
            taps: window.taps()?,
            detector: Detector::new(chosen, window, settings.min_amplitude)?,
            added: 0,
            tested: Tested::default(),
        })
    }

    /// Forgets every sweep.
    pub fn reset(&mut self) {
        self.sums.iter_mut().chain([&mut self.totals]).for_each(|state| state.fill(0.0));
        self.detector.reset();
        (self.added, self.tested) = (0, Tested::default());
    }

    /// The samples of a sweep.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Whether noisy sweeps count for less.
    pub fn is_weighted(&self) -> bool {
        self.weighted
    }

    /// The sweeps that the tests have read: those added, without any that overlap.
    pub fn tested(&self) -> u64 {
        self.tested.count
    }

    /// Sets, for each channel, what its samples are multiplied by, and the [typical
    /// activity](super::typical_activity) after that, which weighting needs.
    pub fn set_scales(&mut self, scales: impl Fn(usize) -> [f64; 2]) {
        for channel in 0..self.channels {
            self.scales.set(channel, 0, scales(channel));
        }
    }

    /// Adds sweeps whose events lie at `onsets`. A channel's sweep that is not finite is left out
    /// of that channel alone. Writes the measures after each, shaped (channels, sweeps), and merges
    /// the evidence after each into `evidence`.
    pub fn add(
        &mut self,
        sweeps: &Sweeps,
        onsets: &[i64],
        running: &mut [Running],
        evidence: &mut [Evidence],
    ) -> Result<()> {
        self.add_and_bin(sweeps, onsets, (running, evidence), &mut |_, _, _| ())
    }

    /// The same. It also gives `take` each tested sweep's index, channel and bins, for pooling.
    #[doc(hidden)]
    pub fn add_and_bin(
        &mut self,
        sweeps: &Sweeps,
        onsets: &[i64],
        (running, evidence): (&mut [Running], &mut [Evidence]),
        take: &mut dyn FnMut(usize, usize, Bins),
    ) -> Result<()> {
        let count = sweeps.count();
        same_channels(self.channels, sweeps.channels())?;
        holds(self.window.length(), sweeps.length())?;
        holds(sweeps.length(), self.window.length())?;
        holds(count, onsets.len().min(evidence.len()))?;
        holds(count * self.channels, running.len())?;
        let before = self.tested;
        dispatch!(|V| {
            let mut buffer = [V::splat(0.0); TILE];
            for channel in (0..self.channels).step_by(V::LANES) {
                let [gain, typical] = self.scales.load::<V, 2>(channel, 0);
                self.tested = before;
                for sweep in 0..count {
                    let facts = V::outlined(
                        #[inline(always)]
                        || {
                            self.held.take(
                                (sweeps, sweep),
                                channel,
                                gain,
                                &self.window,
                                &mut buffer,
                            )
                        },
                    );
                    let parity = (self.added as usize + sweep) % 2;
                    let [ratio, noise, fsp] = V::outlined(
                        #[inline(always)]
                        || self.accumulate(channel, parity, &facts, typical),
                    );
                    let (ratio, noise, fsp) = (ratio.to_array(), noise.to_array(), fsp.to_array());
                    for lane in 0..V::LANES.min(self.channels - channel) {
                        running[(channel + lane) * count + sweep] =
                            Running { ratio: ratio[lane], noise: noise[lane], fsp: fsp[lane] };
                    }
                    if self.tested.admit(onsets[sweep], &self.window) {
                        let (which, known) = ((sweeps, sweep), (gain, &facts));
                        let taps = (&self.taps, self.tested.reading);
                        let binned = V::outlined(
                            #[inline(always)]
                            || self.held.bins(which, channel, known, taps, &mut buffer),
                        );
                        let (held, out) = ((&mut self.held, &facts), &mut evidence[sweep]);
                        self.detector.add(channel, held, binned, (&self.window, &self.tested), out);
                        if self.tested.count <= Pooled::MOST_SWEEPS {
                            let bins = binned.map(V::to_array);
                            for lane in 0..V::LANES.min(self.channels - channel) {
                                take(sweep, channel + lane, bins.map(|bin| bin[lane]));
                            }
                        }
                    }
                }
            }
        });
        self.added += count as u64;
        Ok(())
    }

    /// Adds the held sweep to the sum of this parity, and returns the fields of [`Running`].
    #[inline(always)]
    fn accumulate<V: Vector>(
        &mut self,
        channel: usize,
        parity: usize,
        facts: &Facts<V>,
        typical: V,
    ) -> [V; 3] {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let [even, odd] = &mut self.sums;
        let (own, other) = if parity == 0 { (even, odd) } else { (odd, even) };
        let [count] = self.totals.load::<V, 1>(channel, COUNT);
        let mut weights = self.totals.load::<V, 2>(channel, WEIGHTS);
        let mut weight = facts.counted;
        if self.weighted {
            let scale =
                V::select(zero.lt(count), V::splat(TAKEN_OUT) / (weights[0] + weights[1]), zero);
            let rest = self.held.residual([own, other], channel, scale, self.window.length());
            let share = (typical + typical) / (typical + rest);
            weight = weight * V::select(zero.lt(share), share, one);
        }
        weights[parity] = weights[parity] + weight;
        let scales = [one / weights[parity], one / weights[1 - parity]];
        let shape =
            self.held.add_to([own, other], channel, [weight, facts.centre], scales, &self.window);

        let (count, point) = (count + facts.counted, weight * facts.point);
        let level = weight * (facts.origin + facts.centre);
        let terms = [
            level,
            weight * facts.peak_to_peak,
            point,
            weight * weight,
            weight * point,
            point * point,
        ];
        let mut moments = self.totals.load::<V, 6>(channel, MOMENTS);
        for (moment, term) in moments.iter_mut().zip(terms) {
            *moment = *moment + term;
        }
        self.totals.store(channel, COUNT, [count, weights[0], weights[1]]);
        self.totals.store(channel, MOMENTS, moments);

        let [_, sizes, points, squared_weights, firsts, seconds] = moments;
        let inverse = one / (weights[0] + weights[1]);
        let mean = points * inverse;
        let scatter = seconds - mean * (firsts + firsts - mean * squared_weights);
        let fsp = shape.variance * (count - one) / (scatter.abs() * count);
        [
            shape.peak_to_peak / sizes,
            (shape.difference * weights[0] * weights[1]).sqrt() * inverse,
            V::select(one.lt(count), fsp, V::splat(f64::NAN)),
        ]
    }

    /// Writes the average, shaped (channels, samples). A channel with no sweep is NaN.
    pub fn average(&self, out: &mut [f64]) -> Result<()> {
        holds(self.channels * self.window.length(), out.len())?;
        for (channel, row) in out.chunks_mut(self.window.length()).enumerate().take(self.channels) {
            let [even, odd, level] = self.totals.get(channel, WEIGHTS);
            let level = if self.window.baseline().is_some() { 0.0 } else { level };
            for (sample, out) in row.iter_mut().enumerate() {
                let [[first], [second]] =
                    self.sums.each_ref().map(|sums| sums.get(channel, sample));
                *out = (first + second + level) / (even + odd);
            }
        }
        Ok(())
    }

    /// The number of sweeps in each channel's average.
    pub fn counts(&self) -> impl Iterator<Item = u64> {
        (0..self.channels).map(|channel| self.totals.get::<1>(channel, COUNT)[0] as u64)
    }

    /// Writes each channel's p-value by Hotelling's T². It is NaN for a channel that is dead, is
    /// not tested, or has no more sweeps than bins.
    pub fn p_values(&self, out: &mut [f64]) -> Result<()> {
        holds(self.channels, out.len())?;
        self.detector.p_values(self.window.bins(), &mut |channel, p| out[channel] = p);
        Ok(())
    }

    /// Each channel's response in one sweep, as a power over that of its noise, in the bins that
    /// the tests read. It is 0 for a channel that shows none, is dead or is not tested.
    pub fn signal_to_noise(&self) -> impl Iterator<Item = f64> {
        (0..self.channels).map(|channel| self.detector.signal_to_noise(channel, self.window.bins()))
    }

    /// [One p-value](combined_p_value) for all these channels.
    pub fn p_value(&self) -> f64 {
        let (mut least, mut count) = (1.0_f64, 0);
        self.detector.p_values(self.window.bins(), &mut |_, p| {
            (least, count) = (least.min(p), count + usize::from(!p.is_nan()));
        });
        combined_p_value(least, count)
    }
}
