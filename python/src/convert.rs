//! Python's values to and from terms.

use std::sync::Arc;

use matchset::{Integer, Literal, Symbol};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use rustc_hash::FxHashMap;

use crate::errors::raised;
use crate::node::{Label, Node};
use crate::term::Term;

type Object<'py> = Bound<'py, PyAny>;

static FRACTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
static STRING: PyOnceLock<Py<PyType>> = PyOnceLock::new();
/// It converts integers to and from text at any length, which `int` refuses to.
static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();

enum Task<'py> {
    Read(Object<'py>),
    /// A tuple or a list whose items have been read, and how many.
    Finish(Object<'py>, usize),
}

/// Here a `str` is the name of a constant.
pub fn node(value: &Object<'_>) -> PyResult<Arc<Node>> {
    if let Some(leaf) = leaf(value)? {
        return Ok(leaf);
    }
    let (mut tasks, mut done) = (vec![Task::Read(value.clone())], Vec::new());
    // Each container so far, kept alive so that its address stays its own.
    let mut seen = FxHashMap::<_, (Object<'_>, Option<Arc<Node>>)>::default();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Read(value) if let Some(leaf) = leaf(&value)? => done.push(leaf),
            Task::Read(value) if let Some((_, known)) = seen.get(&value.as_ptr()) => done.push(
                known.clone().ok_or_else(|| PyValueError::new_err("a list contains itself"))?,
            ),
            Task::Read(value) => {
                let items: Vec<_> = match value.cast::<PyTuple>() {
                    Ok(tuple) => tuple.iter().skip(1).collect(),
                    Err(_) => value.cast::<PyList>()?.iter().collect(),
                };
                seen.insert(value.as_ptr(), (value.clone(), None));
                tasks.push(Task::Finish(value, items.len()));
                tasks.extend(items.into_iter().rev().map(Task::Read));
            }
            Task::Finish(value, count) => {
                let items = done.split_off(done.len() - count);
                let made = if let Ok(tuple) = value.cast::<PyTuple>() {
                    let name =
                        tuple.iter().next().and_then(|name| name.cast_into::<PyString>().ok());
                    let name =
                        name.ok_or_else(|| PyTypeError::new_err("a tuple must start with a name"))?;
                    Node::apply(name.to_str()?, items)
                } else {
                    let nil = Node::apply("nil", Vec::new());
                    items.into_iter().rfold(nil, |rest, item| Node::apply("cons", vec![item, rest]))
                };
                done.push(made.clone());
                seen.insert(value.as_ptr(), (value, Some(made)));
            }
        }
    }
    Ok(done.remove(0))
}

/// Nothing for a tuple or a list.
fn leaf(value: &Object<'_>) -> PyResult<Option<Arc<Node>>> {
    let py = value.py();
    let literal: Literal = if value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>()
    {
        return Ok(None);
    } else if let Ok(term) = value.cast::<Term>() {
        return Ok(Some(term.get().node.clone()));
    } else if let Ok(text) = value.cast::<PyString>() {
        if value.is_exact_instance_of::<PyString>()
            || !value.is_instance(STRING.import(py, "matchset", "String")?)?
        {
            return Ok(Some(Node::apply(text.to_str()?, Vec::new())));
        }
        text.to_str()?.into()
    } else if let Ok(truth) = value.cast::<PyBool>() {
        return Ok(Some(Node::apply(if truth.is_true() { "true" } else { "false" }, Vec::new())));
    } else if value.is_instance_of::<PyInt>() {
        match value.extract::<i64>() {
            Ok(small) => small.into(),
            Err(_) => return parsed(py, &digits(value)?).map(Some),
        }
    } else if let Ok(float) = value.cast::<PyFloat>() {
        let finite = Some(float.value()).filter(|x| x.is_finite());
        finite.ok_or_else(|| PyValueError::new_err("a float in a term must be finite"))?.into()
    } else if value.is_instance(FRACTION.import(py, "fractions", "Fraction")?)? {
        let [above, below] = ["numerator", "denominator"].map(|part| digits(&value.getattr(part)?));
        return parsed(py, &format!("{}//{}", above?, below?)).map(Some);
    } else {
        return Err(PyTypeError::new_err(format!(
            "a `{}` cannot be part of a term",
            value.get_type().name()?
        )));
    };
    Ok(Some(Node::new(Label::Literal(literal), Vec::new())))
}

fn digits(integer: &Object<'_>) -> PyResult<String> {
    Ok(DECIMAL.import(integer.py(), "decimal", "Decimal")?.call1((integer,))?.to_string())
}

pub fn parsed(py: Python<'_>, text: &str) -> PyResult<Arc<Node>> {
    let term: matchset::Term = text.parse().map_err(|error| raised(py, error))?;
    Ok(Node::of(term.root()))
}

/// A literal is Python's own value, and what a sequence variable took is a list.
pub fn value<'py>(py: Python<'py>, node: &Arc<Node>) -> PyResult<Object<'py>> {
    match &node.label {
        Label::Literal(own) => literal(py, own),
        Label::Symbol(symbol)
            if symbol.name() == "..." && *symbol != Symbol::new("...", symbol.arity()) =>
        {
            let item = |child: &Arc<Node>| match &child.label {
                Label::Literal(own) => literal(py, own),
                Label::Symbol(_) => Ok(Bound::new(py, Term { node: child.clone() })?.into_any()),
            };
            Ok(PyList::new(py, node.children.iter().map(item).collect::<PyResult<Vec<_>>>()?)?
                .into_any())
        }
        Label::Symbol(_) => Ok(Bound::new(py, Term { node: node.clone() })?.into_any()),
    }
}

pub fn literal<'py>(py: Python<'py>, literal: &Literal) -> PyResult<Object<'py>> {
    let integer = |n: &Integer| match n.to_i64() {
        Some(small) => Ok(PyInt::new(py, small).into_any()),
        None => DECIMAL
            .import(py, "decimal", "Decimal")?
            .call1((n.to_string(),))?
            .call_method0("__int__"),
    };
    match literal {
        Literal::Int(n) => integer(n),
        Literal::Float(x) => Ok(PyFloat::new(py, *x).into_any()),
        Literal::Str(text) => STRING.import(py, "matchset", "String")?.call1((&**text,)),
        Literal::Ratio(ratio) => {
            let parts = (integer(&ratio.numerator())?, integer(&ratio.denominator())?);
            FRACTION.import(py, "fractions", "Fraction")?.call1(parts)
        }
        other => Err(PyTypeError::new_err(format!("Python has no value for {other}"))),
    }
}
