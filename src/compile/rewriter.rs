//! The front door for rewriting: one type that picks an engine.

use super::compiled::{Compiled, NURSERY_WORDS, Options};
use super::layout::Tuning;
use crate::error::{Error, Result};
use crate::rewrite::{Incremental, Stats, Step, Strategy};
use crate::rules::{Limits, RuleSet};
use crate::term::Term;

/// What does the rewriting. For one strategy, every engine gives the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The fastest that can follow the strategy. For innermost it starts in the interpreter, and
    /// compiles to machine code once the work justifies that, even in the middle of a term.
    #[default]
    Auto,
    /// A mutable term whose match sets are kept current. It follows any strategy, and can trace.
    Incremental,
    /// Rules compiled to register code. Innermost only.
    Interpreter,
    /// Rules compiled to machine code before they first run. Innermost only. It needs the `native`
    /// feature and Unix on x86-64 or AArch64. A symbol whose rules are too large for the compiler is
    /// interpreted, and so is whatever can call it.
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
    rules: RuleSet,
    settings: RewriterBuilder,
    /// Each is made when it is first needed.
    compiled: Option<Compiled>,
    incremental: Option<Incremental>,
    stats: Stats,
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
    /// side, or if the engine cannot follow the strategy or is not in this build.
    pub fn build(self, rules: &RuleSet) -> Result<Rewriter> {
        let is_compiled = match (self.engine, self.strategy) {
            (Engine::Incremental, _) => false,
            (Engine::Native, _) if !cfg!(native) => {
                return Err(Error::new("this build has no native engine"));
            }
            (_, Strategy::Innermost) => true,
            (Engine::Auto, _) => false,
            _ => return Err(Error::new("only the incremental engine can rewrite outermost")),
        };
        let mut rewriter = Rewriter {
            rules: rules.clone(),
            compiled: is_compiled.then(|| Compiled::new(rules, self.options())).transpose()?,
            settings: self,
            incremental: None,
            stats: Stats::default(),
        };
        if !is_compiled {
            rewriter.incremental()?;
        }
        Ok(rewriter)
    }

    fn options(&self) -> Options {
        Options {
            #[cfg(native)]
            engine: self.engine,
            counts: self.counts || self.limits.steps.is_some(),
            nursery_words: self.nursery_bytes.map_or(NURSERY_WORDS, |bytes| bytes.div_ceil(8)),
            tuning: Tuning::default(),
        }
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
    /// If a limit is reached, a registered closure panics, or the system refuses memory for machine
    /// code. The rewriter can still be used.
    pub fn normalize(&mut self, term: &Term) -> Result<Term> {
        let Some(compiled) = &mut self.compiled else {
            return self.run_incremental(term, None);
        };
        let options = self.settings.options();
        if options.counts != compiled.counts() {
            *compiled = Compiled::new(&self.rules, options)?;
        }
        let (result, work) = compiled.normalize(term, &self.settings.limits);
        self.add_stats(work);
        result
    }

    /// Like [`Rewriter::normalize`], but shows `observer` each step. It always uses the incremental
    /// engine.
    ///
    /// # Errors
    ///
    /// As for [`Rewriter::normalize`].
    pub fn trace(&mut self, term: &Term, mut observer: impl FnMut(&Step)) -> Result<Term> {
        self.run_incremental(term, Some(&mut observer))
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

    pub(super) fn add_stats(&mut self, work: Stats) {
        self.stats.rewrites += work.rewrites;
        self.stats.transitions += work.transitions;
    }

    fn run_incremental(
        &mut self,
        term: &Term,
        observer: Option<&mut dyn FnMut(&Step)>,
    ) -> Result<Term> {
        let limits = self.settings.limits.clone();
        let incremental = self.incremental()?;
        let before = incremental.stats();
        let result = incremental.normalize(term, &limits, observer);
        let after = incremental.stats();
        self.add_stats(Stats {
            rewrites: after.rewrites - before.rewrites,
            transitions: after.transitions - before.transitions,
        });
        result
    }

    fn incremental(&mut self) -> Result<&mut Incremental> {
        Ok(match &mut self.incremental {
            Some(incremental) => incremental,
            unused => unused.insert(Incremental::new(&self.rules, self.settings.strategy)?),
        })
    }
}
