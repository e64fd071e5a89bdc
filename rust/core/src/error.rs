//! The one error type, and the checks that most constructors share.

use std::fmt;

/// The most state that one buffer of a stream may hold, in bytes.
const MAX_STATE_BYTES: u64 = 8 << 30;

/// Why a call was refused. A refused call leaves its stream as it was.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument breaks a rule. The text names the argument, the rule and the value.
    Argument(String),
    /// A block has another number of channels than the stream.
    Channels {
        /// The stream's channels.
        expected: usize,
        /// The block's channels.
        actual: usize,
    },
    /// A buffer is too short.
    Buffer {
        /// The elements needed.
        expected: usize,
        /// The elements given.
        actual: usize,
    },
}

/// The result of any call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Argument(text) => f.write_str(text),
            Self::Channels { expected, actual } => {
                write!(f, "chunk must have {expected} channels, got {actual}")
            }
            Self::Buffer { expected, actual } => {
                write!(f, "buffer must hold {expected} elements, got {actual}")
            }
        }
    }
}

impl std::error::Error for Error {}

/// Returns [`Error::Argument`] with the formatted text unless the condition holds.
macro_rules! require {
    ($condition:expr, $($text:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Argument(format!($($text)+)));
        }
    };
}
pub(crate) use require;

pub(crate) fn positive(name: &str, value: f64) -> Result<f64> {
    require!(value > 0.0 && value.is_finite(), "{name} must be positive and finite, got {value}");
    Ok(value)
}

pub(crate) fn same_channels(expected: usize, actual: usize) -> Result<()> {
    if expected == actual { Ok(()) } else { Err(Error::Channels { expected, actual }) }
}

pub(crate) fn holds(expected: usize, actual: usize) -> Result<()> {
    if expected <= actual { Ok(()) } else { Err(Error::Buffer { expected, actual }) }
}

/// Refuses state of this many bytes if it is over the limit, or if `reserve` cannot have it.
fn afford(bytes: usize, reserve: impl FnOnce() -> bool) -> Result<()> {
    require!(
        bytes as u64 <= MAX_STATE_BYTES && reserve(),
        "these settings need {} MiB of state, which is more than is free or than the limit of {} \
         MiB: use fewer channels, a shorter window or a longer step",
        bytes >> 20,
        MAX_STATE_BYTES >> 20
    );
    Ok(())
}

/// Refuses `count` parts of about this size that are too large together, before any is allocated.
pub(crate) fn affordable(count: usize, bytes: usize) -> Result<()> {
    afford(count.saturating_mul(bytes), || true)
}

/// `rows` × `columns` copies of `value`, or an error where a plain `vec!` would abort.
pub(crate) fn allocate<T: Clone>(value: T, rows: usize, columns: usize) -> Result<Vec<T>> {
    let count = rows.saturating_mul(columns);
    let mut buffer = Vec::new();
    afford(count.saturating_mul(size_of::<T>()), || buffer.try_reserve_exact(count).is_ok())?;
    buffer.resize(count, value);
    Ok(buffer)
}
