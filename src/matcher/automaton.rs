//! The bottom-up automaton of a rule set, on compressed or lazy tables.

use std::fmt;
use std::sync::Arc;

use super::labelling::label;
use super::lazy::Lazy;
use super::states::States;
use super::{Algorithm, Compressed, DEFAULT_MAX_TABLE, State};
use crate::error::Result;
use crate::forest::Forest;
use crate::rules::RuleSet;
use crate::term::{Head, Term};

/// The largest tables that are built in advance unasked. Giving up on them takes some milliseconds.
const AUTO_MAX_TABLE: usize = 2 << 20;

/// Gives each node a [`State`] from its head and its children's states, in a time that does not
/// depend on the number of rules. It runs over any tree, with no copy.
///
/// A state names the rules whose patterns have the node's shape: its symbols, literals and kinds.
/// Repeated variables and conditions are not tested, nor is any part of a pattern that has an
/// associative symbol, a sequence variable or a default at its top.
///
/// ```
/// use matchset::{Automaton, Head, RuleSet, Symbol};
///
/// let rules: RuleSet = "not(true) -> false\nnot(not(?x)) -> ?x".parse()?;
/// let mut automaton = Automaton::new(&rules);
/// let (not, p) = (Head::Symbol(Symbol::new("not", 1)), Head::Symbol(Symbol::new("p", 0)));
/// let leaf = automaton.step(&p, &[]);
/// let once = automaton.step(&not, &[leaf]);
/// let twice = automaton.step(&not, &[once]);
/// assert_eq!(automaton.rules(once).count(), 0);
/// assert_eq!(automaton.rules(twice).collect::<Vec<_>>(), [1]);
/// # Ok::<(), matchset::Error>(())
/// ```
///
/// Clones share compressed tables. A lazy automaton's clone has its own copy of the cache.
#[derive(Clone)]
pub struct Automaton {
    rules: RuleSet,
    tables: Tables,
    height: usize,
    numbering: u64,
}

#[derive(Clone)]
enum Tables {
    Compressed(Arc<Compressed>),
    Lazy(Box<Lazy>),
}

impl Automaton {
    /// A lazy automaton within 64 MiB. That is the quickest to prepare, and to label a term with.
    pub fn new(rules: &RuleSet) -> Automaton {
        Automaton::auto(rules, DEFAULT_MAX_TABLE)
    }

    /// As [`Automaton::new`], within `max_bytes`.
    pub fn auto(rules: &RuleSet, max_bytes: usize) -> Automaton {
        Automaton::lazy(rules, max_bytes)
    }

    /// For a tree that is rewritten or edited, a step at a time. Such a step is quicker on
    /// compressed tables, so it builds those if they are small.
    pub(crate) fn for_steps(rules: &RuleSet) -> Automaton {
        Automaton::for_steps_within(rules, DEFAULT_MAX_TABLE)
    }

    pub(super) fn for_steps_within(rules: &RuleSet, max_bytes: usize) -> Automaton {
        let forest = Forest::of(rules);
        let tables = match Compressed::build(&forest, Automaton::auto_bound(max_bytes)) {
            Ok(tables) => Tables::Compressed(Arc::new(tables)),
            Err(_) => Tables::Lazy(Box::new(Lazy::new(&forest, max_bytes))),
        };
        Automaton::with(rules, &forest, tables)
    }

    /// Builds every transition now.
    ///
    /// # Errors
    ///
    /// [`Limit::Table`](crate::Limit::Table), if the tables would pass `max_bytes` or the work of
    /// filling them is out of proportion to that.
    pub fn compressed(rules: &RuleSet, max_bytes: usize) -> Result<Automaton> {
        let forest = Forest::of(rules);
        let tables = Tables::Compressed(Arc::new(Compressed::build(&forest, max_bytes)?));
        Ok(Automaton::with(rules, &forest, tables))
    }

    /// Computes each transition when it is first needed, and caches as many as fit `max_bytes`.
    ///
    /// States are dropped only by [`Automaton::retain`].
    pub fn lazy(rules: &RuleSet, max_bytes: usize) -> Automaton {
        let forest = Forest::of(rules);
        Automaton::with(rules, &forest, Tables::Lazy(Box::new(Lazy::new(&forest, max_bytes))))
    }

    /// Its tables, unless it is lazy.
    #[inline]
    pub(super) fn tables(&self) -> Option<&Compressed> {
        if let Tables::Compressed(tables) = &self.tables { Some(tables) } else { None }
    }

    /// The largest tables that [`Automaton::for_steps`] builds.
    pub(super) fn auto_bound(max_bytes: usize) -> usize {
        max_bytes.min(AUTO_MAX_TABLE)
    }

    fn with(rules: &RuleSet, forest: &Forest, tables: Tables) -> Automaton {
        Automaton { rules: rules.clone(), tables, height: forest.max_height(), numbering: 0 }
    }

    /// [`Algorithm::Compressed`] or [`Algorithm::Lazy`].
    pub fn algorithm(&self) -> Algorithm {
        match self.tables {
            Tables::Compressed(_) => Algorithm::Compressed,
            Tables::Lazy(_) => Algorithm::Lazy,
        }
    }

    /// The state of a node with this head, whose children have these states.
    ///
    /// # Panics
    ///
    /// If their number is not the head's arity. It may also panic on another automaton's state.
    #[inline]
    pub fn step(&mut self, head: &Head<'_>, children: &[State]) -> State {
        assert!(head.arity() == children.len(), "wrong number of children for {head:?}");
        match &mut self.tables {
            Tables::Compressed(tables) => tables.step(head, children),
            Tables::Lazy(tables) => tables.step(head, |position| children[position]),
        }
    }

    /// As [`Automaton::step`], asking for each child's state by its position.
    #[inline(always)]
    pub(crate) fn step_with(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        match &self.tables {
            Tables::Compressed(tables) => tables.apply(head, child),
            Tables::Lazy(_) => self.step_lazily(head, child),
        }
    }

    #[inline(never)]
    fn step_lazily(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        let Tables::Lazy(tables) = &mut self.tables else { unreachable!("it is lazy") };
        tables.step(head, child)
    }

    /// Replaces the contents of `states` by the state of each of [`Term::nodes`]. This is quicker
    /// than a call of [`Automaton::step`] for each.
    ///
    /// ```
    /// use matchset::{Automaton, RuleSet, Term};
    ///
    /// let mut automaton = Automaton::new(&"s(s(?n)) -> ?n".parse::<RuleSet>()?);
    /// let mut states = Vec::new();
    /// automaton.label(&"s(s(s(z)))".parse::<Term>()?, &mut states);
    /// assert_eq!((states.len(), automaton.count(&states)), (4, 2));
    /// # Ok::<(), matchset::Error>(())
    /// ```
    pub fn label(&mut self, term: &Term, states: &mut Vec<State>) {
        self.label_unless(term, states, |_| false);
    }

    /// As [`Automaton::label`], but gives up and returns false if lazy tables come to `stop`.
    pub(super) fn label_unless(
        &mut self,
        term: &Term,
        states: &mut Vec<State>,
        stop: fn(&Lazy) -> bool,
    ) -> bool {
        match &mut self.tables {
            Tables::Compressed(tables) => label(&mut &**tables, term, states, |_| false),
            Tables::Lazy(tables) => tables.label(term, states, stop),
        }
    }

    /// The positions in [`RuleSet::rules`] of the rules whose shapes match, ascending.
    #[inline]
    pub fn rules(&self, state: State) -> impl Iterator<Item = usize> {
        self.candidates(state).iter().map(|&rule| rule as usize)
    }

    /// The number of [`Automaton::rules`], summed over some states.
    pub fn count(&self, states: &[State]) -> u64 {
        self.states().total(states)
    }

    pub(crate) fn rule_set(&self) -> &RuleSet {
        &self.rules
    }

    /// [`Automaton::rules`] as they are stored.
    #[inline]
    pub(crate) fn candidates(&self, state: State) -> &[u32] {
        self.states().patterns(state)
    }

    /// The height of the tallest pattern. An edit changes no state further above it than this.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The number of states. A lazy automaton counts those that it holds now.
    pub fn state_count(&self) -> usize {
        self.states().len()
    }

    /// The size of the states and transitions that it holds now, in bytes.
    pub fn table_bytes(&self) -> usize {
        match &self.tables {
            Tables::Compressed(tables) => tables.bytes(),
            Tables::Lazy(tables) => tables.bytes(),
        }
    }

    /// Whether it is time to call [`Automaton::retain`]. Only a lazy automaton fills up.
    ///
    /// Where the states in use pass the bound by themselves, it waits until as many again are new.
    #[inline]
    pub fn is_full(&self) -> bool {
        matches!(&self.tables, Tables::Lazy(tables) if tables.is_full())
    }

    /// Frees a lazy automaton's states but for the `live` ones, which are renumbered in place.
    /// Any other state that the caller has kept is meaningless afterwards.
    pub fn retain<'a>(&mut self, live: impl IntoIterator<Item = &'a mut State>) {
        if let Tables::Lazy(tables) = &mut self.tables {
            tables.retain(live);
            self.numbering += 1;
        }
    }

    /// It changes whenever the states are renumbered.
    #[inline]
    pub(crate) fn numbering(&self) -> u64 {
        self.numbering
    }

    #[inline]
    pub(super) fn states(&self) -> &States {
        match &self.tables {
            Tables::Compressed(tables) => tables.states(),
            Tables::Lazy(tables) => tables.states(),
        }
    }
}

impl fmt::Debug for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Automaton")
            .field("algorithm", &self.algorithm())
            .field("states", &self.state_count())
            .finish_non_exhaustive()
    }
}
