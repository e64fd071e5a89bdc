//! Of overlapping matches of both polarities, the taller: a filter's side lobes match too. Two
//! overlap if one's first peak lies among the other's peaks.

use serde::{Deserialize, Serialize};

use super::pattern::Match;
use crate::Result;
use crate::bounded::Bounded;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Rival {
    whole: Match,
    covered: bool,
    kept: bool,
}

/// The matches that wait to be compared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Rivals {
    rivals: Bounded<Rival>,
    tallest_first: Bounded<u32>,
}

impl Rivals {
    pub fn new(room: usize) -> Result<Self> {
        Ok(Self { rivals: Bounded::new(room)?, tallest_first: Bounded::new(room)? })
    }

    /// If there is no room, those that wait are settled first.
    pub fn push(&mut self, whole: Match, found: impl FnMut(Match)) {
        if self.rivals.is_full() {
            self.settle(f64::INFINITY, found);
        }
        self.rivals.push(Rival { whole, ..Rival::default() });
    }

    /// Gives the winners among those that no match with a first peak after `passed` can affect.
    pub fn settle(&mut self, passed: f64, mut found: impl FnMut(Match)) {
        self.rivals.sort_unstable_by(|Rival { whole: a, .. }, Rival { whole: b, .. }| {
            a.peaks[0].total_cmp(&b.peaks[0]).then(b.polarity.cmp(&a.polarity))
        });
        let (mut closed, mut reach) = (0, f64::NEG_INFINITY);
        for (index, rival) in self.rivals.iter().enumerate() {
            reach = reach.max(rival.whole.peaks[1]);
            let apart = self.rivals.get(index + 1).is_none_or(|next| next.whole.peaks[0] > reach);
            closed = if apart && reach <= passed { index + 1 } else { closed };
        }
        let rivals = &mut self.rivals[..closed];
        self.tallest_first.truncate(0);
        (0..closed as u32).for_each(|index| self.tallest_first.push(index));
        let height = |index: &u32| rivals[*index as usize].whole.amplitude;
        self.tallest_first.sort_unstable_by(|a, b| height(b).total_cmp(&height(a)).then(a.cmp(b)));
        for &index in self.tallest_first.iter() {
            let later = &mut rivals[index as usize..];
            let count = later.partition_point(|it| it.whole.peaks[0] <= later[0].whole.peaks[1]);
            if !later[..count].iter().any(|it| it.covered) {
                later[..count].iter_mut().for_each(|it| it.covered = true);
                later[0].kept = true;
            }
        }
        rivals.iter().filter(|it| it.kept).for_each(|it| found(it.whole));
        self.rivals.remove(0, closed);
    }
}
