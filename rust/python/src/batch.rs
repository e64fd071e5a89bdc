//! The kernels that only batch work uses.

use eegtime_core::batch::{self as core, Trend};
use numpy::{Complex64, PyArrayDyn, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::OrRaise;
use crate::arrays::{Floats, block, filled, like};

type Complexes<'py> = Bound<'py, PyArrayDyn<Complex64>>;

/// Each value times its channel's gain, plus its offset, in the chunk's layout.
#[pyfunction]
fn scale<'py>(
    chunk: &Bound<'py, PyAny>,
    gains: PyReadonlyArray1<f64>,
    offsets: PyReadonlyArray1<f64>,
) -> PyResult<Bound<'py, PyAny>> {
    let (block, gains, offsets) = (block(chunk)?, gains.as_slice()?, offsets.as_slice()?);
    like(chunk.py(), &block, |out| core::scale(block, gains, offsets, out))
}

/// The product of the taps with each window, shaped (channels, windows).
#[pyfunction]
fn correlate<'py>(
    chunk: &Bound<'py, PyAny>,
    starts: Vec<usize>,
    taps: PyReadonlyArray1<Complex64>,
) -> PyResult<Complexes<'py>> {
    let (block, taps) = (block(chunk)?, taps.as_slice()?);
    filled(chunk.py(), &[block.channels(), starts.len()], |out| {
        core::correlate(block, &starts, taps, out)
    })
}

/// Its results are shaped (channels, windows, bins).
#[pyclass(frozen, module = "eegtime._native")]
struct Fourier(core::Fourier);

#[pymethods]
impl Fourier {
    #[new]
    #[pyo3(signature = (taper, bins, *, linear))]
    fn new(taper: PyReadonlyArray1<f64>, bins: Vec<usize>, linear: bool) -> PyResult<Self> {
        let trend = if linear { Trend::Line } else { Trend::Mean };
        core::Fourier::new(taper.as_slice()?, trend, &bins).map(Self).or_raise()
    }

    fn lines<'py>(
        &self,
        chunk: &Bound<'py, PyAny>,
        starts: Vec<usize>,
    ) -> PyResult<Complexes<'py>> {
        let block = block(chunk)?;
        let shape = [block.channels(), starts.len(), self.0.bins()];
        filled(chunk.py(), &shape, |out| self.0.lines(block, &starts, out))
    }

    fn power<'py>(
        &self,
        chunk: &Bound<'py, PyAny>,
        starts: Vec<usize>,
        length: usize,
    ) -> PyResult<Floats<'py>> {
        let block = block(chunk)?;
        let shape = [block.channels(), starts.len(), self.0.bins()];
        filled(chunk.py(), &shape, |out| self.0.power(block, &starts, length, out))
    }
}

/// Whether a kernel can read this array as it is, shaped (channels, samples).
#[pyfunction]
fn is_block(array: &Bound<'_, numpy::PyUntypedArray>, channels: usize) -> bool {
    use numpy::PyUntypedArrayMethods;
    array.ndim() == 2 && block(array).is_ok_and(|block| block.channels() == channels)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(is_block, module)?)?;
    module.add_class::<Fourier>()?;
    module.add_function(wrap_pyfunction!(scale, module)?)?;
    module.add_function(wrap_pyfunction!(correlate, module)?)
}
