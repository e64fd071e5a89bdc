//! Kernels for the Python package's batch work. They may allocate, and are no part of the crate's
//! stable interface.

mod correlate;
mod fourier;
mod scale;

pub use correlate::correlate;
pub use fourier::{Fourier, Trend};
pub use scale::scale;
