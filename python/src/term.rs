//! The class `Term`.

use std::sync::Arc;

use matchset::{Printer, RuleSet, Symbol, Syntax};
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

use crate::convert;
use crate::node::{Label, Node};

/// A term that shares its parts can be far larger as text than any memory.
const MOST_WRITTEN: u64 = 1 << 27;
const MOST_SHOWN: usize = 4096;

/// A name applied to some arguments. It never changes.
#[pyclass(frozen, module = "matchset")]
pub struct Term {
    pub node: Arc<Node>,
}

/// A term from its text, or from any value that can be an argument.
#[pyfunction]
pub fn term<'py>(value: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let node = match value.cast_exact::<PyString>() {
        Ok(text) => convert::parsed(value.py(), text.to_str()?)?,
        Err(_) => convert::node(value)?,
    };
    convert::value(value.py(), &node)
}

/// A node for `pickle`: a sign, its name or value, and the positions of its children.
type Row<'py> = (String, Bound<'py, PyAny>, Vec<usize>);

#[pyfunction]
pub fn unpickle(rows: Vec<Row<'_>>) -> PyResult<Term> {
    let (mut nodes, damaged) =
        (Vec::<Arc<Node>>::new(), || PyValueError::new_err("this is no pickled term"));
    for (sign, head, children) in rows {
        let children = children.iter().map(|&at| nodes.get(at).cloned().ok_or_else(damaged));
        let children = children.collect::<PyResult<Vec<_>>>()?;
        nodes.push(match &*sign {
            "=" => convert::node(&head)?,
            "?" => convert::parsed(head.py(), &head.to_string())?,
            "$" => Node::new(
                Label::Symbol(Symbol::builtin(&head.to_string(), children.len())),
                children,
            ),
            _ => Node::apply(&head.to_string(), children),
        });
    }
    Ok(Term {
        node: nodes
            .pop()
            .filter(|root| matches!(root.label, Label::Symbol(_)))
            .ok_or_else(damaged)?,
    })
}

impl Term {
    /// Python tries the other operand's method if this one cannot be an argument.
    fn operation(
        &self,
        name: &str,
        other: &Bound<'_, PyAny>,
        is_first: bool,
    ) -> PyResult<Py<PyAny>> {
        let py = other.py();
        let mut operands = match convert::node(other) {
            Err(error) if error.is_instance_of::<PyTypeError>(py) => return Ok(py.NotImplemented()),
            other => vec![self.node.clone(), other?],
        };
        operands.rotate_left(usize::from(!is_first));
        Ok(Py::new(py, Term { node: Node::apply(name, operands) })?.into_any())
    }

    fn abridged(&self) -> String {
        let rules = RuleSet::builder().build().expect("no rules have no mistakes");
        let mut room = vec![0; MOST_SHOWN];
        let mut rest = &mut room[..];
        let is_whole = Printer::new(&rules, Syntax::Prefix)
            .write(self.node.to_term().root(), &mut rest)
            .is_ok();
        let length = MOST_SHOWN - rest.len();
        String::from_utf8_lossy(&room[..length]).into_owned() + if is_whole { "" } else { "..." }
    }
}

#[pymethods]
impl Term {
    #[new]
    #[pyo3(signature = (name, /, *args))]
    fn new(name: &str, args: &Bound<'_, PyTuple>) -> PyResult<Term> {
        let children = args.iter().map(|argument| convert::node(&argument));
        Ok(Term { node: Node::apply(name, children.collect::<PyResult<_>>()?) })
    }

    #[classattr]
    fn __match_args__() -> (&'static str, &'static str) {
        ("name", "args")
    }

    /// That of a variable or a built-in has its sign.
    #[getter]
    fn name(&self) -> String {
        match self.node.label {
            Label::Symbol(symbol) if symbol.is_builtin() => format!("${}", symbol.name()),
            Label::Symbol(symbol) if !symbol.is_variable() => symbol.name().to_owned(),
            _ => self.node.to_term().to_string(),
        }
    }

    #[getter]
    fn args<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let values = self.node.children.iter().map(|child| convert::value(py, child));
        PyTuple::new(py, values.collect::<PyResult<Vec<_>>>()?)
    }

    fn __str__(&self) -> PyResult<String> {
        let term = Some(self.node.to_term()).filter(|term| term.size() <= MOST_WRITTEN);
        Ok(term
            .ok_or_else(|| PyMemoryError::new_err("the term is too large to write out"))?
            .to_string())
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("term({})", PyString::new(py, &self.abridged()).repr()?))
    }

    fn _repr_html_(&self) -> String {
        format!("<code>{}</code>", self.abridged().replace('&', "&amp;").replace('<', "&lt;"))
    }

    fn __hash__(&self) -> u64 {
        self.node.hash
    }

    fn __eq__(&self, other: &Term) -> bool {
        self.node == other.node
    }

    /// Only the constant `false` is.
    fn __bool__(&self) -> bool {
        self.node.label != Label::Symbol(Symbol::new("false", 0))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<Row<'py>>,))> {
        let (mut rows, text) = (Vec::new(), |text: &str| PyString::new(py, text).into_any());
        self.node.fold(|node, children| {
            let (sign, head) = match node.label {
                Label::Literal(ref own) => ("=", convert::literal(py, own)?),
                Label::Symbol(symbol) if symbol.is_builtin() => ("$", text(symbol.name())),
                Label::Symbol(symbol) if symbol == Symbol::new(symbol.name(), symbol.arity()) => {
                    ("", text(symbol.name()))
                }
                // A variable, or a part of a pattern such as `?x...`.
                Label::Symbol(_) => ("?", text(&node.to_term().to_string())),
            };
            rows.push((sign.to_owned(), head, children.to_vec()));
            Ok::<_, PyErr>(rows.len() - 1)
        })?;
        Ok((py.import("matchset._native")?.getattr("unpickle")?, (rows,)))
    }

    fn __neg__(&self) -> Term {
        Term { node: Node::apply("-", vec![self.node.clone()]) }
    }

    fn __add__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("+", other, true)
    }

    fn __radd__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("+", other, false)
    }

    fn __sub__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("-", other, true)
    }

    fn __rsub__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("-", other, false)
    }

    fn __mul__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("*", other, true)
    }

    fn __rmul__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("*", other, false)
    }

    fn __truediv__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("/", other, true)
    }

    fn __rtruediv__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operation("/", other, false)
    }

    fn __pow__(
        &self,
        other: &Bound<'_, PyAny>,
        _modulus: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Py<PyAny>> {
        self.operation("^", other, true)
    }

    fn __rpow__(
        &self,
        other: &Bound<'_, PyAny>,
        _modulus: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Py<PyAny>> {
        self.operation("^", other, false)
    }
}
