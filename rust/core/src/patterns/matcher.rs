//! The matches of one polarity on one channel, from waves that come one by one.

use serde::{Deserialize, Serialize};

use super::pattern::{Match, Pattern, Step, Views, within};
use super::sequence::{Answer, Measured, Table};
use crate::Result;
use crate::bounded::Bounded;

/// The waves on either side that a contrast is taken over.
const SIDE: usize = 2;

/// One view's waves that may yet be part of a match.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Queue {
    waves: Bounded<Measured>,
    /// The latest waves are unseen until this many have followed them.
    held: usize,
    /// The amplitudes of the waves before the first of the list, the latest last; NaN for none.
    before: [f64; SIDE],
}

impl Queue {
    fn seen(&self, complete: bool) -> &[Measured] {
        &self.waves[..self.waves.len().saturating_sub(if complete { 0 } else { self.held })]
    }

    /// The amplitude of the wave `SIDE` places before `index`, or NaN.
    fn amplitude(&self, index: usize) -> f64 {
        match index.checked_sub(SIDE) {
            Some(index) => self.waves.get(index).map_or(f64::NAN, |wave| wave.amplitude),
            None => self.before[index],
        }
    }

    /// Adds a wave, and brings up to date the contrast of those beside it, if a step needs that.
    fn push(&mut self, wave: Measured) {
        self.waves.push(wave);
        if self.held == 0 {
            return;
        }
        for index in self.waves.len().saturating_sub(self.held + 1)..self.waves.len() {
            let around =
                (0..=2 * SIDE).filter(|&at| at != SIDE).map(|at| self.amplitude(index + at));
            let (count, total) = around
                .filter(|it| !it.is_nan())
                .fold((0.0, 0.0), |(n, sum), it| (n + 1.0, sum + it));
            let wave = &mut self.waves[index];
            wave.contrast =
                if count > 0.0 { wave.amplitude * count / total } else { f64::INFINITY };
        }
    }

    fn drop_first(&mut self, count: usize) {
        self.before = std::array::from_fn(|at| self.amplitude(count + at));
        self.waves.remove(0, count);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Matcher {
    sign: i32,
    queues: Vec<Queue>,
    /// Every later match has its first peak after this.
    pub passed: f64,
}

impl Matcher {
    /// It holds up to `room(view)` waves of each view.
    pub fn new(
        steps: &[Step],
        views: &Views,
        sign: i32,
        room: impl Fn(usize) -> usize,
    ) -> Result<Self> {
        let queue = |view| {
            let held = if views.needs(view, steps, Step::needs_contrast) { SIDE } else { 0 };
            Ok(Queue { waves: Bounded::new(room(view))?, held, before: [f64::NAN; SIDE] })
        };
        let queues = (0..views.first_steps.len()).map(queue).collect::<Result<_>>()?;
        Ok(Self { sign, queues, passed: f64::NEG_INFINITY })
    }

    pub fn reset(&mut self) {
        self.passed = f64::NEG_INFINITY;
        for queue in &mut self.queues {
            queue.waves.truncate(0);
            queue.before = [f64::NAN; SIDE];
        }
    }

    pub fn is_full(&self, view: usize) -> bool {
        self.queues[view].waves.is_full()
    }

    pub fn push(&mut self, view: usize, wave: Measured) {
        self.queues[view].push(wave);
    }

    /// Gives the matches that no later wave can change, and drops the waves that are done with.
    /// If the lists are taken as `complete`, that is all of them.
    pub fn decide(
        &mut self,
        (pattern, views): (&Pattern, &Views),
        table: &mut Table,
        complete: bool,
        mut found: impl FnMut(Match),
    ) {
        let waves = |step: usize| self.queues[views.of_step[step]].seen(complete);
        table.fill(&pattern.steps, waves, complete);
        let mut passed = self.passed;
        for (first, wave) in waves(0).iter().enumerate() {
            if wave.peak <= passed {
                continue;
            }
            passed = match table.last(0, first) {
                Answer::Wait => break,
                Answer::None => wave.peak,
                Answer::Wave(_) => {
                    let whole = follow(pattern.steps.len(), table, waves, first);
                    // These limits come last, so that the tail of a run that is too long is no
                    // match either.
                    let duration = whole.end - whole.start;
                    if within(duration, pattern.duration)
                        && within(whole.count as f64 / duration, pattern.frequency)
                    {
                        found(Match { polarity: self.sign, ..whole });
                    }
                    whole.peaks[1]
                }
            };
        }
        self.passed = passed;
        for queue in &mut self.queues {
            let seen = queue.seen(complete);
            queue.drop_first(seen.partition_point(|wave| complete || wave.peak <= passed));
        }
    }
}

/// The match that begins at the wave `first`.
fn follow<'a>(
    steps: usize,
    table: &Table,
    waves: impl Fn(usize) -> &'a [Measured],
    mut first: usize,
) -> Match {
    let Measured { start, peak, .. } = waves(0)[first];
    let mut whole = Match { start, peaks: [peak; 2], ..Match::default() };
    for step in 0..steps {
        let Answer::Wave(last) = table.last(step, first) else { break };
        for wave in &waves(step)[first..=last as usize] {
            whole.amplitude += wave.amplitude;
            whole.count += 1;
            (whole.peaks[1], whole.end) = (wave.peak, wave.end);
        }
        let Answer::Wave(next) = table.link(step, last as usize) else { break };
        first = next as usize;
    }
    Match { amplitude: whole.amplitude / whole.count as f64, ..whole }
}
