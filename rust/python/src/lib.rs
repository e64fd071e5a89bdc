//! `eegtime._native`: array views, GIL release and error mapping. It is private to
//! the Python package, which checks argument types and shapes the results.

mod arrays;
mod batch;
mod bursts;
mod decimal;
mod entrainment;
mod evoked;
mod filter;
mod hardware;
mod hjorth;
mod kernel;
mod models;
mod patterns;
mod pickle;
mod predict;
mod prepare;
mod quality;
mod records;
mod spares;
mod table;
mod text;
mod track;
mod waves;

use eegtime_core::Level;
use numpy::PyArrayMethods;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Turns a refusal by the core into a `ValueError`.
trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for eegtime_core::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| PyValueError::new_err(error.to_string()))
    }
}

/// Name the instruction set that the kernels use.
///
/// Returns
/// -------
/// str
///     ``"avx512"``, ``"avx2"``, ``"neon"`` or ``"baseline"``.
///
/// Examples
/// --------
/// >>> et.simd_level() in ("avx512", "avx2", "neon", "baseline")
/// True
#[allow(clippy::doc_lazy_continuation, reason = "this is a Python docstring")]
#[pyfunction]
fn simd_level() -> &'static str {
    Level::current().name()
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    Level::available().iter().map(|level| level.name()).collect()
}

#[pyfunction]
fn force_simd_level(name: &str) -> PyResult<()> {
    name.parse().and_then(Level::force).or_raise()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    Level::force_from_environment().or_raise()?;
    // NumPy's interface loads on first use, where Ctrl-C would become a panic.
    numpy::PyArray1::<f64>::zeros(module.py(), 0, false).try_readonly()?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(simd_level, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)?;
    module.add_function(wrap_pyfunction!(force_simd_level, module)?)?;
    batch::register(module)?;
    bursts::register(module)?;
    entrainment::register(module)?;
    quality::register(module)?;
    evoked::register(module)?;
    filter::register(module)?;
    hardware::register(module)?;
    hjorth::register(module)?;
    kernel::register(module)?;
    models::register(module)?;
    patterns::register(module)?;
    predict::register(module)?;
    prepare::register(module)?;
    records::register(module)?;
    table::register(module)?;
    text::register(module)?;
    track::register(module)?;
    waves::register(module)?;
    Ok(())
}
