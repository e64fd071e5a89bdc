//! Rows of delimited text. No row is padded or dropped unnoticed, and every fault names its line.

use std::borrow::Cow;
use std::collections::HashMap;

use memchr::memchr_iter;
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Floats, filled};
use crate::decimal::plain_decimal;

/// How spreadsheets and libraries write a missing value, in any letter case.
const MISSING: [&str; 8] = ["", "na", "n/a", "<na>", "null", "none", "missing", "-"];

/// Whether `text` begins with a spreadsheet's error, such as #DIV/0!, and so is no comment.
fn is_error(text: &str) -> bool {
    let Some(name) = text.strip_prefix('#') else { return false };
    let rest = name.trim_start_matches(|c: char| c.is_ascii_uppercase() || "/0".contains(c));
    let marked = rest.len() < name.len() && rest.starts_with(['!', '?']);
    marked || name.starts_with("N/A") || name.starts_with("NV")
}

#[derive(Default)]
struct Table<'a> {
    /// Room for every number, and how much of it is filled.
    numbers: &'a mut [f64],
    filled: usize,
    /// The distinct texts, each with its place, and for each text cell the place of its text.
    places: HashMap<String, i64>,
    texts: Vec<i64>,
    /// The last text met. Marker columns repeat themselves.
    recent: Option<(String, i64)>,
    lines: Vec<i64>,
    /// The decimal mark, and the line that first used it.
    mark: Option<(char, i64)>,
}

/// The first cell of `line`, without its quotes, and what follows its delimiter.
fn next_cell(line: &str, delimiter: u8) -> (Cow<'_, str>, Option<&str>) {
    let ends = |byte| byte == delimiter || (delimiter == b' ' && byte == b'\t');
    let line = line.trim_start_matches(|c| c == ' ' || (c == '\t' && delimiter != b'\t'));
    let (quoted, mut inside) = (line.starts_with('"'), false);
    let end = line.bytes().position(|byte| {
        inside ^= quoted && byte == b'"';
        !inside && ends(byte)
    });
    let cell = line[..end.unwrap_or(line.len())].trim();
    let cell = match cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')) {
        Some(inner) => Cow::Owned(inner.trim().replace("\"\"", "\"")),
        None => Cow::Borrowed(cell),
    };
    (cell, end.map(|end| &line[end + 1..]))
}

impl Table<'_> {
    fn push(&mut self, value: f64) {
        self.numbers[self.filled] = value;
        self.filled += 1;
    }

    fn text(&mut self, cell: &str) {
        let place = match &self.recent {
            Some((text, place)) if text == cell => *place,
            _ => {
                let next = self.places.len() as i64;
                let place = *self.places.entry(cell.to_owned()).or_insert(next);
                self.recent = Some((cell.to_owned(), place));
                place
            }
        };
        self.texts.push(place);
    }

    fn number(&mut self, cell: &str, line: i64) -> Result<f64, String> {
        let (value, mark) = match cell.parse() {
            Ok(value) if matches!(self.mark, Some(('.', _))) || !cell.contains('.') => {
                return Ok(value);
            }
            Ok(value) => (value, '.'),
            Err(_)
                if is_error(cell) || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word)) =>
            {
                return Ok(f64::NAN);
            }
            Err(_) => {
                let plain = plain(cell);
                let value = plain.replace(',', ".").parse().map_err(|_| not_a_number(cell))?;
                match plain.chars().find(|c| ".,".contains(*c)) {
                    Some(mark) => (value, mark),
                    None => return Ok(value),
                }
            }
        };
        match *self.mark.get_or_insert((mark, line)) {
            (first, _) if first == mark => Ok(value),
            (first, at) => Err(format!(
                "{cell:?} has {mark:?} where line {at} has {first:?} as its decimal mark: \
                 save the file with one decimal mark and no thousands separators"
            )),
        }
    }

    /// Adds a row, and returns how many cells it had, not counting empty ones past the last.
    /// `onward` is the file from the row's first byte on, which can be read a word at a time.
    fn row(
        &mut self,
        (text, onward): (&str, &[u8]),
        delimiter: u8,
        kinds: &[u8],
        line: i64,
    ) -> Result<usize, String> {
        let (mut rest, mut column, mut cells, length) = (Some(text), 0, 0, text.len());
        // Until the decimal mark is known, only whole numbers take the short way: UTF-8 has no 0xff.
        let mark = self.mark.map_or(0xff, |(mark, _)| mark as u8);
        while let Some(text) = rest {
            let start = length - text.len();
            if kinds.get(column) == Some(&b'n')
                && mark != delimiter
                && let Some((value, end)) = plain_decimal(&onward[start..], mark)
                && (end == text.len() || text.as_bytes().get(end) == Some(&delimiter))
            {
                self.push(value);
                (rest, column, cells) = (text.get(end + 1..), column + 1, column + 1);
                continue;
            }
            // A marker column mostly comes last, and repeats one digit.
            if kinds.get(column) == Some(&b't')
                && let Some((recent, place)) = &self.recent
                && matches!((text.as_bytes(), recent.as_bytes()), ([a @ b'0'..=b'9'], [b]) if a == b)
            {
                self.texts.push(*place);
                return Ok(column + 1);
            }
            let cell;
            (cell, rest) = next_cell(text, delimiter);
            match kinds.get(column) {
                Some(b'n') => {
                    let value = self.number(&cell, line);
                    self.push(value.map_err(|why| format!("column {}: {why}", column + 1))?);
                }
                Some(b't') => self.text(&cell),
                _ => {}
            }
            column += 1;
            if column <= kinds.len() || !cell.is_empty() {
                cells = column;
            }
        }
        Ok(cells)
    }
}

/// Full-width digits as ASCII, and the minus of (8.3) or 8.3- in its usual place.
fn plain(cell: &str) -> String {
    let narrow = |c| match c {
        '\u{2212}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((c as u32 - 0xfee0) as u8),
        _ => c,
    };
    let text: String = cell.chars().map(narrow).collect();
    let bracketed = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    bracketed.or(text.strip_suffix('-')).map_or_else(|| text.clone(), |size| format!("-{size}"))
}

fn not_a_number(cell: &str) -> String {
    let grouped = cell
        .trim_start_matches('-')
        .chars()
        .all(|c| c.is_ascii_digit() || ".,' \u{a0}\u{202f}".contains(c));
    let hint = if grouped { ": save the file without thousands separators" } else { "" };
    format!("{:?} is not a number{hint}", cell.chars().take(40).collect::<String>())
}

/// Returns the line of a last row that was cut short, or 0.
fn parse(
    table: &mut Table,
    text: &str,
    delimiter: u8,
    (kinds, needed): (&[u8], usize),
    first: i64,
) -> Result<i64, String> {
    let ends = memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    let rows = ends.scan(0, |next, end| {
        let start = std::mem::replace(next, end + 1);
        Some((start, &text[start..end]))
    });
    let mut rows = rows.zip(first..).filter(|((_, row), _)| {
        let row = row.trim_start();
        let comment = row.starts_with(['#', '%']) && !is_error(row);
        !(row.is_empty() || comment || row.starts_with("```"))
    });
    while let Some(((start, row), line)) = rows.next() {
        let before = (table.filled, table.texts.len());
        let row = if delimiter == b' ' { row.trim_end() } else { row.trim_end_matches('\r') };
        let cells = table.row((row, &text.as_bytes()[start..]), delimiter, kinds, line);
        let short = cells.as_ref().is_ok_and(|&cells| cells < needed);
        let blank = short && row.bytes().all(|byte| byte == delimiter || byte <= b' ');
        if blank || (short && rows.clone().next().is_none()) {
            table.filled = before.0;
            table.texts.truncate(before.1);
            if blank {
                continue;
            }
            return Ok(line);
        }
        match cells.map_err(|why| format!("line {line}, {why}"))? {
            cells if (needed..=kinds.len()).contains(&cells) => {
                kinds[cells..].iter().filter(|&&kind| kind == b't').for_each(|_| table.text(""));
                table.lines.push(line);
            }
            cells => {
                return Err(format!("line {line} has {cells} cells, and others {needed}"));
            }
        }
    }
    Ok(0)
}

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Rows<'py> = (Floats<'py>, Array<'py, i64>, Vec<String>, Array<'py, i64>, i64);

/// Reads the UTF-8 rows of `raw` from byte `start`, which is line `first`. `kinds` has a letter a
/// column: n for numbers, t for text, and any other to skip it. A row may end after `needed`
/// cells. A `delimiter` of space stands for any run of blanks.
/// Returns the numbers and the texts' places row by row, the distinct texts,
/// each row's line, and the line of a last row that was cut short and left out, or 0.
/// The numbers are followed by room that was not needed.
#[pyfunction]
fn parse_rows<'py>(
    py: Python<'py>,
    raw: &[u8],
    start: usize,
    delimiter: u8,
    kinds: &str,
    needed: usize,
    first: u32,
) -> PyResult<Rows<'py>> {
    let text = raw.get(start..).and_then(|raw| str::from_utf8(raw).ok());
    let text = text.filter(|_| delimiter.is_ascii());
    let text = text.ok_or_else(|| PyValueError::new_err("the text is not UTF-8"))?;
    // Only text and skipped cells can be left out.
    let needed = needed.max(kinds.rfind('n').map_or(0, |last| last + 1)).min(kinds.len());
    // Every cell but the last ends in a byte of its own, so a file cannot claim more than it holds.
    let rows = memchr_iter(b'\n', text.as_bytes()).count() + 1;
    let room = rows.saturating_mul(kinds.matches('n').count()).min(text.len() + 1);
    // NumPy asks for huge pages, which are several times quicker to touch for the first time.
    let mut parsed = Err(String::new());
    let numbers = filled(py, &[room], |numbers: &mut [f64]| {
        let mut table = Table { numbers, lines: Vec::with_capacity(rows), ..Table::default() };
        parsed = parse(&mut table, text, delimiter, (kinds.as_bytes(), needed), first.into())
            .map(|cut| (table.places, table.texts, table.lines, cut));
        Ok(())
    })?;
    let (places, texts, lines, cut) = parsed.map_err(PyValueError::new_err)?;
    let mut distinct = vec![String::new(); places.len()];
    for (text, place) in places {
        distinct[place as usize] = text;
    }
    Ok((numbers, texts.into_pyarray(py), distinct, lines.into_pyarray(py), cut))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(parse_rows, module)?)
}
