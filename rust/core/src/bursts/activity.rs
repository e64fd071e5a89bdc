//! Sums of squares over a sliding window of steps. Nothing is ever subtracted: a ring holds the
//! sums from each step to the end of the last lap, and the present lap has a running sum.

use crate::Result;
use crate::simd::{State, Vector};

/// Σy², Σ(Δy)² and Σz², of the band y and the broad band z.
pub(super) type Squares<V> = [V; 3];

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Window {
    steps: usize,
    /// A slot for each step, one that stays zero, and the running sum.
    ring: State,
}

#[inline(always)]
fn add<V: Vector>(a: Squares<V>, b: Squares<V>) -> Squares<V> {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

impl Window {
    pub fn new(channels: usize, steps: usize) -> Result<Self> {
        Ok(Self { steps, ring: State::new(channels, 3 * (steps + 2))? })
    }

    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }

    /// Takes the step that belongs in `slot`, and returns the sums of the window that it ends.
    #[inline(always)]
    pub fn push<V: Vector>(&mut self, channel: usize, slot: usize, step: Squares<V>) -> Squares<V> {
        let (ring, running) = (&mut self.ring, 3 * (self.steps + 1));
        let lap = if slot == 0 { step } else { add(ring.load(channel, running), step) };
        let window = add(ring.load(channel, 3 * (slot + 1)), lap);
        ring.store(channel, running, lap);
        ring.store(channel, 3 * slot, step);
        if slot + 1 == self.steps {
            let mut later = step;
            for earlier in (1..slot).rev() {
                later = add(ring.load(channel, 3 * earlier), later);
                ring.store(channel, 3 * earlier, later);
            }
        }
        window
    }
}
