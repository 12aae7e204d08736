//! The compiled part of the Python package. `matchset/__init__.py` gives it its public shape.

mod convert;
mod errors;
mod jobs;
mod node;
mod rules;
mod term;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::errors::{Error, LimitError};
    #[pymodule_export]
    use crate::rules::Engines;
    #[pymodule_export]
    use crate::term::{Term, term, unpickle};
}
