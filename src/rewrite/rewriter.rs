//! The front door for rewriting: one type that picks an engine.

use std::sync::Arc;

use super::normalizer::Normalizer;
use crate::compile::{Compiled, CompiledOutermost, NURSERY_WORDS, Options, Tuning};
use crate::error::{Error, Result};
use crate::incremental::{Incremental, Step, Strategy, Trace};
use crate::matcher::Automaton;
use crate::program::{Job, Program};
use crate::rules::{Limits, Rule, RuleSet, RuleStats, Stats};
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
    /// Made for the first trace or profile.
    tracer: Option<Incremental>,
    stats: Stats,
    /// By rule, if one is kept.
    profile: Option<Vec<RuleStats>>,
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
    profiles: bool,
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

    /// Whether to keep a [`Rewriter::profile`]. Then the incremental engine does all the work.
    pub fn profile(self, profiles: bool) -> RewriterBuilder {
        RewriterBuilder { profiles, ..self }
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
        let profile = self.profiles.then(|| vec![RuleStats::default(); rules.rules().len()]);
        let (tracer, stats) = Default::default();
        Ok(Rewriter { program, settings: self, engine, tracer, stats, profile })
    }

    fn incremental(&self, program: &Arc<Program>) -> Incremental {
        Incremental::new(program.clone(), Automaton::for_steps(&program.rules), self.strategy)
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
    /// [`Engine::Native`] needs. The rewriter can still be used. To give a limit's error its
    /// [explanation](Error::explanation) a few more steps are made, which may call closures.
    pub fn normalize(&mut self, term: &Term) -> Result<Term> {
        if self.profile.is_some() {
            return self.watch(term, None);
        }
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
        self.watch(term, Some(&mut observer))
    }

    fn watch(&mut self, term: &Term, trace: Trace<'_>) -> Result<Term> {
        let rules = &self.program.rules;
        let tracer = self.tracer.get_or_insert_with(|| {
            self.settings.incremental(&Program::with(rules, Job::Tracing).into())
        });
        let (term, profile) = (rules.parts().flatten(term), self.profile.as_deref_mut());
        let (result, work) = tracer.trace(&term, &self.settings.limits, trace, profile);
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

    /// Each rule in order, with its use on all terms so far, those that met a limit included. There
    /// are none without [`RewriterBuilder::profile`].
    ///
    /// ```
    /// let rules = "pos(?n) -> yes if $lt(0, ?n) \n pos(_) -> no \n idle -> idle".parse()?;
    /// let mut rewriter = matchset::Rewriter::builder().profile(true).build(&rules)?;
    /// rewriter.normalize(&"pair(pos(1), pos(0))".parse()?)?;
    /// let counts: Vec<_> = rewriter.profile().map(|(_, used)| (used.fired, used.tried)).collect();
    /// assert_eq!(counts, [(1, 2), (1, 1), (0, 0)]);
    /// # Ok::<(), matchset::Error>(())
    /// ```
    pub fn profile(&self) -> impl Iterator<Item = (&Rule, RuleStats)> {
        let both = self.program.rules.rules().iter().zip(self.profile.iter().flatten());
        both.map(|(rule, &used)| (rule, RuleStats { tried: used.tried.max(used.fired), ..used }))
    }

    pub(super) fn add_work_of(&mut self, worker: &Rewriter) {
        self.stats.add(worker.stats);
        for (own, more) in self.profile.iter_mut().flatten().zip(worker.profile.iter().flatten()) {
            (own.fired, own.tried) = (own.fired + more.fired, own.tried + more.tried);
        }
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.settings.limits
    }

    /// A clone that has done no work.
    pub(super) fn worker(&self, limits: Limits) -> Rewriter {
        let settings = self.settings.clone().limits(limits);
        let profile = self.profile.as_ref().map(|all| vec![RuleStats::default(); all.len()]);
        Rewriter { settings, stats: Stats::default(), profile, ..self.clone() }
    }
}
