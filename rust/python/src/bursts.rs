//! The burst kernel.

use eegtime_core::bursts::{BurstStream, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::kernel::{Placed, kernel_class};

/// The attributes of `eegtime.analysis.bursts.BurstMethod`.
#[derive(FromPyObject)]
struct Given {
    band: [f64; 2],
    thresholds: [f64; 2],
    duration: [Option<f64>; 2],
    relative_power: f64,
    baseline: f64,
}

kernel_class! {
    Bursts(BurstStream) {
        #[new]
        fn new(channels: usize, sfreq: f64, given: Given) -> PyResult<Self> {
            let mut settings = Settings::default();
            settings.band = given.band;
            settings.thresholds = given.thresholds;
            [settings.shortest, settings.longest] = given.duration;
            settings.relative_power = given.relative_power;
            settings.baseline = given.baseline;
            Placed::new(BurstStream::new(channels, sfreq, &settings), sfreq).map(Self)
        }

        /// The core's, so that they are set in one place.
        #[classattr]
        fn defaults(py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
            let (settings, defaults) = (Settings::default(), PyDict::new(py));
            defaults.set_item("band", <(f64, f64)>::from(settings.band))?;
            defaults.set_item("thresholds", <(f64, f64)>::from(settings.thresholds))?;
            defaults.set_item("duration", (settings.shortest, settings.longest))?;
            defaults.set_item("relative_power", settings.relative_power)?;
            defaults.set_item("baseline", settings.baseline)?;
            Ok(defaults)
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Bursts>()
}
