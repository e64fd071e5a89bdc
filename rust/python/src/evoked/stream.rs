//! The evoked-response stream.

use bytemuck::cast_slice_mut;
use eegtime_core::evoked::{self as core, Bounds, Outcome, Report};
use numpy::PyArray1;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Criteria, Summary, SweepWindow, flatten, summarise};
use crate::OrRaise;
use crate::arrays::{Floats, block, filled};
use crate::filter::Design;
use crate::pickle::picklable;

/// The outcomes, the measures shaped (events, channels, 3), and the sweeps shaped (events,
/// channels, samples), with no samples unless they are kept.
type Settled<'py> = (Bound<'py, PyArray1<i64>>, Floats<'py>, Floats<'py>);

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
pub struct EvokedStream {
    stream: core::EvokedStream,
    keep: bool,
}

impl EvokedStream {
    /// Runs `step`, which settles `count` events. Most chunks settle none, and make no arrays.
    fn settle<'py>(
        &mut self,
        py: Python<'py>,
        count: usize,
        step: impl FnOnce(&mut core::EvokedStream, &mut Report) -> eegtime_core::Result<usize> + Send,
    ) -> PyResult<Option<Settled<'py>>> {
        let stream = &mut self.stream;
        if count == 0 {
            return py.detach(|| step(stream, &mut Report::new(&mut []))).map(|_| None).or_raise();
        }
        let (channels, length) = (stream.channels(), stream.averager().window().length());
        let (mut outcomes, mut running) =
            (vec![Outcome::default(); count], vec![0.0; count * channels * 3]);
        let samples =
            filled(py, &[count, channels, if self.keep { length } else { 0 }], |samples| {
                let running = cast_slice_mut(&mut running);
                step(stream, &mut Report { outcomes: &mut outcomes, running, samples }).map(drop)
            })?;
        let running = filled(py, &[count, channels, 3], |out| {
            out.copy_from_slice(&running);
            Ok(())
        })?;
        Ok(Some((flatten(py, &outcomes), running, samples)))
    }
}

picklable! {
    impl EvokedStream {
        #[new]
        fn new(
            window: &SweepWindow,
            criteria: Criteria,
            design: &Design,
            max_delay: f64,
            keep: bool,
        ) -> PyResult<Self> {
            let (options, design) = (criteria.options(), design.0.clone());
            let stream = core::EvokedStream::with_options(&criteria.on(window), design, max_delay, &options);
            Ok(Self { stream: stream.or_raise()?, keep })
        }

        fn process<'py>(
            &mut self,
            chunk: &Bound<'py, PyAny>,
            events: Vec<i64>,
        ) -> PyResult<Option<Settled<'py>>> {
            let block = block(chunk)?;
            let count = self.stream.upcoming(block.samples(), &events);
            self.settle(chunk.py(), count, |stream, out| stream.process(block, &events, out))
        }

        fn skip(&mut self, samples: u64) -> PyResult<()> {
            self.stream.skip(samples).or_raise()
        }

        fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Settled<'py>>> {
            self.settle(py, self.stream.waiting(), core::EvokedStream::finish)
        }

        fn reset(&mut self) {
            self.stream.reset();
        }

        fn summary<'py>(&self, py: Python<'py>) -> PyResult<Summary<'py>> {
            summarise(py, &[self.stream.averager()])
        }

        fn bounds(&self) -> Vec<Bounds> {
            self.stream.gate().bounds().collect()
        }

        fn unwatched(&self) -> Vec<usize> {
            self.stream.gate().unwatched().collect()
        }

        /// The verdict, and the accepted sweeps that it took.
        fn verdict(&self) -> (&'static str, u64) {
            let test = self.stream.sequential();
            (test.verdict().name(), test.sweeps())
        }

        /// The events settled, by reason.
        fn counts(&self) -> Vec<u64> {
            self.stream.counts().to_vec()
        }

        fn p_value(&self) -> f64 {
            self.stream.averager().p_value()
        }

        fn position(&self) -> i64 {
            self.stream.position()
        }
    }
}
