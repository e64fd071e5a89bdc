//! NumPy arrays as blocks, and new arrays for results.

use std::mem::MaybeUninit;

use eegtime_core::{Block, BlockMut, Layout, Sample};
use numpy::ndarray::Dimension;
use numpy::{
    Element, PyArrayDyn, PyArrayMethods, PyReadwriteArray, PyReadwriteArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PySlice, PyTuple};

use crate::{OrRaise, spares};

/// A view of an array shaped (channels, samples) that `eegtime.base.arrays.in_place` has passed.
/// A vector is one channel.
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
    let array = array.cast::<PyArrayDyn<T>>().ok()?;
    let (channels, samples, down, along) = match (array.shape(), array.strides()) {
        (&[channels, samples], &[down, along]) => (channels, samples, down, along),
        (&[samples], &[along]) => (1, samples, 0, along),
        _ => return None,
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
    // SAFETY: the pointer is aligned, and the strides are the array's, in an allocation that the
    // borrowed reference keeps alive. As with NumPy's own functions, the caller must not write to
    // those elements meanwhile.
    array.data().is_aligned().then(|| unsafe {
        Ok(Block::from_raw_parts(array.data().cast_const(), (channels, samples), layout, stride))
    })
}

/// Calls `numpy.zeros` or `numpy.empty`, so a request that is too large raises `MemoryError`.
fn allocate<'py, T: Element>(
    py: Python<'py>,
    shape: &[usize],
    zeroed: bool,
) -> PyResult<Bound<'py, PyArrayDyn<T>>> {
    static MAKERS: [PyOnceLock<Py<PyAny>>; 2] = [const { PyOnceLock::new() }; 2];
    let name = if zeroed { "zeros" } else { "empty" };
    let make = MAKERS[usize::from(zeroed)].import(py, "numpy", name)?;
    Ok(make.call1((PyTuple::new(py, shape)?, T::get_dtype(py)))?.cast_into()?)
}

/// A new C-ordered array of `shape`, which starts as zeros and is given to `fill`, without the GIL.
pub fn filled<'py, T: Element + Send>(
    py: Python<'py>,
    shape: &[usize],
    fill: impl FnOnce(&mut [T]) -> eegtime_core::Result<()> + Send,
) -> PyResult<Bound<'py, PyArrayDyn<T>>> {
    let array = allocate(py, shape, true)?;
    let mut guard = array.readwrite();
    let values = guard.as_slice_mut()?;
    py.detach(|| fill(values)).or_raise()?;
    drop(guard);
    Ok(array)
}

/// The same for results too large to clear first. `fill` must write all that Python may see.
pub fn written<'py>(
    py: Python<'py>,
    shape: &[usize],
    fill: impl FnOnce(&mut Unwritten) -> eegtime_core::Result<()> + Send,
) -> PyResult<Floats<'py>> {
    overwritten(allocate(py, shape, false)?, fill)
}

fn overwritten(
    array: Floats<'_>,
    fill: impl FnOnce(&mut Unwritten) -> eegtime_core::Result<()> + Send,
) -> PyResult<Floats<'_>> {
    let mut guard = array.readwrite();
    let values = unwritten(&mut guard);
    array.py().detach(|| fill(values)).or_raise()?;
    drop(guard);
    Ok(array)
}

/// Memory that `numpy.empty` may have given.
pub type Unwritten = [MaybeUninit<f64>];

/// The elements of a contiguous array, in the order in which they lie.
#[allow(unsafe_code)]
pub fn unwritten<'a, D: Dimension>(
    array: &'a mut PyReadwriteArray<'_, f64, D>,
) -> &'a mut Unwritten {
    assert!(array.is_contiguous() && array.data().is_aligned());
    // SAFETY: that is the array's memory, and the guard keeps other kernels from writing to it.
    unsafe { std::slice::from_raw_parts_mut(array.data().cast(), array.len()) }
}

/// A caller's contiguous array for results, shaped (channels, samples).
pub type Rows<'py> = PyReadwriteArray2<'py, f64>;

pub fn block_mut<'a>(out: &'a mut Rows) -> PyResult<BlockMut<'a>> {
    if !out.is_contiguous() || !out.data().is_aligned() {
        return Err(PyTypeError::new_err("out must be contiguous and aligned"));
    }
    let layout = if out.is_c_contiguous() { Layout::ChannelMajor } else { Layout::Interleaved };
    let channels = out.shape()[0];
    BlockMut::uninit(unwritten(out), channels, layout).or_raise()
}

/// Runs `write` on a view of `out`, without the GIL.
pub fn write_to<R: Send>(
    mut out: Rows,
    write: impl FnOnce(&mut BlockMut) -> eegtime_core::Result<R> + Send,
) -> PyResult<()> {
    let (py, mut view) = (out.py(), block_mut(&mut out)?);
    py.detach(|| write(&mut view)).map(drop).or_raise()
}

/// The elements in a cache line.
const LINE: usize = 8;

/// A new array for one result of each sample of a chunk, in its layout. `fill` must write them all.
/// It starts on a cache line, as a vector that straddles two takes twice as long to store.
pub fn like<'py>(
    py: Python<'py>,
    block: &Block,
    fill: impl FnOnce(&mut BlockMut) -> eegtime_core::Result<()> + Send,
) -> PyResult<Bound<'py, PyAny>> {
    let (channels, samples, layout) = (block.channels(), block.samples(), block.layout());
    let [only] = planes(py, (channels, samples), layout, |[mut out]| fill(&mut out))?;
    Ok(only)
}

/// The same for several results, shaped (channels, samples), which share one allocation.
pub fn planes<'py, const N: usize>(
    py: Python<'py>,
    (channels, samples): (usize, usize),
    layout: Layout,
    fill: impl FnOnce([BlockMut; N]) -> eegtime_core::Result<()> + Send,
) -> PyResult<[Bound<'py, PyAny>; N]> {
    let (size, mut first) = (channels * samples, 0);
    let length = N * size + LINE;
    let memory = spares::take_or(py, length, || allocate(py, &[length], false))?;
    let padded = overwritten(memory, |out| {
        first = out.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        let (before, mut rest) = out.split_at_mut(first);
        let parts = [(); N].map(|()| rest.split_off_mut(..size).expect("there is room"));
        before.fill(MaybeUninit::new(0.0));
        rest.fill(MaybeUninit::new(0.0));
        fill(all(parts.map(|part| BlockMut::uninit(part, channels, layout)))?)
    })?;
    all(std::array::from_fn(|index| {
        let start = (first + index * size) as isize;
        let flat = padded.get_item(PySlice::new(py, start, start + size as isize, 1))?;
        match layout {
            Layout::ChannelMajor => flat.call_method1(intern!(py, "reshape"), (channels, samples)),
            Layout::Interleaved => flat
                .call_method1(intern!(py, "reshape"), (samples, channels))?
                .getattr(intern!(py, "T")),
        }
    }))
}

/// All the values, or the first error.
pub fn all<T, E, const N: usize>(results: [Result<T, E>; N]) -> Result<[T; N], E> {
    let values = results.into_iter().collect::<Result<Vec<_>, _>>()?;
    Ok(values.try_into().unwrap_or_else(|_| unreachable!("there are as many")))
}

/// An array of results.
pub type Floats<'py> = Bound<'py, PyArrayDyn<f64>>;
