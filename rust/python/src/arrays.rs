//! NumPy arrays as blocks, and new arrays for results.

use eegtime_core::{Block, BlockMut, Layout, Sample};
use numpy::{
    Element, PyArray2, PyArrayDyn, PyArrayMethods, PyReadwriteArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PySlice;

use crate::OrRaise;

/// A view of an array shaped (channels, samples) that `eegtime.base.arrays.in_place` has passed.
pub fn block<'a>(array: &'a Bound<'_, PyAny>) -> PyResult<Block<'a>> {
    view::<f64>(array)
        .or_else(|| view::<f32>(array))
        .or_else(|| view::<i16>(array))
        .or_else(|| view::<i32>(array))
        .ok_or_else(|| PyTypeError::new_err("chunk cannot be read in place"))?
        .or_raise()
}

#[allow(unsafe_code)]
fn view<'a, T: Element + Sample + 'a>(
    array: &'a Bound<'_, PyAny>,
) -> Option<eegtime_core::Result<Block<'a>>> {
    let array = array.cast::<PyArray2<T>>().ok()?;
    let (&[channels, samples], &[down, along]) = (array.shape(), array.strides()) else {
        return None;
    };
    if channels == 0 || samples == 0 {
        return Some(Block::strided::<T>(&[], (channels, samples), Layout::ChannelMajor, 0));
    }
    // NumPy gives an axis of length one any stride.
    let elements = |length, bytes: isize| match length {
        1 => Some(1),
        _ => usize::try_from(bytes)
            .ok()
            .filter(|bytes| bytes.is_multiple_of(size_of::<T>()))
            .map(|bytes| bytes / size_of::<T>()),
    };
    let (down, along) = (elements(channels, down)?, elements(samples, along)?);
    let (layout, stride) = match (down, along) {
        (1, _) if channels > 1 || along != 1 => (Layout::Interleaved, along),
        (_, 1) => (Layout::ChannelMajor, down),
        _ => return None,
    };
    let (first, span) = (array.data(), (channels - 1) * down + (samples - 1) * along + 1);
    if !first.is_aligned() {
        return None;
    }
    // SAFETY: the pointer is aligned, and with strides that are not negative the span runs from
    // the array's first element to its last, inside one allocation that the borrowed reference
    // keeps alive. As with NumPy's own functions, the caller must not write to it meanwhile.
    let values = unsafe { std::slice::from_raw_parts(first, span) };
    Some(Block::strided(values, (channels, samples), layout, stride))
}

/// A new C-ordered array of `shape`, every element of which `fill` writes, without the GIL.
///
/// NumPy allocates it, so a request that is too large raises `MemoryError`.
pub fn filled<'py, T: Element + Send>(
    py: Python<'py>,
    shape: &[usize],
    fill: impl FnOnce(&mut [T]) -> eegtime_core::Result<()> + Send,
) -> PyResult<Bound<'py, PyArrayDyn<T>>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let array = EMPTY.import(py, "numpy", "empty")?.call1((shape, T::get_dtype(py)))?;
    let array = array.cast_into::<PyArrayDyn<T>>()?;
    let mut guard = array.readwrite();
    let values = guard.as_slice_mut()?;
    py.detach(|| fill(values)).or_raise()?;
    drop(guard);
    Ok(array)
}

/// A new array of these rows.
pub fn from_rows<'py, const N: usize>(py: Python<'py>, rows: &[[f64; N]]) -> PyResult<Floats<'py>> {
    filled(py, &[rows.len(), N], |out| {
        out.copy_from_slice(rows.as_flattened());
        Ok(())
    })
}

/// A caller's C-ordered array for results, shaped (channels, samples).
pub type Rows<'py> = PyReadwriteArray2<'py, f64>;

/// Runs `write` on a view of `out`, without the GIL.
pub fn write_to<R: Send>(
    mut out: Rows,
    write: impl FnOnce(&mut BlockMut) -> eegtime_core::Result<R> + Send,
) -> PyResult<()> {
    if !out.is_c_contiguous() {
        return Err(PyTypeError::new_err("out must be C-contiguous"));
    }
    let (py, channels) = (out.py(), out.shape()[0]);
    let mut view = BlockMut::new(out.as_slice_mut()?, channels, Layout::ChannelMajor).or_raise()?;
    py.detach(|| write(&mut view)).map(drop).or_raise()
}

/// The elements in a cache line.
const LINE: usize = 8;

/// New results shaped (planes, channels, samples), each plane of which has this layout. They start
/// on a cache line, as a vector that straddles two takes twice as long to store.
pub fn planes<'py>(
    py: Python<'py>,
    (count, channels, samples): (usize, usize, usize),
    layout: Layout,
    fill: impl FnOnce(&mut [f64]) -> eegtime_core::Result<()> + Send,
) -> PyResult<Bound<'py, PyAny>> {
    let (size, mut first) = (count * channels * samples, 0);
    let padded = filled(py, &[size + LINE], |out: &mut [f64]| {
        first = out.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        fill(&mut out[first..][..size])
    })?;
    let flat = padded.get_item(PySlice::new(py, first as isize, (first + size) as isize, 1))?;
    match layout {
        Layout::ChannelMajor => flat.call_method1("reshape", (count, channels, samples)),
        Layout::Interleaved => flat
            .call_method1("reshape", (count, samples, channels))?
            .call_method1("swapaxes", (1, 2)),
    }
}

/// An array of results.
pub type Floats<'py> = Bound<'py, PyArrayDyn<f64>>;
