//! The library's errors as exceptions.

use pyo3::create_exception;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

create_exception!(
    matchset,
    Error,
    PyException,
    "A mistake in rules or a term, with its `file`, `line` and `column`."
);
create_exception!(matchset, LimitError, Error, "A job has reached one of its limits.");

/// A callback's exception comes out as itself.
pub fn raised(py: Python<'_>, error: matchset::Error) -> PyErr {
    if let Some(own) = error.host_error().and_then(|cause| cause.downcast_ref::<PyErr>()) {
        return own.clone_ref(py);
    }
    let text = error.to_string();
    let exception =
        if error.limit().is_some() { LimitError::new_err(text) } else { Error::new_err(text) };
    let (value, span) = (exception.value(py), error.span());
    let (line, column) = span.map(matchset::Span::line_column).unzip();
    let placed = value.setattr("file", span.map(|span| span.source().name()));
    placed
        .and(value.setattr("line", line))
        .and(value.setattr("column", column))
        .err()
        .unwrap_or(exception)
}
