//! The longest match from every wave at once, found by working back from the last step.
//!
//! The lists of waves may be incomplete. An answer that a later wave could change is then
//! [`Answer::Wait`], which spreads to all that depend on it.

use super::pattern::{ROUNDING, Step, within};
use crate::Result;
use crate::error::allocate;

/// A wave, with its times in seconds.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
#[allow(missing_docs, reason = "they are those of a step")]
pub struct Measured {
    pub start: f64,
    pub peak: f64,
    pub end: f64,
    pub amplitude: f64,
    pub sharpness: f64,
    pub relative_amplitude: f64,
    pub contrast: f64,
}

impl Measured {
    fn fits(&self, step: &Step) -> bool {
        within(self.relative_amplitude, step.relative_amplitude)
            && within(self.amplitude, step.amplitude)
            && within(self.end - self.start, step.duration)
            && within(self.contrast, step.contrast)
            && within(self.peak - self.start, step.rise)
            && within(self.end - self.peak, step.fall)
            && within(self.sharpness, step.sharpness)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) enum Answer {
    #[default]
    None,
    Wait,
    Wave(u32),
}

/// For each step and wave: the last wave of the longest run from it that leads to a match, and the
/// wave with which the next step goes on if a run ends at it.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Table {
    room: usize,
    lasts: Vec<Answer>,
    links: Vec<Answer>,
}

impl Table {
    pub fn new(steps: usize, room: usize) -> Result<Self> {
        let lasts = allocate(Answer::None, steps, room)?;
        Ok(Self { room, links: allocate(Answer::None, steps, room)?, lasts })
    }

    pub fn last(&self, step: usize, wave: usize) -> Answer {
        self.lasts[step * self.room + wave]
    }

    pub fn link(&self, step: usize, wave: usize) -> Answer {
        self.links[step * self.room + wave]
    }

    /// `waves` gives each step's list.
    pub fn fill<'a>(
        &mut self,
        steps: &[Step],
        waves: impl Fn(usize) -> &'a [Measured],
        complete: bool,
    ) {
        for (index, step) in steps.iter().enumerate().rev() {
            let these = waves(index);
            let links = &mut self.links[index * self.room..][..these.len()];
            let (lasts, later) = self.lasts[index * self.room..].split_at_mut(self.room);
            match steps.get(index + 1) {
                Some(next) => link(these, waves(index + 1), later, next.gap, complete, links),
                None => links.fill(Answer::Wave(0)),
            }
            run(these, step, links, complete, lasts);
        }
    }
}

/// For each of these waves, the first of the following that peaks after it and begins a match.
fn link(
    these: &[Measured],
    following: &[Measured],
    lasts: &[Answer],
    gap: f64,
    complete: bool,
    links: &mut [Answer],
) {
    let reached = following.last().map_or(f64::NEG_INFINITY, |wave| wave.end);
    let mut next = 0;
    for (wave, link) in these.iter().zip(links) {
        while following
            .get(next)
            .is_some_and(|it| it.peak <= wave.end || lasts[next] == Answer::None)
        {
            next += 1;
        }
        let latest = wave.end + gap * (1.0 + ROUNDING);
        *link = match following.get(next) {
            Some(it) if it.start > latest => Answer::None,
            Some(_) if lasts[next] == Answer::Wait => Answer::Wait,
            Some(_) => Answer::Wave(next as u32),
            None if complete || reached > latest => Answer::None,
            None => Answer::Wait,
        };
    }
}

/// For each wave, the last of the longest run from it that the step allows and that has a link.
fn run(waves: &[Measured], step: &Step, links: &[Answer], complete: bool, lasts: &mut [Answer]) {
    let [least, most] = step.count.map(|count| count.min(waves.len() as f64 + 1.0) as usize);
    // One past the run of fitting waves, and one past its latest wave that has a link.
    let (mut stop, mut linked, mut next_fits) = (waves.len(), waves.len(), false);
    for (index, wave) in waves.iter().enumerate().rev() {
        let fits = wave.fits(step);
        if !(next_fits && waves[index + 1].start == wave.end) {
            stop = index + 1;
        }
        next_fits = fits;
        linked = linked.min(stop).min(index + most);
        // It never moves forwards, so it may already lie before this wave.
        while linked > 0 && links[linked - 1] == Answer::None {
            linked -= 1;
        }
        lasts[index] = match fits {
            true if !complete && stop == waves.len() && index + most > stop => Answer::Wait,
            true if linked < index + least => Answer::None,
            true if links[linked - 1] == Answer::Wait => Answer::Wait,
            true => Answer::Wave(linked as u32 - 1),
            false => Answer::None,
        };
    }
}
