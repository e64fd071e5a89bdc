//! The kernels that only batch work uses, and the sorting of its rows.

use bytemuck::{cast_slice, cast_slice_mut};
use eegtime_core::batch::{self as core, Trend};
use numpy::{Complex64, PyArrayDyn, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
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

/// The rows of all the parts, channel by channel, each channel's in their own order. A row's first
/// column holds the bits of its channel's index.
#[pyfunction]
fn group_rows<'py>(
    py: Python<'py>,
    parts: Vec<PyReadonlyArray2<'py, f64>>,
    channels: usize,
) -> PyResult<Floats<'py>> {
    let width = parts.first().map_or(0, |part| part.shape()[1]);
    if width == 0 || parts.iter().any(|part| part.shape()[1] != width || !part.is_c_contiguous()) {
        return Err(PyValueError::new_err("the parts must have contiguous rows of one width"));
    }
    let parts = parts.iter().map(|part| part.as_slice().map(cast_slice::<f64, u64>));
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    let rows = || parts.iter().flat_map(|part| part.chunks_exact(width));
    let (mut next, mut total) = (vec![0; channels], 0);
    py.detach(|| rows().try_for_each(|row| next.get_mut(row[0] as usize).map(|count| *count += 1)))
        .ok_or_else(|| PyValueError::new_err("a row's channel is out of range"))?;
    for next in &mut next {
        total += std::mem::replace(next, total);
    }
    filled(py, &[total, width], |out| {
        let out: &mut [u64] = cast_slice_mut(out);
        for row in rows() {
            let at = &mut next[row[0] as usize];
            out[*at * width..][..width].copy_from_slice(row);
            *at += 1;
        }
        Ok(())
    })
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
    module.add_function(wrap_pyfunction!(correlate, module)?)?;
    module.add_function(wrap_pyfunction!(group_rows, module)?)
}
