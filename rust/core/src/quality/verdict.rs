//! Each channel as a whole, from its epochs.

use serde::{Deserialize, Serialize};

use super::Reason;
use crate::Result;
use crate::error::{holds, require};

/// A channel is bad if it is at fault in more than this share of the epochs.
const OFTEN: f64 = 0.2;

/// What is found of one channel.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Its commonest fault if it is bad, and else [`Reason::Good`].
    pub reason: Reason,
    /// The share of the epochs in which it is at fault. Artefacts and widespread ones do not count.
    pub share: f64,
}

/// Judges each of `out`'s channels by `reasons`, which are shaped (epochs, channels).
///
/// It also writes whether each epoch is `widespread`: bad on a quarter of the channels, and at least
/// two, more than the median epoch is. One that is bad on nearly all is compared with the best epoch
/// instead. Such an epoch condemns no channel.
pub fn verdicts(reasons: &[Reason], widespread: &mut [bool], out: &mut [Verdict]) -> Result<()> {
    let channels = out.len();
    require!(
        channels > 0 && reasons.len().is_multiple_of(channels),
        "reasons must be shaped (epochs, {channels} channels), got {}",
        reasons.len()
    );
    let epochs = reasons.chunks(channels);
    holds(epochs.len(), widespread.len())?;
    let bad = epochs.clone().map(|epoch| epoch.iter().filter(|&&it| it != Reason::Good).count());
    let more = channels.div_ceil(4).max(2);
    let outage = (bad.clone().min().unwrap_or(0) + more).max(channels - channels / 10);
    let ordinary = bad.clone().filter(|&count| count < outage);
    let half = ordinary.clone().count().div_ceil(2);
    // The median is found by halving, which needs no memory.
    let (mut low, mut high) = (0, channels);
    while low < high {
        let middle = (low + high) / 2;
        let enough = ordinary.clone().filter(|&count| count <= middle).count() >= half;
        (low, high) = if enough { (low, middle) } else { (middle + 1, high) };
    }
    let many = outage.min(low + more);
    widespread.iter_mut().zip(bad).for_each(|(out, bad)| *out = bad >= many);
    let calm = epochs.zip(&*widespread).filter(|pair| !pair.1);
    for (channel, verdict) in out.iter_mut().enumerate() {
        let mut counts = [0_usize; Reason::ALL.len()];
        calm.clone().for_each(|(epoch, _)| counts[epoch[channel] as usize] += 1);
        let faults = Reason::ALL.iter().filter(|it| !matches!(it, Reason::Good | Reason::Artefact));
        let share = faults.clone().map(|&it| counts[it as usize]).sum::<usize>() as f64
            / counts.iter().sum::<usize>().max(1) as f64;
        let commonest = faults.rev().max_by_key(|&&it| counts[it as usize]);
        let reason = commonest.filter(|_| share > OFTEN).copied().unwrap_or_default();
        *verdict = Verdict { reason, share };
    }
    Ok(())
}
