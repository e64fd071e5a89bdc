//! The burst kernel. A burst is a row of `COLUMNS` values; its channel is an `i64` in the first.

use eegtime_core::bursts::{Burst, BurstStream, Settings, Status};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, from_rows};
use crate::pickle::picklable;

const COLUMNS: usize = 6;

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct Bursts {
    stream: BurstStream,
    rate: f64,
}

picklable! {
    impl Bursts {
        #[new]
        #[pyo3(signature = (channels, sfreq, *, band, thresholds, duration, relative_power, baseline))]
        fn new(
            channels: usize,
            sfreq: f64,
            band: [f64; 2],
            thresholds: [f64; 2],
            duration: [Option<f64>; 2],
            relative_power: f64,
            baseline: f64,
        ) -> PyResult<Self> {
            let mut settings = Settings::default();
            settings.band = band;
            settings.thresholds = thresholds;
            [settings.shortest, settings.longest] = duration;
            settings.relative_power = relative_power;
            settings.baseline = baseline;
            Ok(Self { stream: BurstStream::new(channels, sfreq, &settings).or_raise()?, rate: sfreq })
        }

        /// The bursts that finish and those that are detected, each in the order of those events.
        /// With `last`, the signal ends after the chunk.
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>, last: bool) -> PyResult<(Floats<'py>, Floats<'py>)> {
            let (block, mut reports) = (block(chunk)?, Vec::new());
            chunk.py().detach(|| self.stream.process(block, |burst| reports.push(burst))).or_raise()?;
            if last {
                self.stream.flush(|burst| reports.push(burst));
            }
            reports.sort_by_key(|burst| (burst.reported, burst.channel));
            let rows = |status| {
                let rows = reports.iter().filter(|burst| burst.status == status);
                from_rows(chunk.py(), &rows.map(|burst| self.row(burst)).collect::<Vec<_>>())
            };
            Ok((rows(Status::Finished)?, rows(Status::Detected)?))
        }

        fn reset(&mut self) {
            self.stream.reset();
        }
    }
}

impl Bursts {
    fn row(&self, burst: &Burst) -> [f64; COLUMNS] {
        let [start, end, detected] =
            [burst.start, burst.end, burst.detected as f64].map(|sample| sample / self.rate);
        [
            f64::from_bits(burst.channel as u64),
            start,
            end,
            detected,
            burst.amplitude,
            burst.frequency,
        ]
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Bursts>()
}
