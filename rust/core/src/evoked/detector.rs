//! The evidence for and against a response. It comes from accepted sweeps, unweighted, that do
//! not overlap one another.

use serde::{Deserialize, Serialize};

use super::Window;
use super::accumulate::{Facts, Held};
use super::taps::{Phases, Reading};
use crate::Result;
use crate::error::positive;
use crate::simd::{State, Vector, dispatch};
use crate::stats::{Evidence, Hotelling, MAX_BINS, hotelling_tail};

/// The sweeps tested so far.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tested {
    pub count: u64,
    last: Option<i64>,
    phases: Phases,
    /// How the latest is to be read.
    pub reading: Reading,
}

impl Tested {
    /// Counts the sweep of the event at `onset`, unless it overlaps the last one counted.
    pub fn admit(&mut self, onset: i64, window: &Window) -> bool {
        let apart = self.last.is_none_or(|last| last.abs_diff(onset) >= window.spacing());
        if apart {
            self.count += 1;
            if window.removes_mains() && window.is_short() {
                let stretch = (window.lead() + window.length()) as u64;
                let quiet = self.last.is_none_or(|last| last.abs_diff(onset) >= stretch);
                self.reading = match self.phases.in_step(onset, self.count, window.sfreq()) {
                    true if quiet && window.lead() > 0 => Reading::LookingBack,
                    true => Reading::Blind,
                    false => Reading::Plain,
                };
            }
            self.last = Some(onset);
        }
        apart
    }

    /// Evidence is weighed after each of the first 128 sweeps, then 64 times as the count doubles.
    fn is_look(&self, window: &Window) -> bool {
        let every = 1 << self.count.ilog2().saturating_sub(6);
        self.count > window.bins() as u64 && self.count.is_multiple_of(every)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Detector {
    /// Whether each channel is tested.
    chosen: Vec<bool>,
    hotelling: Hotelling,
    /// The smallest amplitude, and Σx and Σx² at each sample of the test window.
    floor: Option<(f64, [State; 2])>,
}

impl Detector {
    pub fn new(chosen: Vec<bool>, window: &Window, min_amplitude: Option<f64>) -> Result<Self> {
        let floor = min_amplitude.map(|amplitude| {
            let sums = State::new(chosen.len(), window.test().len())?;
            Ok((positive("min_amplitude", amplitude)?, [sums.clone(), sums]))
        });
        Ok(Self { hotelling: Hotelling::new(chosen.len())?, floor: floor.transpose()?, chosen })
    }

    pub fn reset(&mut self) {
        self.hotelling.reset();
        self.floor.iter_mut().flat_map(|(_, sums)| sums).for_each(|sums| sums.fill(0.0));
    }

    /// Adds the held sweep, which `tested` has just admitted, on the channels from `channel` on.
    #[inline(always)]
    pub fn add<V: Vector>(
        &mut self,
        channel: usize,
        (held, facts): (&mut Held, &Facts<V>),
        bins: [V; MAX_BINS],
        (window, tested): (&Window, &Tested),
        evidence: &mut Evidence,
    ) {
        let counted = facts.counted;
        self.hotelling.add(channel, bins, counted);
        if let Some((_, [sums, squares])) = &mut self.floor {
            let all = 0..window.test().len();
            let moments = sums.rows::<V>(channel, all.clone()).zip(squares.rows::<V>(channel, all));
            for (row, (sum, square)) in held.rows::<V>(window.test()).zip(moments) {
                let value = (V::load(row) - facts.centre) * counted;
                (V::load(sum) + value).store(sum);
                value.mul_add(value, V::load(square)).store(square);
            }
        }
        if tested.is_look(window) {
            V::outlined(
                #[inline(always)]
                || self.look::<V>(channel, window, tested.count, evidence),
            );
        }
    }

    #[inline(always)]
    fn look<V: Vector>(
        &mut self,
        channel: usize,
        window: &Window,
        tested: u64,
        out: &mut Evidence,
    ) {
        let [t_squared, count] = self.hotelling.statistic::<V>(channel);
        let margins = self.margin(channel, count, window.test().len());
        let (t_squared, count) = (t_squared.to_array(), count.to_array());
        // A channel that lacks most sweeps has a wild T², which would hide the others'.
        let fewest = (window.bins() as f64 + 1.0).max(tested as f64 / 2.0);
        for (lane, &chosen) in self.chosen[channel..].iter().enumerate().take(V::LANES) {
            if chosen && count[lane] >= fewest && !t_squared[lane].is_nan() {
                let closest = margins.map(|margins| (margins[lane], count[lane]));
                out.merge(Evidence {
                    strongest: Some((t_squared[lane], count[lane])),
                    closest,
                    pooled: None,
                });
            }
        }
    }

    /// The least, over the test window, of (smallest amplitude − |mean|) / standard error.
    #[inline(always)]
    fn margin<V: Vector>(&mut self, channel: usize, count: V, samples: usize) -> Option<[f64; 8]> {
        let (amplitude, [sums, squares]) = self.floor.as_mut()?;
        let (one, mut least) = (V::splat(1.0), V::splat(f64::INFINITY));
        let (share, scale) = (one / count, one / (count * (count - one)));
        for (sum, square) in
            sums.rows::<V>(channel, 0..samples).zip(squares.rows::<V>(channel, 0..samples))
        {
            let mean = V::load(sum) * share;
            let error = ((V::load(square) - mean * V::load(sum)).abs() * scale).sqrt();
            least = least.min((V::splat(*amplitude) - mean.abs()) / error);
        }
        Some(least.to_array())
    }

    /// It is 0 for a channel that is dead or not tested.
    pub fn signal_to_noise(&self, channel: usize, bins: usize) -> f64 {
        if self.chosen[channel] { self.hotelling.signal_to_noise(channel, bins) } else { 0.0 }
    }

    /// Calls `take` with each channel and its p-value, which is NaN if it is dead or not tested.
    pub fn p_values(&self, bins: usize, take: &mut dyn FnMut(usize, f64)) {
        dispatch!(|V| for channel in (0..self.chosen.len()).step_by(V::LANES) {
            let [t_squared, count] = self.hotelling.statistic::<V>(channel);
            let (t_squared, count) = (t_squared.to_array(), count.to_array());
            for (lane, &chosen) in self.chosen[channel..].iter().enumerate().take(V::LANES) {
                let t_squared = if chosen { t_squared[lane] } else { f64::NAN };
                take(channel + lane, hotelling_tail(t_squared, bins, count[lane] as u64));
            }
        });
    }
}

/// One p-value for all channels: the least of theirs, with Šidák's correction for the number that
/// are not NaN. It errs on the safe side where channels are correlated.
pub fn combined_p_value(least: f64, channels: usize) -> f64 {
    if channels == 0 { f64::NAN } else { -(channels as f64 * (-least).ln_1p()).exp_m1() }
}
