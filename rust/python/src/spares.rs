//! The memory of recent results, which is used again once nothing refers to it.
//!
//! Left to itself, the C library may hand a live loop's results back to the system after every
//! chunk. Faulting those pages in again then takes longer than the kernels do.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::Floats;

/// The lengths worth keeping, 128 kB to 16 MB. The C library keeps smaller ones itself.
const LENGTHS: RangeInclusive<usize> = 1 << 14..=1 << 21;
/// The most that is kept, 48 MB in 16 arrays. A loop needs two arrays for each of its streams,
/// as it still holds the last result while the next is made.
const MOST_ELEMENTS: usize = 6 << 20;
const MOST_ARRAYS: usize = 16;

struct Spare {
    array: Py<PyArrayDyn<f64>>,
    length: usize,
}

/// The least recently used comes first. No Python code runs while it is locked.
fn spares() -> MutexGuard<'static, VecDeque<Spare>> {
    static SPARES: Mutex<VecDeque<Spare>> = Mutex::new(VecDeque::new());
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Spare {
    /// Every view of an array holds a reference to it, and so does every exported buffer.
    #[allow(unsafe_code)]
    fn is_unused(&self, _attached: Python) -> bool {
        // SAFETY: the object is alive, and this thread holds the GIL.
        unsafe { pyo3::ffi::Py_REFCNT(self.array.as_ptr()) == 1 }
    }
}

/// A vector of `length` elements or a few more, which holds anything. `new` makes one if need be.
pub fn take_or<'py>(
    py: Python<'py>,
    length: usize,
    new: impl FnOnce() -> PyResult<Floats<'py>>,
) -> PyResult<Floats<'py>> {
    if !LENGTHS.contains(&length) {
        return new();
    }
    let array = take(py, length).map_or_else(new, Ok)?;
    let mut kept = spares();
    kept.push_back(Spare { array: array.clone().unbind(), length: array.len() });
    let mut evicted = Vec::new();
    while kept.len() > MOST_ARRAYS || kept.iter().map(|it| it.length).sum::<usize>() > MOST_ELEMENTS
    {
        evicted.extend(kept.pop_front());
    }
    drop(kept); // Freeing an array may run the callback of a weak reference.
    Ok(array)
}

fn take(py: Python<'_>, length: usize) -> Option<Floats<'_>> {
    let fits = |it: &Spare| (length..=length + length / 4).contains(&it.length) && it.is_unused(py);
    let spare = {
        let mut kept = spares();
        let index = kept.iter().rposition(fits)?;
        kept.remove(index)?
    };
    // Whoever had it could reach it as `.base`, and change its type, its shape or its flags.
    let array: Floats = spare.array.into_bound(py).into_any().cast_into().ok()?;
    let is_as_made = array.shape() == [spare.length] && array.is_contiguous();
    (is_as_made && array.try_readwrite().is_ok()).then_some(array)
}
