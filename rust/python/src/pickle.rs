//! Copying and pickling. The state is tagged with the version that wrote it, and no other reads it.
//! A checksum follows, as kernels trust their state: a damaged index would panic, and a damaged
//! number would give a wrong result.

use std::any::type_name;
use std::hash::{DefaultHasher, Hash, Hasher};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn save<T: Serialize>(value: &T) -> PyResult<Vec<u8>> {
    let mut state = postcard::to_stdvec(&(VERSION, value))
        .map_err(|error| PyValueError::new_err(error.to_string()))?;
    state.extend(checksum::<T>(&state));
    Ok(state)
}

/// It covers the type too, so that no kernel takes another's state.
fn checksum<T>(state: &[u8]) -> [u8; 8] {
    let mut hasher = DefaultHasher::new();
    (type_name::<T>(), state).hash(&mut hasher);
    hasher.finish().to_le_bytes()
}

pub fn restore<T: DeserializeOwned>(state: &[u8]) -> PyResult<T> {
    let damaged =
        || PyValueError::new_err("the pickled stream is damaged, or is from another build");
    let (version, rest) = postcard::take_from_bytes::<&str>(state).map_err(|_| damaged())?;
    if version != VERSION {
        return Err(PyValueError::new_err(format!(
            "a pickled stream opens only in the version that made it ({version}), not {VERSION}"
        )));
    }
    match state.split_last_chunk() {
        Some((body, sum)) if *sum == checksum::<T>(body) => {
            postcard::from_bytes(rest).map_err(|_| damaged())
        }
        _ => Err(damaged()),
    }
}

/// `#[pymethods]` for a class that derives `Serialize` and `Deserialize`, adding pickle support.
macro_rules! picklable {
    (impl $class:ident { $($methods:tt)* }) => {
        #[pymethods]
        impl $class {
            $($methods)*

            fn __reduce__<'py>(
                this: &Bound<'py, Self>,
            ) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
                let state = $crate::pickle::save(&*this.try_borrow()?)?;
                Ok((this.get_type().getattr("_restore")?, (state,)))
            }

            #[classmethod]
            fn _restore(_class: &Bound<'_, pyo3::types::PyType>, state: &[u8]) -> PyResult<Self> {
                $crate::pickle::restore(state)
            }
        }
    };
}
pub(crate) use picklable;
