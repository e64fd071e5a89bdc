//! The median amplitude of a channel's latest waves.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::bounded::Bounded;

/// The waves that it is taken over, and the fewest that it needs.
const WAVES: usize = 1024;
const FEWEST: usize = 16;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RunningMedian {
    sorted: Bounded<f64>,
    ring: Bounded<f64>,
    oldest: usize,
}

impl RunningMedian {
    pub fn new() -> Result<Self> {
        Ok(Self { sorted: Bounded::new(WAVES)?, ring: Bounded::new(WAVES)?, oldest: 0 })
    }

    pub fn reset(&mut self) {
        self.sorted.truncate(0);
        self.ring.truncate(0);
        self.oldest = 0;
    }

    /// The median with this value, or NaN while there are too few.
    pub fn push(&mut self, value: f64) -> f64 {
        if self.ring.is_full() {
            let old = std::mem::replace(&mut self.ring[self.oldest], value);
            self.oldest = (self.oldest + 1) % WAVES;
            self.sorted.remove(self.sorted.partition_point(|&it| it < old), 1);
        } else {
            self.ring.push(value);
        }
        self.sorted.insert(self.sorted.partition_point(|&it| it < value), value);
        let count = self.sorted.len();
        let median = (self.sorted[(count - 1) / 2] + self.sorted[count / 2]) / 2.0;
        if count < FEWEST { f64::NAN } else { median }
    }
}
