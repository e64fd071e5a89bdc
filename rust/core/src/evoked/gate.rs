//! The artefact gate: a sweep passes if Hjorth's descriptors lie within limits on every monitor.
//!
//! Learned limits lie a number of robust standard deviations either side of the median of each
//! descriptor's logarithm, so they need no unit. Among many monitors some descriptor is always far
//! out, so that number grows until a sweep's *worst* deviation must itself be an outlier.
//!
//! A monitor that is often far out while the others are not is a bad channel. It would cost those
//! sweeps, and widen every limit until artefacts passed, so the gate stops watching it.

use serde::{Deserialize, Serialize};

use super::robust::{MOST_EXAMPLES, Values, examples};
use super::{Measures, Outcome, Reason};
use crate::Result;
use crate::error::{positive, require};

/// The spread of each descriptor's logarithm in ordinary EEG. It counts as [`PRIOR_SWEEPS`]
/// sweeps, which keeps limits learned from a handful from closing up by chance.
const PRIOR_SPREAD: [f64; 3] = [0.5, 0.2, 0.2];
const PRIOR_SWEEPS: f64 = 2.0;

/// A sweep whose activity is this share of the upper quartile, or less, is as good as flat.
const DEAD: f64 = 1e-6;

/// A monitor that is dead or too quiet in more than this share of sweeps has no say in those.
const MOST_DROPOUTS: f64 = 0.1;

/// A monitor may be bad if it is an outlier in this share of the sweeps, and in this many.
const OFTEN: (f64, u32) = (0.2, 4);

/// Among this many monitors, a blink shows on more than one.
const MANY: usize = 8;

/// One bit for each sweep that is learned from.
type Marks = [u64; MOST_EXAMPLES / 64];

fn count(marks: impl IntoIterator<Item = u64>) -> u32 {
    marks.into_iter().map(u64::count_ones).sum()
}

const REASONS: [[Reason; 2]; 3] = [
    [Reason::LowActivity, Reason::HighActivity],
    [Reason::LowMobility, Reason::HighMobility],
    [Reason::LowComplexity, Reason::HighComplexity],
];

/// The lowest and highest activity, mobility (rad/s) and complexity that pass on one monitor.
pub type Bounds = [[f64; 2]; 3];

const OPEN: Bounds = [[0.0, f64::INFINITY]; 3];

/// Where the gate's limits come from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Limits {
    /// There are none.
    Off,
    /// They lie at least this many robust standard deviations from the median.
    Learned(f64),
    /// They are given, for each monitor.
    Fixed(Vec<Bounds>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Monitor {
    channel: usize,
    bounds: Bounds,
    /// The centre and spread of each descriptor's logarithm.
    scales: [(f64, f64); 3],
    /// Whether a sweep that is flat, too quiet or not finite here is rejected for it.
    reliable: bool,
    /// The activity under which a sweep is too quiet.
    quiet: f64,
    /// The sweeps in which it is an outlier, and whether most of those are slow, as blinks are.
    outliers: Marks,
    slow: bool,
    near_eyes: bool,
    watched: bool,
}

/// Judges sweeps by their [`Measures`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gate {
    channels: usize,
    monitors: Vec<Monitor>,
    deviations: Option<f64>,
    peak_to_peak: f64,
}

impl Gate {
    /// A gate on some of `channels` channels, which also rejects any sweep larger than
    /// `peak_to_peak` there. Learned limits are open until [`Self::learn`] is called.
    pub fn new(
        channels: usize,
        monitors: &[usize],
        limits: &Limits,
        peak_to_peak: Option<f64>,
    ) -> Result<Self> {
        require!(
            !monitors.is_empty() && monitors.iter().all(|&channel| channel < channels),
            "monitor must name at least one channel, each under {channels}, got {monitors:?}"
        );
        let open = |&channel| Monitor {
            channel,
            bounds: OPEN,
            scales: [(0.0, 0.0); 3],
            reliable: false,
            quiet: 0.0,
            outliers: Marks::default(),
            slow: false,
            near_eyes: false,
            watched: true,
        };
        let mut monitors: Vec<_> = monitors.iter().map(open).collect();
        let mut deviations = None;
        match limits {
            Limits::Off => {}
            Limits::Learned(given) => deviations = Some(positive("gate", *given)?),
            Limits::Fixed(all) => {
                let (expected, actual) = (monitors.len(), all.len());
                require!(
                    expected == actual,
                    "gate must have limits for {expected} monitors, got {actual}"
                );
                for (monitor, bounds) in monitors.iter_mut().zip(all) {
                    for [low, high] in bounds {
                        require!(
                            low <= high,
                            "gate's limits must go from low to high, got ({low}, {high})"
                        );
                    }
                    (monitor.bounds, monitor.reliable) = (*bounds, bounds[0][0] > 0.0);
                }
            }
        }
        let peak_to_peak =
            peak_to_peak.map_or(Ok(f64::INFINITY), |size| positive("peak_to_peak", size))?;
        Ok(Self { channels, monitors, deviations, peak_to_peak })
    }

    /// Goes on watching these channels however often they show blinks. Unless some are named, any
    /// channel may be near the eyes.
    #[must_use]
    pub fn with_eyes(mut self, channels: &[usize]) -> Self {
        for monitor in &mut self.monitors {
            monitor.near_eyes = channels.contains(&monitor.channel);
        }
        self
    }

    /// The monitors that it has found to be bad, and does not watch.
    pub fn unwatched(&self) -> impl Iterator<Item = usize> {
        self.monitors.iter().filter(|monitor| !monitor.watched).map(|monitor| monitor.channel)
    }

    /// Whether the limits are learned.
    pub fn learns(&self) -> bool {
        self.deviations.is_some()
    }

    /// The limits now in force on each monitor.
    pub fn bounds(&self) -> impl Iterator<Item = Bounds> {
        self.monitors.iter().map(|monitor| monitor.bounds)
    }

    /// Learns the limits afresh from measures shaped (sweeps, channels), unless they are fixed.
    pub fn learn(&mut self, measures: &[Measures]) {
        let Some(deviations) = self.deviations else { return };
        let sweeps = examples(measures, self.channels);
        let mut worst = [f64::NAN; MOST_EXAMPLES];
        let mut own = [f64::NAN; MOST_EXAMPLES];
        let often = OFTEN.1.max((OFTEN.0 * sweeps.len() as f64).ceil() as u32);
        let mut learn = |monitor: &mut Monitor, counts: &dyn Fn(&Monitor) -> bool| {
            let channel = monitor.channel;
            monitor.learn(sweeps.clone().map(|sweep| sweep[channel]), deviations, &mut own);
            if counts(monitor) {
                worst.iter_mut().zip(own).for_each(|(worst, own)| *worst = worst.max(own));
            }
        };
        for monitor in &mut self.monitors {
            learn(monitor, &|monitor| count(monitor.outliers) < often);
        }
        let mut spare = self.monitors.len() / 2;
        for index in 0..self.monitors.len() {
            let monitor = self.monitors[index];
            if count(monitor.outliers) < often {
                continue;
            }
            let unknown =
                self.monitors.len() < MANY || !self.monitors.iter().any(|it| it.near_eyes);
            let may_blink = monitor.slow && (monitor.near_eyes || unknown);
            if self.has_company(&monitor, sweeps.len() as u32) {
                learn(&mut self.monitors[index], &|_| true);
            } else if !may_blink && spare > 0 {
                (self.monitors[index].watched, spare) = (false, spare - 1);
            }
        }
        let (centre, spread) = Values::new(worst.into_iter()).centre_and_spread();
        let reach = deviations.max(centre + (deviations - 0.5) * spread);
        for monitor in &mut self.monitors {
            let around = |(centre, spread): (f64, f64)| match centre.is_finite() {
                true => [(centre - reach * spread).exp(), (centre + reach * spread).exp()],
                false => OPEN[0],
            };
            monitor.bounds = if monitor.watched { monitor.scales.map(around) } else { OPEN };
            if !monitor.reliable {
                monitor.bounds[0][0] = 0.0;
            }
        }
    }

    /// Whether another monitor is an outlier in half of this one's outliers, and seldom otherwise.
    fn has_company(&self, monitor: &Monitor, sweeps: u32) -> bool {
        let own = count(monitor.outliers);
        self.monitors.iter().filter(|other| other.channel != monitor.channel).any(|other| {
            let shared = count(other.outliers.iter().zip(monitor.outliers).map(|(a, b)| a & b));
            let apart = count(other.outliers) - shared;
            2 * shared >= own && shared * (sweeps - own) >= 2 * apart * own
        })
    }

    /// Judges the sweep of the event at `onset`, given the measures of every channel.
    ///
    /// # Panics
    /// If `sweep` has fewer channels than the gate.
    pub fn judge(&self, onset: i64, sweep: &[Measures]) -> Outcome {
        let mut worst: Option<(Fault, usize)> = None;
        let (mut finite, mut varied) = (false, false);
        for monitor in &self.monitors {
            let measures = &sweep[monitor.channel];
            finite |= monitor.watched && measures.activity().is_finite();
            varied |= monitor.watched && measures.activity() > 0.0;
            if let Some(fault) = self.fault(monitor, measures)
                && worst.is_none_or(|(worst, _)| fault.outranks(&worst))
            {
                worst = Some((fault, monitor.channel));
            }
        }
        let (reason, channel) = match worst {
            Some((fault, channel)) => (fault.reason, channel as i32),
            None if !finite => (Reason::NotFinite, -1),
            None if !varied && self.learns() => (Reason::Flat, -1),
            None => (Reason::Accepted, -1),
        };
        Outcome { onset, reason, channel }
    }

    fn fault(&self, monitor: &Monitor, measures: &Measures) -> Option<Fault> {
        let activity = measures.activity();
        if activity.is_nan() || activity == 0.0 {
            let reason = if activity == 0.0 { Reason::Flat } else { Reason::NotFinite };
            return (monitor.watched && monitor.reliable).then_some(Fault {
                reason,
                rank: 0,
                excess: 0.0,
            });
        }
        if monitor.reliable || activity >= monitor.quiet {
            for (index, (value, [low, high])) in
                measures.descriptors.into_iter().zip(monitor.bounds).enumerate()
            {
                if value < low || value > high {
                    let reason = REASONS[index][usize::from(value > high)];
                    return Some(Fault {
                        reason,
                        rank: 1 + index,
                        excess: (low / value).max(value / high),
                    });
                }
            }
        }
        let excess = measures.peak_to_peak;
        (excess > self.peak_to_peak).then_some(Fault {
            reason: Reason::PeakToPeak,
            rank: 4,
            excess,
        })
    }
}

/// A broken limit. The one reported is of the first descriptor, on the channel furthest out.
#[derive(Clone, Copy)]
struct Fault {
    reason: Reason,
    rank: usize,
    excess: f64,
}

impl Fault {
    fn outranks(&self, other: &Self) -> bool {
        (other.rank, self.excess) > (self.rank, other.excess)
    }
}

impl Monitor {
    /// Finds the scales, and writes each sweep's largest deviation to `worst`, or NaN.
    fn learn(
        &mut self,
        sweeps: impl ExactSizeIterator<Item = Measures> + Clone,
        deviations: f64,
        worst: &mut [f64; MOST_EXAMPLES],
    ) {
        let dead = DEAD * Values::new(sweeps.clone().map(|sweep| sweep.activity())).quantile(0.75);
        let mut logs = [[f64::NAN; 3]; MOST_EXAMPLES];
        let logs = &mut logs[..sweeps.len()];
        for (logs, sweep) in logs.iter_mut().zip(sweeps) {
            if sweep.activity() > dead {
                *logs = sweep.descriptors.map(f64::ln);
            }
        }
        self.scales = std::array::from_fn(|index| {
            let values = Values::new(logs.iter().map(|logs| logs[index]));
            let share = PRIOR_SWEEPS / (PRIOR_SWEEPS + values.count() as f64);
            let (centre, spread) = values.centre_and_spread();
            (centre, ((1.0 - share) * spread.powi(2) + share * PRIOR_SPREAD[index].powi(2)).sqrt())
        });
        let quiet = self.scales[0].0 - deviations * self.scales[0].1;
        let dropouts = logs.len() - logs.iter().filter(|logs| logs[0] >= quiet).count();
        self.reliable = dropouts as f64 <= MOST_DROPOUTS * logs.len() as f64;
        let scales = self.scales.map(|(centre, spread)| (centre, 1.0 / spread));
        worst.fill(f64::NAN);
        (self.outliers, self.watched) = (Marks::default(), true);
        let mut slow = 0;
        for (sweep, (logs, worst)) in logs.iter().zip(worst).enumerate() {
            if self.reliable || logs[0] >= quiet {
                for (value, (centre, scale)) in logs.iter().zip(scales) {
                    *worst = worst.max((value - centre).abs() * scale);
                }
            }
            if *worst > deviations {
                self.outliers[sweep / 64] |= 1 << (sweep % 64);
                slow += u32::from((logs[1] - scales[1].0) * scales[1].1 < -1.0);
            }
        }
        self.slow = 2 * slow > count(self.outliers);
        self.quiet = quiet.exp().max(dead).max(0.0);
    }
}
