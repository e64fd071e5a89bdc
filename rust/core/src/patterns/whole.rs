//! The matches of a whole channel, whose waves are all known. This allocates.

use super::matcher::Matcher;
use super::pattern::{Match, Pattern, Step, Views};
use super::rivals::Rivals;
use super::sequence::{Measured, Table};
use crate::Result;
use crate::error::require;

/// `waves(view, sign)` lists a view's waves. The views are the distinct
/// half windows and bands of the steps, in order.
pub fn match_channel<W: ExactSizeIterator<Item = Measured>>(
    pattern: &Pattern,
    channel: usize,
    waves: impl Fn(usize, i32) -> W,
) -> Result<Vec<Match>> {
    pattern.check()?;
    let (views, mut all) = (Views::of(&pattern.steps), Vec::new());
    for &sign in pattern.signs() {
        let count = |view| waves(view, sign).len();
        let most = (0..views.first_steps.len()).map(count).max().unwrap_or(0);
        require!(u32::try_from(most).is_ok(), "a channel must have under 2^32 waves, got {most}");
        let mut matcher = Matcher::new(&pattern.steps, &views, sign, count)?;
        for view in 0..views.first_steps.len() {
            let needed = views.needs(view, &pattern.steps, Step::needs_median);
            let typical = if needed { median(waves(view, sign)) } else { 1.0 };
            for wave in waves(view, sign) {
                matcher
                    .push(view, Measured { relative_amplitude: wave.amplitude / typical, ..wave });
            }
        }
        let mut table = Table::new(pattern.steps.len(), most)?;
        matcher.decide((pattern, &views), &mut table, true, |whole| all.push(whole));
    }
    let (mut rivals, mut kept) = (Rivals::new(all.len())?, Vec::new());
    all.into_iter().for_each(|whole| rivals.push(whole, drop));
    rivals.settle(f64::INFINITY, |whole| kept.push(Match { channel, ..whole }));
    Ok(kept)
}

fn median(waves: impl Iterator<Item = Measured>) -> f64 {
    let mut amplitudes: Vec<_> = waves.map(|wave| wave.amplitude).collect();
    let count = amplitudes.len();
    let mut ranked = |rank| *amplitudes.select_nth_unstable_by(rank, f64::total_cmp).1;
    if count == 0 { 1.0 } else { (ranked((count - 1) / 2) + ranked(count / 2)) / 2.0 }
}
