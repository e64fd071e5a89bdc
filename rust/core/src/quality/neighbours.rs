//! Each channel's neighbours: the four whose waves were most like its own. They need no positions.
//!
//! Looking for them takes a pass over all the channels. After the first epoch only a few channels
//! do so, and only once they no longer resemble those they have, so the work grows about linearly.

use serde::{Deserialize, Serialize};

use super::meter::POINTS;
use crate::Result;
use crate::error::allocate;
use crate::simd::{Vector, dispatch};

const NEIGHBOURS: usize = 4;
const SEARCHES: usize = 16;

/// The correlation from which a neighbour counts as sharing this epoch.
const ALIKE: f64 = 0.6;

/// The best of all the channels may be alike by chance, so one just found must do better.
const CONVINCING: f64 = 0.8;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Near {
    found: bool,
    /// Each neighbour, and the size of its correlation in this epoch.
    each: [Option<(usize, f64)>; NEIGHBOURS],
    /// NaN if none is usable.
    pub best: f64,
}

impl Near {
    /// The neighbours that share this epoch.
    pub fn alike(&self) -> impl Iterator<Item = usize> {
        self.each.iter().flatten().filter(|it| it.1 > ALIKE).map(|it| it.0)
    }

    fn closest(&self) -> f64 {
        self.each.iter().flatten().map(|it| it.1).fold(f64::NAN, f64::max)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Neighbours {
    waves: Vec<f64>,
    pub near: Vec<Near>,
    /// The channel whose turn to search comes first.
    next: usize,
}

impl Neighbours {
    pub fn new(channels: usize) -> Result<Self> {
        let near = allocate(Near::default(), channels, 1)?;
        Ok(Self { waves: allocate(0.0, channels, POINTS)?, near, next: 0 })
    }

    pub fn reset(&mut self) {
        self.near.fill(Near::default());
        self.next = 0;
    }

    pub fn set(&mut self, channel: usize, wave: &[f64; POINTS]) {
        self.waves[channel * POINTS..][..POINTS].copy_from_slice(wave);
    }

    pub fn compare(&mut self, usable: impl Fn(usize) -> bool) {
        let (channels, first, mut searches) = (self.near.len(), self.next, 0);
        dispatch!(|V| for channel in (first..channels).chain(0..first) {
            let mut near = self.near[channel];
            for (other, alike) in near.each.iter_mut().flatten() {
                let both = usable(channel) && usable(*other);
                *alike = if both { self.correlation::<V>(channel, *other) } else { f64::NAN };
            }
            near.best = near.closest();
            let is_lost = near.best.is_nan() || near.best < ALIKE;
            let may_search = !near.found || (searches < SEARCHES && is_lost);
            if usable(channel) && may_search {
                if near.found {
                    (searches, self.next) = (searches + 1, (channel + 1) % channels);
                }
                near.each = [None; NEIGHBOURS];
                for other in (0..channels).filter(|&other| other != channel && usable(other)) {
                    let new = (other, self.correlation::<V>(channel, other));
                    let beats = |old: &Option<(usize, f64)>| old.is_none_or(|old| new.1 > old.1);
                    if beats(&near.each[NEIGHBOURS - 1]) {
                        let rank = near.each.iter().position(beats).unwrap_or(0);
                        near.each[rank..].rotate_right(1);
                        near.each[rank] = Some(new);
                    }
                }
                if near.best.is_nan() || near.closest() > CONVINCING {
                    near.best = near.closest();
                }
                near.found = true;
            }
            self.near[channel] = near;
        });
    }

    #[inline(always)]
    fn correlation<V: Vector>(&self, one: usize, other: usize) -> f64 {
        let a = &self.waves[one * POINTS..][..POINTS];
        let b = &self.waves[other * POINTS..][..POINTS];
        let mut sums = [V::splat(0.0); 4];
        for (a, b) in a.chunks_exact(4 * V::LANES).zip(b.chunks_exact(4 * V::LANES)) {
            for (index, sum) in sums.iter_mut().enumerate() {
                let at = index * V::LANES;
                *sum = V::load(&a[at..]).mul_add(V::load(&b[at..]), *sum);
            }
        }
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum().abs().min(1.0)
    }
}
