//! Turns the library's errors into the exceptions of `abmc.errors`.

use abmc::{Diagnostic, Error, ErrorKind};
use pyo3::prelude::*;

pyo3::import_exception!(abmc.errors, ModelError);
pyo3::import_exception!(abmc.errors, RunError);
pyo3::import_exception!(abmc.errors, InputError);
pyo3::import_exception!(abmc.errors, ResourceError);

pub fn raise(error: Error) -> PyErr {
    let text = error.explanation().trim_end().to_owned();
    match error.kind() {
        ErrorKind::Model => ModelError::new_err(text),
        ErrorKind::Run | ErrorKind::Cancelled => RunError::new_err(text),
        ErrorKind::Input => InputError::new_err(text),
        _ => ResourceError::new_err(text),
    }
}

/// With its source line and its hint.
pub fn explained(warning: &Diagnostic) -> String {
    Error::from(vec![warning.clone()]).explanation().trim_end().to_owned()
}
