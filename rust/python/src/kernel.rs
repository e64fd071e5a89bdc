//! Any `Kernel` of the core as a Python class, whose records reach NumPy as a structured array.

use std::mem::MaybeUninit;

use bytemuck::{cast_slice, cast_slice_mut};
use eegtime_core::kernel::{Field, Kernel, Record};
use numpy::{PyArrayDescr, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::IntoPyDict;
use serde::{Deserialize, Serialize};

use crate::OrRaise;
use crate::arrays::{Floats, block, filled, written};

/// A structured array with one axis.
pub type Records<'py> = Bound<'py, PyAny>;

/// NumPy's description of a record with these fields.
pub fn dtype<'py>(py: Python<'py>, fields: &[(&str, Field)]) -> PyResult<Bound<'py, PyArrayDescr>> {
    let code = |field| if field == Field::Integer { "i8" } else { "f8" };
    PyArrayDescr::new(py, fields.iter().map(|&(name, it)| (name, code(it))).collect::<Vec<_>>())
}

/// The same, made once for each type of record.
pub struct Dtype(PyOnceLock<Py<PyArrayDescr>>);

impl Dtype {
    pub const fn new() -> Self {
        Self(PyOnceLock::new())
    }

    pub fn of<'py, R: Record>(&self, py: Python<'py>) -> PyResult<&Bound<'py, PyArrayDescr>> {
        Ok(self.0.get_or_try_init(py, || dtype(py, R::FIELDS).map(Bound::unbind))?.bind(py))
    }

    /// A new array of these records.
    pub fn array<'py, R: Record + Sync>(
        &self,
        py: Python<'py>,
        records: &[R],
    ) -> PyResult<Records<'py>> {
        let words: &[f64] = cast_slice(records);
        self.view::<R>(&filled(py, &[words.len()], |out| {
            out.copy_from_slice(words);
            Ok(())
        })?)
    }

    fn view<'py, R: Record>(&self, words: &Floats<'py>) -> PyResult<Records<'py>> {
        words.call_method1(intern!(words.py(), "view"), (self.of::<R>(words.py())?,))
    }
}

/// A kernel, and where its samples lie among a recording's channels and times.
#[derive(Serialize, Deserialize)]
pub struct Placed<K> {
    kernel: K,
    sfreq: f64,
    taken: u64,
    channel: i64,
    shift: f64,
}

impl<K: Kernel<Record: Sync> + Send> Placed<K> {
    pub fn new(kernel: eegtime_core::Result<K>, sfreq: f64) -> PyResult<Self> {
        Ok(Self { kernel: kernel.or_raise()?, sfreq, taken: 0, channel: 0, shift: 0.0 })
    }

    pub fn place(&mut self, channel: i64, onset: f64) {
        (self.channel, self.shift) = (channel, onset - self.taken as f64 / self.sfreq);
    }

    /// The records go straight to an array with room for the most that there can be. The rest of
    /// that is never touched, so it takes no memory before it is cut off.
    pub fn process<'py>(
        &mut self,
        chunk: &Bound<'py, PyAny>,
        dtype: &Dtype,
    ) -> PyResult<Records<'py>> {
        let (block, py, width) = (block(chunk)?, chunk.py(), K::Record::FIELDS.len());
        let (channel, shift, mut end) = (self.channel, self.shift, 0);
        let room = self.kernel.capacity(block.samples()).saturating_mul(width);
        let words = written(py, &[room], |out| {
            self.kernel.process(block, &mut |record: K::Record, _| {
                let record = [record.moved(channel, shift)];
                for (out, &word) in out[end..end + width].iter_mut().zip(cast_slice(&record)) {
                    *out = MaybeUninit::new(word);
                }
                end += width;
            })
        })?;
        self.taken += block.samples() as u64;
        let unchecked = [("refcheck", false)].into_py_dict(py)?;
        words.call_method(intern!(py, "resize"), (end,), Some(&unchecked))?;
        dtype.view::<K::Record>(&words)
    }

    pub fn in_order<'py>(
        &mut self,
        chunk: &Bound<'py, PyAny>,
        dtype: &Dtype,
    ) -> PyResult<Records<'py>> {
        let (block, mut found) = (block(chunk)?, Vec::new());
        let mut keep = |record, certain| found.push((certain, record));
        chunk.py().detach(|| self.kernel.process(block, &mut keep)).or_raise()?;
        self.taken += block.samples() as u64;
        self.sorted(chunk.py(), found, dtype)
    }

    pub fn finish<'py>(&mut self, py: Python<'py>, dtype: &Dtype) -> PyResult<Records<'py>> {
        let mut found = Vec::new();
        self.kernel.finish(&mut |record, certain| found.push((certain, record)));
        self.sorted(py, found, dtype)
    }

    pub fn reset(&mut self) {
        self.kernel.reset();
        (self.taken, self.shift) = (0, 0.0);
    }

    fn sorted<'py>(
        &self,
        py: Python<'py>,
        mut found: Vec<(f64, K::Record)>,
        dtype: &Dtype,
    ) -> PyResult<Records<'py>> {
        let channel = |record: &K::Record| cast_slice::<_, i64>(std::slice::from_ref(record))[0];
        found.sort_by(|a, b| a.0.total_cmp(&b.0).then(channel(&a.1).cmp(&channel(&b.1))));
        let moved = found.iter().map(|(_, record)| record.moved(self.channel, self.shift));
        dtype.array(py, &moved.collect::<Vec<_>>())
    }
}

/// The class `$class` for the kernel `$kernel`. Only its constructor is left to write.
macro_rules! kernel_class {
    ($class:ident($kernel:ty) { $($methods:tt)* }) => {
        #[pyclass(module = "eegtime._native")]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $class($crate::kernel::Placed<$kernel>);

        pub static DTYPE: $crate::kernel::Dtype = $crate::kernel::Dtype::new();

        $crate::pickle::picklable! {
            impl $class {
                $($methods)*

                /// That of its records.
                #[classattr]
                fn dtype(py: Python<'_>) -> PyResult<Bound<'_, numpy::PyArrayDescr>> {
                    DTYPE.of::<<$kernel as eegtime_core::kernel::Kernel>::Record>(py).cloned()
                }

                /// Its first channel has this index, and its next sample this time.
                fn place(&mut self, channel: i64, onset: f64) {
                    self.0.place(channel, onset);
                }

                /// The records, in order of time within each channel.
                fn process<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
                    self.0.process(chunk, &DTYPE)
                }

                /// The records in the order in which they became certain, whatever the chunks.
                fn in_order<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
                    self.0.in_order(chunk, &DTYPE)
                }

                /// Ends the signal, at a gap or for good.
                fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
                    self.0.finish(py, &DTYPE)
                }

                fn reset(&mut self) {
                    self.0.reset();
                }
            }
        }
    };
}
pub(crate) use kernel_class;

/// The records of all the parts, channel by channel, each channel's in their own order. They come
/// and go as rows of 64-bit words, of which the first is the channel's index.
#[pyfunction]
fn group_records<'py>(
    py: Python<'py>,
    parts: Vec<PyReadonlyArray2<'py, u64>>,
    channels: usize,
) -> PyResult<Floats<'py>> {
    let width = parts.first().map_or(0, |part| part.shape()[1]);
    if width == 0 || parts.iter().any(|part| part.shape()[1] != width || !part.is_c_contiguous()) {
        return Err(PyValueError::new_err("the parts must have contiguous rows of one width"));
    }
    let parts = parts.iter().map(|part| part.as_slice()).collect::<Result<Vec<_>, _>>()?;
    let rows = || parts.iter().flat_map(|part| part.chunks_exact(width));
    let (mut next, mut total) = (vec![0; channels], 0);
    py.detach(|| rows().try_for_each(|row| next.get_mut(row[0] as usize).map(|count| *count += 1)))
        .ok_or_else(|| PyValueError::new_err("a record's channel is out of range"))?;
    for next in &mut next {
        total += std::mem::replace(next, total);
    }
    filled(py, &[total * width], |out| {
        let out: &mut [u64] = cast_slice_mut(out);
        for row in rows() {
            let at = &mut next[row[0] as usize];
            out[*at * width..][..width].copy_from_slice(row);
            *at += 1;
        }
        Ok(())
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(group_records, module)?)
}
