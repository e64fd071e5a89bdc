//! Where a sweep lies around its event, and which of its samples serve the baseline and the test.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::taps::{LONG_ENOUGH, Taps};
use crate::Result;
use crate::error::{positive, require};
use crate::stats::MAX_BINS;

/// The farthest that a sweep may reach from its event, in samples.
const FARTHEST: f64 = (1 << 24) as f64;

/// The fewest samples that have all three of Hjorth's descriptors.
const SHORTEST: usize = 4;

/// The samples of a sweep. Both ends are included, as in MNE.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Window {
    sfreq: f64,
    offset: i64,
    length: usize,
    baseline: Option<Range<usize>>,
    test: Range<usize>,
    /// If the tests are blind to mains hum, the samples before a sweep that they read for that.
    mains_lead: Option<usize>,
    /// Threads' averagers share them, since they take a while to design.
    #[serde(skip)]
    taps: Arc<OnceLock<Result<Taps>>>,
}

impl Window {
    /// From `tmin` to `tmax` seconds after the event, without a baseline. The test reads from 50 ms
    /// on, or from an eleventh of `tmax` if that is earlier.
    pub fn new(sfreq: f64, tmin: f64, tmax: f64) -> Result<Self> {
        positive("sfreq", sfreq)?;
        let [first, last] = [tmin, tmax].map(|time| (time * sfreq).round_ties_even());
        require!(
            first.abs() <= FARTHEST && last.abs() <= FARTHEST,
            "tmin and tmax must lie within {FARTHEST} samples of the event, got {tmin} and {tmax} s"
        );
        require!(tmin < tmax, "tmin must be less than tmax, got {tmin} and {tmax}");
        let length = (last - first) as usize + 1;
        require!(
            length >= SHORTEST,
            "a sweep must hold at least {SHORTEST} samples, got {length} from {tmin} to {tmax} s"
        );
        let mut window = Self {
            sfreq,
            offset: first as i64,
            length,
            baseline: None,
            test: 0..length,
            mains_lead: None,
            taps: Arc::default(),
        };
        let response = window.between(Some((tmax / 11.0).min(0.05)), None);
        if response.len() >= 2 {
            window.test = response;
        }
        Ok(window)
    }

    /// Subtracts from each sweep its mean between these times. `None` is that end of the sweep.
    pub fn with_baseline(mut self, start: Option<f64>, end: Option<f64>) -> Result<Self> {
        self.baseline = Some(self.part("baseline", start, end, 1)?);
        self.taps = Arc::default();
        Ok(self)
    }

    /// Looks for the response between these times.
    pub fn with_test(mut self, start: Option<f64>, end: Option<f64>) -> Result<Self> {
        self.test = self.part("test_window", start, end, 2)?;
        self.taps = Arc::default();
        Ok(self)
    }

    /// Makes the tests blind to mains hum. The average is not changed.
    ///
    /// A short sweep cannot tell hum from a response. With `look_back`, the tests may then read the
    /// 0.8 s that end with it.
    #[must_use]
    pub fn without_mains(mut self, look_back: bool) -> Self {
        let stretch = (0.8 * self.sfreq).min(FARTHEST) as usize;
        self.mains_lead = Some(if look_back && self.is_short() {
            stretch.saturating_sub(self.length)
        } else {
            0
        });
        self.taps = Arc::default();
        self
    }

    /// The samples before a sweep that the tests read.
    pub fn lead(&self) -> usize {
        self.mains_lead.unwrap_or(0)
    }

    /// What the bins are measured from: the baseline, or without one the whole sweep.
    pub(super) fn centre(&self) -> Range<usize> {
        self.baseline().unwrap_or(0..self.length)
    }

    pub(super) fn reads(&self, sample: usize) -> bool {
        self.test.contains(&sample) || self.centre().contains(&sample)
    }

    /// Whether the tests read too little of a sweep to tell hum from a response.
    pub(super) fn is_short(&self) -> bool {
        let (test, centre) = (self.test(), self.centre());
        let shared = (test.start.max(centre.start)..test.end.min(centre.end)).len();
        ((test.len() + centre.len() - shared) as f64) < LONG_ENOUGH * self.sfreq
    }

    pub(super) fn removes_mains(&self) -> bool {
        self.mains_lead.is_some()
    }

    pub(super) fn taps(&self) -> Result<Taps> {
        self.taps.get_or_init(|| Taps::new(self)).clone()
    }

    /// Samples per second.
    pub fn sfreq(&self) -> f64 {
        self.sfreq
    }

    /// Samples from the event to the sweep's first.
    pub fn offset(&self) -> i64 {
        self.offset
    }

    /// The samples in a sweep.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The baseline's samples within the sweep.
    pub fn baseline(&self) -> Option<Range<usize>> {
        self.baseline.clone()
    }

    /// The test's samples within the sweep.
    pub fn test(&self) -> Range<usize> {
        self.test.clone()
    }

    /// The number of bins that the test's samples are averaged into.
    pub fn bins(&self) -> usize {
        MAX_BINS.min(self.test.len())
    }

    pub(super) fn bin(&self, index: usize) -> Range<usize> {
        let edge = |index| self.test.start + index * self.test.len() / self.bins();
        edge(index)..edge(index + 1)
    }

    /// The least distance between two tested sweeps, at which they share one bin. Sweeps that
    /// share more are not independent, and would make T² too large too often.
    pub(super) fn spacing(&self) -> u64 {
        (self.test.len() - self.test.len() / self.bins()) as u64
    }

    fn time(&self, index: usize) -> f64 {
        (self.offset + index as i64) as f64 / self.sfreq
    }

    fn between(&self, start: Option<f64>, end: Option<f64>) -> Range<usize> {
        let before = |holds: &dyn Fn(f64) -> bool| {
            (0..self.length).take_while(|&index| holds(self.time(index))).count()
        };
        before(&|time| start.is_some_and(|start| time < start))..before(&|time| {
            end.is_none_or(|end| time <= end)
        })
    }

    fn part(
        &self,
        name: &str,
        start: Option<f64>,
        end: Option<f64>,
        fewest: usize,
    ) -> Result<Range<usize>> {
        let (first, last, slack) = (self.time(0), self.time(self.length - 1), 1.0 / self.sfreq);
        let inside =
            |time: Option<f64>| time.is_none_or(|t| t >= first - slack && t <= last + slack);
        let text = |time: Option<f64>| time.map_or("None".into(), |time| time.to_string());
        let part = self.between(start, end);
        require!(
            inside(start) && inside(end) && part.len() >= fewest,
            "{name} must lie within the sweep, from {first:.4} to {last:.4} s, and hold at least \
             {fewest} of its samples, got ({}, {})",
            text(start),
            text(end)
        );
        Ok(part)
    }
}
