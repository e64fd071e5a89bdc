//! CSV rows. Formatting numbers in Python would take longer than computing them.

use std::ops::Range;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

#[derive(FromPyObject)]
enum Given<'py> {
    Floats(PyReadonlyArray1<'py, f64>),
    Integers(PyReadonlyArray1<'py, i64>),
    /// Cells that are already quoted, and for each value the index of its cell.
    Text(Vec<String>, PyReadonlyArray1<'py, usize>),
}

enum Values<'a> {
    Floats(&'a [f64]),
    Integers(&'a [i64]),
    Text(&'a [String], &'a [usize]),
    Written(Vec<Vec<u8>>),
}

impl Values<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Floats(values) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Text(_, index) => index.len(),
            Self::Written(cells) => cells.len(),
        }
    }

    /// Floats take the shortest form that reads back exactly.
    #[inline(always)]
    fn write(&self, index: usize, text: &mut Vec<u8>) -> Option<()> {
        match self {
            Self::Floats(values) => {
                text.extend(zmij::Buffer::new().format(values[index]).as_bytes())
            }
            Self::Integers(values) => {
                text.extend(itoa::Buffer::new().format(values[index]).as_bytes())
            }
            Self::Text(cells, which) => text.extend(cells.get(which[index])?.as_bytes()),
            Self::Written(cells) => text.extend(&cells[index]),
        }
        Some(())
    }
}

/// Values that each fill `repeats` rows, and start again when they run out.
struct Column<'a> {
    values: Values<'a>,
    length: usize,
    repeats: usize,
    index: usize,
    repeated: usize,
}

impl<'a> Column<'a> {
    /// Values that recur within these rows are formatted once.
    fn new(mut values: Values<'a>, repeats: usize, rows: &Range<usize>) -> Option<Self> {
        let length = values.len();
        if length <= rows.len() / 2 {
            let cell = |index| {
                let mut text = Vec::new();
                values.write(index, &mut text).map(|()| text)
            };
            values = Values::Written((0..length).map(cell).collect::<Option<_>>()?);
        }
        let index = rows.start.checked_div(repeats)?.checked_rem(length)?;
        Some(Self { values, length, repeats, index, repeated: rows.start % repeats })
    }

    #[inline(always)]
    fn write_next(&mut self, text: &mut Vec<u8>) -> Option<()> {
        self.values.write(self.index, text)?;
        self.repeated += 1;
        if self.repeated == self.repeats {
            self.repeated = 0;
            self.index = if self.index + 1 == self.length { 0 } else { self.index + 1 };
        }
        Some(())
    }
}

fn format(columns: Vec<(Values, usize)>, rows: Range<usize>) -> Option<Vec<u8>> {
    let columns = columns.into_iter().map(|(values, repeats)| Column::new(values, repeats, &rows));
    let mut columns = columns.collect::<Option<Vec<_>>>()?;
    let mut text = Vec::with_capacity(rows.len() * columns.len() * 16);
    for _ in rows {
        for column in &mut columns {
            column.write_next(&mut text)?;
            text.push(b',');
        }
        *text.last_mut()? = b'\n';
    }
    Some(text)
}

/// The rows from `start` to `stop`. Each column comes with the rows that one of its values fills.
#[pyfunction]
fn csv_rows<'py>(
    py: Python<'py>,
    columns: Vec<(Given<'py>, usize)>,
    start: usize,
    stop: usize,
) -> PyResult<Bound<'py, PyBytes>> {
    let mut borrowed = Vec::new();
    for (given, repeats) in &columns {
        let values = match given {
            Given::Floats(values) => Values::Floats(values.as_slice()?),
            Given::Integers(values) => Values::Integers(values.as_slice()?),
            Given::Text(cells, index) => Values::Text(cells, index.as_slice()?),
        };
        borrowed.push((values, *repeats));
    }
    let text = py.detach(|| format(borrowed, start..stop));
    Ok(PyBytes::new(py, &text.ok_or_else(|| PyValueError::new_err("a column lacks a value"))?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(csv_rows, module)?)
}
