//! The rules that turn an epoch's measures into a reason.
//!
//! Sizes are compared as logarithms, in robust standard deviations: across the channels, and along
//! the channel's own past. What a channel shares with a neighbour is no fault of its electrode.
#![allow(missing_docs, reason = "only the Python bindings use it")]

use serde::{Deserialize, Serialize};

use super::neighbours::Neighbours;
use super::{FEWEST_CHANNELS, Finding, Measures, Reason};
use crate::Result;
use crate::error::{allocate, require};
use crate::stats::NORMAL_SCALE;

// The logarithms. The first `TIMED`, of which the third is the swing, are also compared with the past.
const SLOPE: usize = 0;
const JUMP: usize = 1;
const TIMED: usize = 3;
const AMPLITUDE: usize = 3;
const BAND: usize = 4;
const HUM: usize = 5;
const MOBILITY: usize = 6;
type Logs = [f64; 7];

/// The least spread of each across the channels; and the least and the most along time.
const FLOORS: Logs = [0.15, 0.15, 0.15, 0.15, 0.15, 0.25, 0.1];
const SPREADS: [f64; 2] = [0.15, 0.25];

/// The deviations that stand out across the channels, and along time.
const FAR: f64 = 4.0;
const SUDDEN: f64 = 4.5;

/// The log of the ratio to every neighbour that shows a wrong gain.
const APART: f64 = 0.85;

/// The log of the ratio that is too much whatever the neighbours show: of a lasting size to the
/// channels' median, and of hum to the rest of the signal.
const GROSS: f64 = 1.8;

/// A correlation is too low if it is under the first, and the second under the channels' median.
const UNLIKE: [f64; 2] = [0.4, 0.3];

/// The share of the channels' median amplitude that is as good as flat.
const DEAD: f64 = 0.03;
const CLIPPED: f64 = 0.05;

/// The fewest and the most epochs that make a channel's past.
const KNOWN: usize = 2;
const PAST: usize = 32;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Channel {
    amplitude: f64,
    hum: f64,
    clipped: f64,
    logs: Logs,
    usable: bool,
    past: [[f64; PAST]; TIMED],
    seen: usize,
    /// The past's lower quartile, which artefacts in half of the epochs leave alone; and its spread.
    usual: [[f64; 2]; TIMED],
}

impl Channel {
    /// How far this epoch lies above the past, which it then joins.
    fn along_time(&mut self) -> [f64; TIMED] {
        let known = self.seen.min(PAST);
        let deviations = std::array::from_fn(|at| {
            if known >= KNOWN && (known < PAST / 2 || self.seen.is_multiple_of(8)) {
                let mut past = self.past[at];
                let (below, &mut median, _) =
                    past[..known].select_nth_unstable_by(known / 2, f64::total_cmp);
                let low = *below.select_nth_unstable_by(known / 4, f64::total_cmp).1;
                self.usual[at] =
                    [low, (NORMAL_SCALE * (median - low)).clamp(SPREADS[0], SPREADS[1])];
            }
            self.past[at][self.seen % PAST] = self.logs[at];
            let [low, spread] = self.usual[at];
            if known >= KNOWN { (self.logs[at] - low) / spread } else { 0.0 }
        });
        self.seen += 1;
        deviations
    }
}

/// One channel against the others: how far it lies above their median, also in deviations; and its
/// hum above that of the quietest tenth.
#[derive(Clone, Copy, Default)]
struct Across {
    away: Logs,
    z: Logs,
    hum: f64,
}

/// Judges one epoch after another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Judge {
    flat: f64,
    channels: Vec<Channel>,
    neighbours: Neighbours,
    scratch: Vec<f64>,
}

impl Judge {
    /// A channel whose amplitude is `flat` or less counts as flat, whatever the others'.
    pub fn new(channels: usize, flat: f64) -> Result<Self> {
        require!(flat >= 0.0 && flat.is_finite(), "flat must be 0 or more, got {flat}");
        Ok(Self {
            flat,
            channels: allocate(Channel::default(), channels, 1)?,
            neighbours: Neighbours::new(channels)?,
            scratch: allocate(0.0, channels, 1)?,
        })
    }

    pub fn reset(&mut self) {
        self.channels.fill(Channel::default());
        self.neighbours.reset();
    }

    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// Takes one channel's epoch, whose samples are still to be multiplied by `gain`.
    pub fn set(&mut self, channel: usize, measures: &Measures, gain: f64) {
        let &Measures { amplitude, band, slope, jump, hum, swing, clipped, .. } = measures;
        let own = &mut self.channels[channel];
        let log = |size: f64| (size.max(1e-6 * amplitude) * gain.abs()).ln();
        own.logs[..MOBILITY].copy_from_slice(&[slope, jump, swing, amplitude, band, hum].map(log));
        own.logs[MOBILITY] = own.logs[SLOPE] - own.logs[AMPLITUDE];
        (own.amplitude, own.hum, own.clipped) = (amplitude * gain.abs(), hum * gain.abs(), clipped);
        self.neighbours.set(channel, &measures.wave);
    }

    /// Once every channel is set, gives `take` each one and what is found of it.
    pub fn judge(&mut self, mut take: impl FnMut(usize, Finding)) {
        let varied = self.channels.iter().map(|it| it.amplitude).filter(|&it| it > self.flat);
        let flat = self.flat.max(DEAD * median(varied, &mut self.scratch));
        self.channels.iter_mut().for_each(|it| it.usable = it.amplitude > flat);
        self.neighbours.compare(|channel| self.channels[channel].usable);
        let usable = self.channels.iter().filter(|it| it.usable);
        let many = usable.clone().count() >= FEWEST_CHANNELS;
        let scales: [_; 7] = std::array::from_fn(|at| {
            let centre = median(usable.clone().map(|it| it.logs[at]), &mut self.scratch);
            let away = usable.clone().map(|it| (it.logs[at] - centre).abs());
            (centre, FLOORS[at].max(NORMAL_SCALE * median(away, &mut self.scratch)))
        });
        let least_hum = quantile(usable.map(|it| it.logs[HUM]), 10, &mut self.scratch);
        let usual = median(self.neighbours.near.iter().map(|it| it.best), &mut self.scratch);
        let unlike = if many { UNLIKE[0].min(usual - UNLIKE[1]) } else { 0.0 };
        for channel in 0..self.channels.len() {
            let own = &mut self.channels[channel];
            let (amplitude, hum, correlation) =
                (own.amplitude, own.hum, self.neighbours.near[channel].best);
            let reason = if own.usable {
                let away: Logs = std::array::from_fn(|at| own.logs[at] - scales[at].0);
                let z = std::array::from_fn(|at| away[at] / scales[at].1);
                let across = Across { away, z, hum: own.logs[HUM] - least_hum };
                let along = own.along_time();
                self.reason(channel, many.then_some(across), along, correlation < unlike)
            } else if amplitude.is_nan() {
                Reason::Missing
            } else {
                Reason::Flat
            };
            take(channel, Finding { reason, amplitude, hum, correlation });
        }
    }

    fn reason(
        &self,
        channel: usize,
        across: Option<Across>,
        along: [f64; TIMED],
        is_unlike: bool,
    ) -> Reason {
        let Channel { logs, clipped, seen, .. } = &self.channels[channel];
        let (near, Across { away, z, hum: more_hum }) =
            (&self.neighbours.near[channel], across.unwrap_or_default());
        let above = |at: usize| near.alike().map(move |it| logs[at] - self.channels[it].logs[at]);
        let alone = |at: usize, by: f64| above(at).all(|ratio| ratio.abs() > by);
        let has_company = near.alike().count() >= 2;
        let gain = has_company
            && z[BAND].abs() > 1.5
            && above(BAND).all(|ratio| ratio * z[BAND].signum() > APART);
        let hum = logs[HUM] - logs[AMPLITUDE];
        // In the first epoch the notches still let some of it through.
        let is_heavy = hum > if *seen > 1 { GROSS } else { 0.5 };
        let hums = match across {
            Some(_) => (hum > 0.0 && z[HUM] > FAR) || (is_heavy && more_hum > GROSS),
            None => is_heavy,
        };
        let is_artefact = along.iter().any(|&it| it > SUDDEN);
        let gross = |at: usize| z[at] > FAR && away[at] > GROSS && !is_artefact;
        let far = |at: usize| z[at] > FAR && !gain && alone(at, 0.5);
        let sudden = |at: usize| along[at] > SUDDEN && alone(at, 0.4);
        let is_fast = (z[MOBILITY] > FAR && z[SLOPE] > 1.0 && alone(SLOPE, 0.35))
            || (gross(SLOPE) && z[MOBILITY] > 2.0);
        // In noise the largest step is about three times the usual one.
        let is_spiky = logs[JUMP] - logs[SLOPE] > 2.2;
        let is_slow = z[AMPLITUDE] > FAR
            || z[MOBILITY] < -FAR
            || (z[AMPLITUDE] > 2.0 && has_company && alone(AMPLITUDE, APART));
        let drifts = (is_slow && alone(AMPLITUDE, 0.5)) || gross(AMPLITUDE);
        let is_large = (z[BAND].abs() > FAR && alone(BAND, 0.5)) || gross(BAND);
        let rules = [
            (*clipped > CLIPPED, Reason::Clipped),
            (hums, Reason::Mains),
            (z[BAND] < 0.0 && (gain || is_large), Reason::LowAmplitude),
            ((far(SLOPE) || sudden(SLOPE) || is_fast) && !is_spiky, Reason::Noisy),
            (far(JUMP) || sudden(JUMP), Reason::Pops),
            (logs[AMPLITUDE] - logs[BAND] > 0.7 && drifts, Reason::Drift),
            (gain || is_large, Reason::HighAmplitude),
            (is_unlike, Reason::Unlike),
            (is_artefact, Reason::Artefact),
        ];
        rules.iter().find(|rule| rule.0).map_or(Reason::Good, |rule| rule.1)
    }
}

fn median(values: impl Iterator<Item = f64>, room: &mut [f64]) -> f64 {
    quantile(values, 2, room)
}

/// The value with one in `parts` of the others below it. NaN is passed over, and stands for none.
fn quantile(values: impl Iterator<Item = f64>, parts: usize, room: &mut [f64]) -> f64 {
    let slots = room.iter_mut().zip(values.filter(|it| !it.is_nan()));
    match slots.map(|(slot, value)| *slot = value).count() {
        0 => f64::NAN,
        count => *room[..count].select_nth_unstable_by(count / parts, f64::total_cmp).1,
    }
}
