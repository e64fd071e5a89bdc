//! Samples of EDF and BDF data records, read from the file and sorted into channels, or packed.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use eegtime_core::packed::{finite_range, pack, unpack_i16, unpack_i24};
use numpy::{
    Element, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Bytes read at a time: few enough to stay in the cache until they are unpacked.
const PIECE: u64 = 1 << 18;

/// What a separate read costs, in bytes that could have been copied meanwhile.
const SEEK_COST: u64 = 1 << 12;

/// Fills `out` with samples from `start` on. Records have `record` bytes and `count` samples of each
/// row. Row r's first sample is at byte `offsets[r]` of the file. Samples are 16-bit if `out` is
/// int16, and 24-bit if it is int32. A file that ends too soon raises `EOFError`.
#[pyfunction]
#[pyo3(signature = (path, out, *, offsets, record, count, start))]
fn read_records(
    path: PathBuf,
    out: &Bound<'_, PyAny>,
    offsets: PyReadonlyArray1<u64>,
    record: u64,
    count: u64,
    start: u64,
) -> PyResult<()> {
    let records = Records { path: &path, offsets: offsets.as_slice()?, record, count, start };
    match out.cast::<PyArray2<i16>>() {
        Ok(out) => records.fill(out, 2, unpack_i16),
        Err(_) => records.fill(out.cast::<PyArray2<i32>>()?, 3, unpack_i24),
    }
}

struct Records<'a> {
    path: &'a Path,
    offsets: &'a [u64],
    record: u64,
    count: u64,
    start: u64,
}

/// Samples of one row that lie together in the file.
#[derive(Clone, Copy)]
struct Run {
    position: u64,
    end: u64,
    index: usize,
    length: usize,
}

impl Records<'_> {
    fn fill<T: Element + Send>(
        &self,
        out: &Bound<'_, PyArray2<T>>,
        width: u64,
        unpack: fn(&[u8], &mut [T]),
    ) -> PyResult<()> {
        let (rows, columns) = (out.shape()[0], out.shape()[1]);
        if self.count == 0 || rows != self.offsets.len() || !out.is_c_contiguous() {
            return Err(PyValueError::new_err("the records do not fit the buffer"));
        }
        let mut guard = out.try_readwrite()?;
        let values = guard.as_slice_mut()?;
        let result = out.py().detach(|| {
            read(self.path, self.runs(columns, width), |run, bytes| {
                unpack(bytes, &mut values[run.index..][..run.length]);
            })
        });
        result.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => pyo3::exceptions::PyEOFError::new_err(()),
            kind => io::Error::new(kind, format!("{}: {error}", self.path.display())).into(),
        })
    }

    /// In the order of the file.
    fn runs(&self, columns: usize, width: u64) -> impl Iterator<Item = Run> {
        let mut rows: Vec<_> = self.offsets.iter().copied().zip(0_usize..).collect();
        rows.sort_unstable();
        let (rows, stop) = (std::rc::Rc::<[_]>::from(rows), self.start + columns as u64);
        (self.start / self.count..stop.div_ceil(self.count)).flat_map(move |record| {
            let (first, rows) = (record * self.count, rows.clone());
            let (low, high) = (self.start.max(first), stop.min(first + self.count));
            (0..rows.len()).map(move |at| {
                let (offset, row) = rows[at];
                let position = offset + record * self.record + (low - first) * width;
                let index = row * columns + (low - self.start) as usize;
                let end = position + (high - low) * width;
                Run { position, end, index, length: (high - low) as usize }
            })
        })
    }
}

/// Gives each run its bytes. Runs that lie close together share one read.
fn read(
    path: &Path,
    runs: impl Iterator<Item = Run>,
    mut take: impl FnMut(Run, &[u8]),
) -> io::Result<()> {
    let (mut file, mut runs) = (File::open(path)?, runs.peekable());
    let (mut bytes, mut near) = (Vec::new(), Vec::new());
    while let Some(first) = runs.next() {
        let mut end = first.end;
        near.push(first);
        while let Some(run) = runs.next_if(|run| {
            (end..=end + SEEK_COST).contains(&run.position) && run.end <= first.position + PIECE
        }) {
            end = run.end;
            near.push(run);
        }
        let size = (end - first.position) as usize;
        bytes.resize(bytes.len().max(size), 0);
        file.seek(SeekFrom::Start(first.position))?;
        file.read_exact(&mut bytes[..size])?;
        for run in near.drain(..) {
            take(run, &bytes[(run.position - first.position) as usize..]);
        }
    }
    Ok(())
}

/// The rows of a C-ordered array.
fn rows_of<'a>(values: &'a PyReadonlyArray2<f64>) -> PyResult<std::slice::Chunks<'a, f64>> {
    if !values.is_c_contiguous() {
        return Err(PyValueError::new_err("values must be in C order"));
    }
    Ok(values.as_slice()?.chunks(values.shape()[1].max(1)))
}

/// Each row's least and greatest finite value, and whether all its values are finite.
#[pyfunction]
fn finite_ranges(values: PyReadonlyArray2<f64>) -> PyResult<Vec<(f64, f64, bool)>> {
    let rows = rows_of(&values)?;
    Ok(values.py().detach(|| rows.map(finite_range).collect()))
}

/// Packs `values`, shaped (rows, records·count), into `out`, shaped (records, bytes). For each row,
/// `layout` has the byte of a record at which it begins, and its scale and offset.
#[pyfunction]
fn pack_records(
    values: PyReadonlyArray2<f64>,
    mut out: PyReadwriteArray2<u8>,
    layout: Vec<(usize, f64, f64)>,
    count: usize,
    width: usize,
) -> PyResult<()> {
    let (size, length) = (out.shape()[1], count * width);
    let fits = values.shape() == [layout.len(), out.shape()[0] * count]
        && layout.iter().all(|&(first, ..)| first + length <= size);
    if !fits || count == 0 || size == 0 || !out.is_c_contiguous() || !(2..=3).contains(&width) {
        return Err(PyValueError::new_err("the values do not fit the records"));
    }
    let (rows, bytes) = (rows_of(&values)?, out.as_slice_mut()?);
    let pack = if width == 2 { pack::<2> } else { pack::<3> };
    values.py().detach(|| {
        for (row, &(first, scale, offset)) in rows.zip(&layout) {
            for (run, record) in row.chunks(count).zip(bytes.chunks_mut(size)) {
                pack(run, scale, offset, &mut record[first..first + length]);
            }
        }
    });
    Ok(())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(finite_ranges, module)?)?;
    module.add_function(wrap_pyfunction!(pack_records, module)?)?;
    module.add_function(wrap_pyfunction!(read_records, module)?)
}
