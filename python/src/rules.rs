//! A rule set with its engines. The results are plain tuples, which Python gives their names.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use matchset::{
    Arguments, Checker, Error, Limit, Limits, Match, Matcher, Rewriter, RuleSet, Source, Strategy,
    Tiler,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};

use crate::convert::{self, value};
use crate::errors::raised;
use crate::jobs::{Bounds, Pool};
use crate::node::{Label, Node};

type Object<'py> = Bound<'py, PyAny>;
/// A rule's name, a path, and some terms.
type Event<'py> = (String, Bound<'py, PyTuple>, Object<'py>, Object<'py>);
type Tile<'py> = (String, String, u64, Object<'py>, Vec<usize>);
type Finding = (&'static str, &'static str, Option<usize>, String);

/// A term that shares its parts may have more matches than any memory can list.
const MOST_LISTED: usize = 1 << 30;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    builtins: Vec<(String, usize, Py<PyAny>)>,
    outermost: bool,
    as_written: bool,
    max_steps: Option<u64>,
    max_memory: Option<usize>,
    timeout: Option<f64>,
}

#[pyclass(frozen)]
pub struct Engines {
    rules: RuleSet,
    strategy: Strategy,
    is_as_written: bool,
    bounds: Bounds,
    rewriters: Pool<Rewriter>,
    matchers: Pool<Matcher>,
    tilers: Pool<Tiler>,
}

/// There a `str` is a string, as a function on strings would give one.
fn call(
    function: &Py<PyAny>,
    arity: usize,
    arguments: &Arguments<'_>,
) -> PyResult<Option<matchset::Term>> {
    Python::attach(|py| {
        let arguments = (0..arity).map(|at| value(py, &Node::of(arguments.term(at).root())));
        let result =
            function.bind(py).call1(PyTuple::new(py, arguments.collect::<PyResult<Vec<_>>>()?)?)?;
        Ok(match result.cast::<PyString>() {
            Ok(text) => {
                Some(Node::new(Label::Literal(text.to_str()?.into()), Vec::new()).to_term())
            }
            Err(_) if result.is_none() => None,
            Err(_) => Some(convert::node(&result)?.to_term()),
        })
    })
}

impl Engines {
    fn subject(&self, subject: &Object<'_>) -> PyResult<matchset::Term> {
        let Ok(text) = subject.cast_exact::<PyString>() else {
            return Ok(convert::node(subject)?.to_term());
        };
        self.rules.parse_term(text.to_str()?).map_err(|error| raised(subject.py(), error))
    }

    fn rewriter(&self, limits: Limits) -> matchset::Result<Rewriter> {
        Rewriter::builder().strategy(self.strategy).limits(limits).build(&self.rules)
    }
}

#[pymethods]
impl Engines {
    /// Reads a file if there is no text.
    #[new]
    fn new(
        py: Python<'_>,
        name: PathBuf,
        text: Option<String>,
        options: Options,
    ) -> PyResult<Engines> {
        let timeout = options.timeout.map(Duration::try_from_secs_f64).transpose();
        let timeout =
            timeout.map_err(|cause| PyValueError::new_err(format!("bad timeout: {cause}")))?;
        let limits = options.max_steps.into_iter().fold(Limits::new(), Limits::max_steps);
        let limits = options.max_memory.into_iter().fold(limits, Limits::max_memory);
        let mut builder = RuleSet::builder();
        for (name, arity, function) in options.builtins {
            builder = builder
                .function(&name, arity, move |it| call(&function, arity, it).map_err(Error::host));
        }
        let rules = py.detach(|| match text {
            Some(text) => builder.parse(&Source::new(name.to_string_lossy(), text))?.build(),
            None => builder.read(name)?.build(),
        });
        Ok(Engines {
            rules: rules.map_err(|error| raised(py, error))?,
            strategy: if options.outermost { Strategy::Outermost } else { Strategy::Innermost },
            is_as_written: options.as_written,
            bounds: Bounds { limits, timeout },
            rewriters: Pool::default(),
            matchers: Pool::default(),
            tilers: Pool::default(),
        })
    }

    fn __len__(&self) -> usize {
        self.rules.rules().len() + self.rules.cover_rules().len()
    }

    fn normalize<'py>(&self, py: Python<'py>, subject: &Object<'py>) -> PyResult<Object<'py>> {
        let term = self.subject(subject)?;
        let normal = self.rewriters.run(
            py,
            &self.bounds,
            |limits| self.rewriter(limits),
            |rewriter, _| Ok(Node::of(rewriter.normalize(&term)?.root())),
        )?;
        value(py, &normal)
    }

    fn trace<'py>(
        &self,
        py: Python<'py>,
        subject: &Object<'py>,
        most: u64,
    ) -> PyResult<(Vec<Event<'py>>, Object<'py>)> {
        let (term, mut bounds) = (self.subject(subject)?, self.bounds.clone());
        bounds.limits = bounds.limits.max_steps(most);
        let (steps, normal) = Pool::default().run(
            py,
            &bounds,
            |limits| self.rewriter(limits),
            |rewriter, _| {
                let mut steps = Vec::new();
                let normal = rewriter.trace(&term, |step| {
                    let terms = [step.before(), step.after()].map(|term| Node::of(term.root()));
                    steps.push((step.rule_name().to_owned(), step.path(), terms));
                })?;
                Ok((steps, Node::of(normal.root())))
            },
        )?;
        let steps = steps.into_iter().map(|(rule, path, [before, after])| {
            Ok((rule, PyTuple::new(py, path)?, value(py, &before)?, value(py, &after)?))
        });
        Ok((steps.collect::<PyResult<_>>()?, value(py, &normal)?))
    }

    fn find<'py>(
        &self,
        py: Python<'py>,
        subject: &Object<'py>,
        has_all: bool,
    ) -> PyResult<Vec<Event<'py>>> {
        let term = self.subject(subject)?;
        let build = |limits| {
            Matcher::builder().as_written(self.is_as_written).limits(limits).build(&self.rules)
        };
        let found = self.matchers.run(py, &self.bounds, build, |matcher, poll| {
            let (mut found, mut subterms, mut bytes) = (Vec::new(), Default::default(), 0);
            let mut note = |it: Match<'_>| {
                let bindings = it.bindings().map(|(name, term)| (name.to_owned(), Node::of(term)));
                let (bindings, path): (Vec<(String, Arc<Node>)>, _) =
                    (bindings.collect(), it.path());
                bytes += 256 * (1 + bindings.len()) + size_of_val(&path[..]);
                found.push((
                    it.rule().name().to_owned(),
                    path,
                    Node::shared(it.subterm(), &mut subterms),
                    bindings,
                ));
                if bytes > MOST_LISTED { Err(Limit::Memory(MOST_LISTED).into()) } else { poll() }
            };
            match has_all {
                true => matcher.find_all(&term)?.try_for_each(|it| note(it?))?,
                false => matcher.find(&term)?.try_for_each(note)?,
            }
            Ok(found)
        })?;
        let found = found.into_iter().map(|(rule, path, subterm, bindings)| {
            let values = PyDict::new(py);
            bindings.iter().try_for_each(|(name, node)| values.set_item(name, value(py, node)?))?;
            Ok((rule, PyTuple::new(py, path)?, value(py, &subterm)?, values.into_any()))
        });
        found.collect()
    }

    fn check(&self, py: Python<'_>) -> PyResult<Vec<Finding>> {
        let build = |limits| Ok(Checker::new().limits(limits));
        let report = Pool::default()
            .run(py, &self.bounds, build, |checker, _| checker.check(&self.rules))?;
        let findings = report.findings().iter().map(|finding| {
            let (problem, line) =
                (finding.problem(), finding.span().map(|span| span.line_column().0));
            (problem.name(), problem.severity().name(), line, finding.to_string())
        });
        Ok(findings.collect())
    }

    fn tile<'py>(
        &self,
        py: Python<'py>,
        subject: &Object<'py>,
        goal: Option<&str>,
    ) -> PyResult<Option<(u64, Object<'py>, Vec<Tile<'py>>)>> {
        let term = self.subject(subject)?;
        let build = |limits| {
            let mut tiler = Tiler::new(&self.rules)?;
            tiler.set_limits(limits);
            Ok(tiler)
        };
        let cover = self.tilers.run(py, &self.bounds, build, |tiler, _| {
            tiler.clear();
            let Some(cover) = tiler.cover(&term, term.root().id(), goal)? else { return Ok(None) };
            let mut subterms = Default::default();
            let tiles = Vec::from_iter(cover.tiles().map(|tile| {
                let (rule, node) = (tile.rule(), Node::shared(term.at(tile.node()), &mut subterms));
                (
                    rule.name().to_owned(),
                    rule.nonterminal().to_owned(),
                    tile.cost(),
                    node,
                    tile.operands().to_vec(),
                )
            }));
            Ok(Some((cover.cost(), Node::of(tiler.result(&cover)?.root()), tiles)))
        })?;
        let Some((cost, result, tiles)) = cover else { return Ok(None) };
        let tiles = tiles.into_iter().map(|it| Ok((it.0, it.1, it.2, value(py, &it.3)?, it.4)));
        Ok(Some((cost, value(py, &result)?, tiles.collect::<PyResult<_>>()?)))
    }
}
