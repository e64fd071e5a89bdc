//! Per-channel state, laid out so that a vector of any width loads it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{MAX_LANES, Vector, prefetch};
use crate::Result;
use crate::error::{allocate, require};

/// One value of each of eight channels: a cache line.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[repr(align(64))]
struct Line([f64; MAX_LANES]);

/// A fixed number of `f64` fields for each channel. The layout is the same at every level, so a
/// stream saved on one processor continues on another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    fields: usize,
    lines: Vec<Line>,
}

impl State {
    /// Zeroed state.
    pub fn new(channels: usize, fields: usize) -> Result<Self> {
        require!(channels > 0, "n_channels must be at least 1, got 0");
        let lines = allocate(Line([0.0; MAX_LANES]), channels.div_ceil(MAX_LANES), fields)?;
        Ok(Self { fields, lines })
    }

    pub fn fill(&mut self, value: f64) {
        self.lines.fill(Line([value; MAX_LANES]));
    }

    /// `N` fields from `field` on, of the channels from `channel`, a multiple of `V::LANES`.
    #[inline(always)]
    pub fn load<V: Vector, const N: usize>(&self, channel: usize, field: usize) -> [V; N] {
        let (line, lane) = self.locate::<V>(channel, field);
        let mut values = [V::splat(0.0); N];
        for (value, line) in values.iter_mut().zip(&self.lines[line..][..N]) {
            *value = V::load(&line.0[lane..]);
        }
        values
    }

    /// The reverse of [`Self::load`].
    #[inline(always)]
    pub fn store<V: Vector, const N: usize>(&mut self, channel: usize, field: usize, new: [V; N]) {
        let (line, lane) = self.locate::<V>(channel, field);
        for (value, line) in new.iter().zip(&mut self.lines[line..][..N]) {
            value.store(&mut line.0[lane..]);
        }
    }

    /// `N` fields from `field` on, of one channel.
    pub fn get<const N: usize>(&self, channel: usize, field: usize) -> [f64; N] {
        let lines = &self.lines[channel / MAX_LANES * self.fields + field..];
        std::array::from_fn(|index| lines[index].0[channel % MAX_LANES])
    }

    /// The reverse of [`Self::get`].
    pub fn set<const N: usize>(&mut self, channel: usize, field: usize, new: [f64; N]) {
        let lines = &mut self.lines[channel / MAX_LANES * self.fields + field..];
        for (value, line) in new.into_iter().zip(lines) {
            line.0[channel % MAX_LANES] = value;
        }
    }

    /// The lanes of each of a run of fields, for a loop along them.
    #[inline(always)]
    pub fn rows<V: Vector>(
        &mut self,
        channel: usize,
        fields: Range<usize>,
    ) -> impl Iterator<Item = &mut [f64]> {
        let (line, lane) = self.locate::<V>(channel, fields.start);
        self.lines[line..][..fields.len()].iter_mut().map(move |line| &mut line.0[lane..])
    }

    /// Asks for a run of fields, which will be needed soon.
    #[inline(always)]
    pub fn fetch(&self, channel: usize, fields: Range<usize>) {
        for field in fields {
            prefetch(&self.lines, channel / MAX_LANES * self.fields + field);
        }
    }

    #[inline(always)]
    fn locate<V: Vector>(&self, channel: usize, field: usize) -> (usize, usize) {
        (channel / MAX_LANES * self.fields + field, channel % MAX_LANES / V::LANES * V::LANES)
    }
}
