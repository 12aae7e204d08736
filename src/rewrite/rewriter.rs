//! The front door for rewriting: one type that picks an engine.

use std::sync::Arc;

use super::normalizer::Normalizer;
use crate::compile::{Compiled, CompiledOutermost, NURSERY_WORDS, Options, Tuning};
use crate::error::{Error, Result};
use crate::incremental::{Incremental, Step, Strategy};
use crate::matcher::Automaton;
use crate::program::{Job, Program};
use crate::rules::{Limits, RuleSet, Stats};
use crate::term::Term;

/// What does the rewriting. For one strategy, every engine gives the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Starts in the interpreter, and compiles to machine code once the work justifies that, even in
    /// the middle of a term.
    #[default]
    Auto,
    /// A mutable term whose match sets are kept current. It can trace. The others leave to it any
    /// term whose outermost result may depend on the order of evaluation.
    Incremental,
    /// Rules compiled to register code.
    Interpreter,
    /// Rules compiled to machine code before they first run. It needs the `native`
    /// feature and Unix on x86-64 or AArch64. A symbol whose rules are too large for the compiler is
    /// dispatched through the tables and evaluated.
    Native,
}

/// Rewrites terms to normal form.
///
/// Clones share the compiled rules and have heaps of their own, so give one to each thread.
///
/// ```
/// use matchset::{Rewriter, RuleSet};
///
/// let rules: RuleSet = "twice(z) -> z \n twice(s(?n)) -> s(s(twice(?n)))".parse()?;
/// let normal = Rewriter::new(&rules)?.normalize(&"twice(s(z))".parse()?)?;
/// assert_eq!(normal.to_string(), "s(s(z))");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Rewriter {
    program: Arc<Program>,
    settings: RewriterBuilder,
    engine: Box<dyn Normalizer>,
    /// Made for the first trace.
    tracer: Option<Incremental>,
    pub(super) stats: Stats,
}

/// The settings of a [`Rewriter`].
///
/// ```
/// use matchset::{Limit, Limits, Rewriter};
///
/// let rules = "spin -> spin".parse()?;
/// let mut rewriter = Rewriter::builder().limits(Limits::new().max_steps(100)).build(&rules)?;
/// let error = rewriter.normalize(&"spin".parse()?).unwrap_err();
/// assert_eq!(error.limit(), Some(Limit::Steps(100)));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct RewriterBuilder {
    strategy: Strategy,
    engine: Engine,
    limits: Limits,
    counts: bool,
    nursery_bytes: Option<usize>,
}

impl RewriterBuilder {
    /// The order of rewriting. The default is innermost.
    pub fn strategy(self, strategy: Strategy) -> RewriterBuilder {
        RewriterBuilder { strategy, ..self }
    }

    /// The engine. The default chooses one.
    pub fn engine(self, engine: Engine) -> RewriterBuilder {
        RewriterBuilder { engine, ..self }
    }

    /// The bounds on the work for each term.
    pub fn limits(self, limits: Limits) -> RewriterBuilder {
        RewriterBuilder { limits, ..self }
    }

    /// Whether compiled rules keep [`Rewriter::stats`], which slows them. They also do under a
    /// limit on steps.
    pub fn count(self, counts: bool) -> RewriterBuilder {
        RewriterBuilder { counts, ..self }
    }

    /// How many bytes compiled rules allocate between garbage collections. Tests make it tiny.
    #[doc(hidden)]
    pub fn nursery(self, bytes: usize) -> RewriterBuilder {
        RewriterBuilder { nursery_bytes: Some(bytes), ..self }
    }

    /// Prepares the rules.
    ///
    /// # Errors
    ///
    /// If a rule uses a variable that nothing binds or has a bare variable or literal as its left
    /// side, or if the strategy cannot take the rules, or the engine is not in this build.
    pub fn build(self, rules: &RuleSet) -> Result<Rewriter> {
        if self.engine == Engine::Native && !cfg!(native) {
            return Err(Error::new("this build has no native engine"));
        }
        rules.check_runnable()?;
        if self.strategy == Strategy::Outermost {
            rules.check_rigid("outermost rewriting")?;
        }
        // Under `outermost` every argument is lazy, and in a wider sense.
        let rules =
            if self.strategy == Strategy::Outermost { &rules.without_lazy() } else { rules };
        let program = Arc::new(Program::with(rules, Job::Rewriting));
        let options = Options {
            native: (self.engine != Engine::Interpreter).then_some(self.engine == Engine::Native),
            counts: self.counts || self.limits.steps.is_some(),
            nursery_words: self.nursery_bytes.map_or(NURSERY_WORDS, |bytes| bytes.div_ceil(8)),
            tuning: Tuning::default(),
        };
        let engine: Box<dyn Normalizer> = match (self.engine, self.strategy) {
            (Engine::Incremental, _) => Box::new(self.incremental(&program)),
            (_, Strategy::Innermost) => Box::new(Compiled::new(program.clone(), options)),
            (_, Strategy::Outermost) => Box::new((
                CompiledOutermost::new(program.clone(), options),
                self.incremental(&program),
            )),
        };
        Ok(Rewriter { program, settings: self, engine, tracer: None, stats: Stats::default() })
    }

    fn incremental(&self, program: &Arc<Program>) -> Incremental {
        Incremental::new(program.clone(), Automaton::new(&program.rules), self.strategy)
    }
}

impl Rewriter {
    /// An innermost rewriter with the default limits.
    ///
    /// # Errors
    ///
    /// As for [`RewriterBuilder::build`].
    pub fn new(rules: &RuleSet) -> Result<Rewriter> {
        Rewriter::builder().build(rules)
    }

    /// The default settings, to be changed.
    pub fn builder() -> RewriterBuilder {
        RewriterBuilder::default()
    }

    /// Rewrites a term until no rule applies.
    ///
    /// # Errors
    ///
    /// If a limit is reached, a registered closure panics, or the system refuses what
    /// [`Engine::Native`] needs. The rewriter can still be used.
    pub fn normalize(&mut self, term: &Term) -> Result<Term> {
        let term = self.program.rules.parts().flatten(term);
        let (result, work) = self.engine.normalize(&term, &self.settings.limits);
        self.stats.add(work);
        result
    }

    /// Like [`Rewriter::normalize`], but shows `observer` each step. It always uses the incremental
    /// engine.
    ///
    /// # Errors
    ///
    /// As for [`Rewriter::normalize`].
    pub fn trace(&mut self, term: &Term, mut observer: impl FnMut(&Step)) -> Result<Term> {
        let rules = &self.program.rules;
        let tracer = self.tracer.get_or_insert_with(|| {
            self.settings.incremental(&Program::with(rules, Job::Tracing).into())
        });
        let (result, work) =
            tracer.trace(&rules.parts().flatten(term), &self.settings.limits, Some(&mut observer));
        self.stats.add(work);
        result
    }

    /// Changes the bounds on the work for each later term.
    pub fn set_limits(&mut self, limits: Limits) {
        self.settings.limits = limits;
    }

    /// The work on all terms so far. See [`RewriterBuilder::count`].
    pub fn stats(&self) -> Stats {
        self.stats
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.settings.limits
    }

    /// A clone that has done no work.
    pub(super) fn worker(&self, limits: Limits) -> Rewriter {
        let settings = self.settings.clone().limits(limits);
        Rewriter { settings, stats: Stats::default(), ..self.clone() }
    }
}
