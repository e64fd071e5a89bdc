//! The forecaster and the phase predictor.

use bytemuck::cast_slice_mut;
use eegtime_core::Layout;
use eegtime_core::predict as core;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, Rows, all, block, block_mut, filled, planes};
use crate::pickle::picklable;

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct ArForecaster(core::ArForecaster);

picklable! {
    impl ArForecaster {
        #[new]
        fn new(
            channels: usize,
            sfreq: f64,
            lags: (usize, bool),
            spans: (f64, f64, Option<f64>, f64),
            level: f64,
            decimate: Option<usize>,
        ) -> PyResult<Self> {
            let ((order, choose), (lead, window, step, memory)) = (lags, spans);
            let order = if choose { core::Order::UpTo(order) } else { core::Order::Fixed(order) };
            let settings = core::ForecastSettings { lead, order, window, step, level, memory, decimate };
            core::ArForecaster::new(channels, sfreq, settings).map(Self).or_raise()
        }

        /// The sample that the next forecast is for, and the samples between forecasts.
        #[getter]
        fn schedule(&self) -> (u64, u64) {
            let newest = (self.0.upcoming(0).start + 1) * self.0.interval() - 1;
            (newest + self.0.lead() as u64, self.0.interval())
        }

        #[getter]
        fn decimation(&self) -> usize {
            self.0.decimation()
        }

        /// The result is shaped (channels, forecasts, fields).
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            let fields = size_of::<core::Forecast>() / size_of::<f64>();
            let shape = [block.channels(), self.0.upcoming(block.samples()).count(), fields];
            filled(chunk.py(), &shape, |out| self.0.process(block, cast_slice_mut(out)).map(drop))
        }

        fn coefficients<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
            filled(py, &[self.0.channels(), self.0.order()], |out| self.0.coefficients(out))
        }

        fn partial_autocorrelation<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
            let shape = [self.0.channels(), self.0.order()];
            filled(py, &shape, |out| self.0.partial_autocorrelation(out))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

#[pyclass(module = "eegtime._native")]
#[derive(Serialize, Deserialize)]
struct PhasePredictor(core::PhasePredictor);

picklable! {
    impl PhasePredictor {
        #[new]
        fn new(
            channels: usize,
            sfreq: f64,
            band: (f64, f64),
            lead: f64,
            order: Option<usize>,
            memory: Option<f64>,
        ) -> PyResult<Self> {
            let settings = core::PhaseSettings { band, lead, order, memory };
            core::PhasePredictor::new(channels, sfreq, settings).map(Self).or_raise()
        }

        #[getter]
        fn position(&self) -> u64 {
            self.0.position()
        }

        /// Phase, amplitude and confidence.
        fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<[Bound<'py, PyAny>; 3]> {
            let block = block(chunk)?;
            let shape = (self.0.channels(), block.samples());
            planes(chunk.py(), shape, Layout::ChannelMajor, |[phase, amplitude, confidence]| {
                self.0.process(block, &mut core::PhaseOutput { phase, amplitude, confidence })
            })
        }

        fn write(&mut self, chunk: &Bound<'_, PyAny>, mut out: [Rows; 3]) -> PyResult<()> {
            let (block, [phase, amplitude, confidence]) = (block(chunk)?, all(out.each_mut().map(block_mut))?);
            let mut out = core::PhaseOutput { phase, amplitude, confidence };
            chunk.py().detach(|| self.0.process(block, &mut out)).or_raise()
        }

        /// The same for the chunk's last sample alone.
        fn process_last<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Floats<'py>> {
            let block = block(chunk)?;
            if block.samples() == 0 {
                return filled(chunk.py(), &[3, self.0.channels(), 0], |_| Ok(()));
            }
            filled(chunk.py(), &[3, self.0.channels(), 1], |out| {
                let [phase, amplitude, confidence] = thirds(out);
                self.0.advance(block)?;
                self.0.latest(phase, amplitude, confidence)
            })
        }

        fn blank(&mut self, duration: f64) -> PyResult<()> {
            self.0.blank(duration).or_raise()
        }

        fn time_to_phase<'py>(&self, py: Python<'py>, phase: f64, latency: f64) -> PyResult<Floats<'py>> {
            filled(py, &[self.0.channels()], |out| self.0.time_to_phase(phase, latency, out))
        }

        fn frequency<'py>(&self, py: Python<'py>) -> PyResult<Floats<'py>> {
            filled(py, &[self.0.channels()], |out| self.0.frequency(out))
        }

        fn reset(&mut self) {
            self.0.reset();
        }
    }
}

fn thirds(values: &mut [f64]) -> [&mut [f64]; 3] {
    let (first, rest) = values.split_at_mut(values.len() / 3);
    let (second, third) = rest.split_at_mut(first.len());
    [first, second, third]
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<ArForecaster>()?;
    module.add_class::<PhasePredictor>()
}
