//! What both strategies work with: the graph, its states, the limits and the trace.

use std::borrow::Cow;

use super::graph::{Edge, Graph, MAX_BYTES, Node};
use super::states::States;
use super::step::{Site, Step, Trace};
use crate::error::{Error, Limit, Result};
use crate::explain::Witness;
use crate::program::{Arguments, Key, Memo, OperatorId, Program, Sight};
use crate::rules::{Budget, RuleStats};
use crate::term::Symbol;

/// How many moves are made between two looks at the limits.
const MOVES_PER_CHECK: u64 = 32;

/// Which redex is rewritten next. At any node, the first rule that applies is the one used.
///
/// ```
/// use matchset::{Rewriter, Strategy};
///
/// let rules = "first(?x, _) -> ?x \n spin -> spin".parse()?;
/// let mut lazy = Rewriter::builder().strategy(Strategy::Outermost).build(&rules)?;
/// assert_eq!(lazy.normalize(&"first(a, spin)".parse()?)?.to_string(), "a");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Arguments are normalised, left to right, before a rule is tried on their parent.
    #[default]
    Innermost,
    /// Lazy and fair. An argument is evaluated when a rule needs it, and once however often it is
    /// copied. In an orthogonal system this finds the normal form whenever there is one.
    Outermost,
}

/// The work on one term. An error leaves nothing to clean up: it is dropped.
pub(crate) struct Reduction<'a> {
    pub program: &'a Program,
    pub states: &'a mut States,
    pub graph: Graph,
    /// Its results are holds.
    pub memo: Memo<Edge>,
    pub budget: Budget,
    /// How many moves the strategy has made, rewrites or not.
    pub moves: u64,
    /// Passing this counts as reaching the step limit. Conditions can make moves without rewrites.
    pub max_moves: u64,
    pub steps: Steps<'a>,
    /// How many there were when a witness came.
    pub transitions: Option<u64>,
}

/// Counts rewrites, and shows them to the trace.
pub(crate) struct Steps<'a> {
    pub trace: Trace<'a>,
    /// For this term, and for all.
    pub count: u64,
    pub total: &'a mut u64,
    pub limit: Option<u64>,
    /// By rule. Only a rule with conditions is tried apart from firing.
    pub profile: Option<&'a mut [RuleStats]>,
    /// Whether the first limit only brings a witness, before whom the run goes on for a little.
    pub explains: bool,
    pub witness: Option<Box<Witness>>,
    /// Whether there is a trace, a profile or a witness.
    pub is_watched: bool,
}

impl Reduction<'_> {
    /// Counts a move, and tells whether it is time to [`Reduction::check`].
    #[inline]
    pub fn tick(&mut self) -> bool {
        self.moves += 1;
        self.moves.is_multiple_of(MOVES_PER_CHECK)
    }

    /// Checks the limits, given the size of the strategy's stack and how deeply its calls nest.
    pub fn check(&mut self, stack_bytes: usize, depth: usize) -> Result<(), Limit> {
        self.states.make_room(&mut self.graph);
        if self.program.rules.has_memo() {
            self.forget_if_full(stack_bytes);
        }
        self.check_memory(stack_bytes)?;
        self.steps.witness.as_mut().map_or(Ok(()), |witness| witness.spend())?;
        self.check_time(depth).or_else(|limit| self.stop(limit, stack_bytes))
    }

    fn check_time(&self, depth: usize) -> Result<(), Limit> {
        self.budget.poll()?;
        self.budget.limits.check_nesting(depth)?;
        match self.moves > self.max_moves {
            true => Err(Limit::Steps(self.steps.limit.unwrap_or(self.steps.count))),
            false => Ok(()),
        }
    }

    #[inline]
    pub fn check_memory(&mut self, stack_bytes: usize) -> Result<(), Limit> {
        let most = self.budget.limits.memory().min(MAX_BYTES);
        let table = self.memo.bytes() + self.graph.numbers.bytes();
        let held = self.graph.bytes() + table + stack_bytes + 2 * self.states.needed_bytes;
        if held > most { self.stop(Limit::Memory(most), held) } else { Ok(()) }
    }

    /// Counts a rewrite, unless that would pass the limit.
    #[inline(always)]
    pub fn count(&mut self) -> Result<(), Limit> {
        if self.steps.limit == Some(self.steps.count) {
            return self.overrun();
        }
        self.steps.count += 1;
        *self.steps.total += 1;
        Ok(())
    }

    #[cold]
    fn overrun(&mut self) -> Result<(), Limit> {
        match self.steps.witness {
            Some(_) => Ok(()),
            None => self.stop(Limit::Steps(self.steps.count), 0),
        }
    }

    /// Takes a limit that was met, with at least so many bytes held. The second is final.
    #[cold]
    fn stop(&mut self, limit: Limit, bytes: usize) -> Result<(), Limit> {
        if !self.steps.explains || self.steps.witness.is_some() {
            return Err(limit);
        }
        self.watch(Witness::new(limit.into()));
        self.budget =
            Witness::limits(&self.budget.limits, bytes.max(self.budget.limits.memory())).start();
        Ok(())
    }

    /// From here on only the witness is shown the steps, and none is counted.
    pub fn watch(&mut self, witness: Witness) {
        let steps = &mut self.steps;
        (steps.trace, steps.profile, steps.limit) = (None, None, Some(steps.count));
        (steps.witness, steps.is_watched) = (Some(witness.into()), true);
        self.transitions = Some(self.states.transitions);
    }

    /// Fails if a limit has been met that is to be explained.
    pub fn check_running(&self) -> Result<(), Limit> {
        if self.steps.explains && self.steps.witness.is_some() {
            Err(Limit::Interrupted)
        } else {
            Ok(())
        }
    }

    /// The witness to an error, if errors are explained.
    pub fn witness(&mut self, error: &Error) -> Option<&mut Witness> {
        let new = || Witness::new(error.clone()).into();
        self.steps.explains.then(|| &mut **self.steps.witness.get_or_insert_with(new))
    }

    #[inline(never)]
    pub fn see(&mut self, sight: Sight<'_, Node>) -> Result<(), Limit> {
        match (&mut self.steps.profile, sight) {
            (Some(profile), Sight::Try { rule, .. }) => profile[rule].tried += 1,
            (Some(profile), Sight::Fire { rule, .. }) => profile[rule].fired += 1,
            _ => {}
        }
        self.steps.witness.as_mut().map_or(Ok(()), |witness| witness.see(&self.graph, sight))
    }

    /// That of a call whose arguments are normal.
    pub fn key(&mut self, operator: OperatorId, nodes: &[Node]) -> Result<Key> {
        let mut numbers = std::mem::take(&mut self.graph.numbers);
        let arguments =
            Arguments { tree: &self.graph, nodes, numbers: &mut numbers, is_unique: |_| false };
        let key = self.memo.key(operator, arguments, &self.budget);
        self.graph.numbers = numbers;
        key
    }

    pub fn forget_if_full(&mut self, stack_bytes: usize) {
        let Reduction { memo, graph, budget, .. } = self;
        let held = graph.live_bytes() + graph.numbers.bytes() + stack_bytes;
        memo.make_room(budget.limits.memory().min(MAX_BYTES), held, |hold| graph.release(hold));
    }

    /// Counts a return to a choice as a move.
    pub fn backtrack(&mut self) -> Result<(), Limit> {
        if self.tick() { self.check(0, 0) } else { Ok(()) }
    }
}

impl Steps<'_> {
    /// Shows the trace the latest application of a rule, or else of the built-in or the `memo` of
    /// this symbol.
    pub(super) fn show(&mut self, program: &Program, rule: Result<usize, Symbol>, site: &dyn Site) {
        let Some(trace) = &mut self.trace else { return };
        let name = match rule {
            Ok(rule) => Cow::Borrowed(program.rules.rules()[rule].name()),
            Err(builtin) if builtin.is_builtin() => format!("${}", builtin.name()).into(),
            Err(_) => "memo".into(),
        };
        trace(&Step { number: self.count, rule: &name, site });
    }
}
