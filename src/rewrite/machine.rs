//! What both strategies work with: the graph, building results in it, and the limits.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::Strategy;
use super::graph::{Edge, Graph, MAX_BYTES, Node, Status};
use super::plan::Build;
use super::program::Program;
use super::states::States;
use super::step::{Place, Step, Trace};
use crate::error::{Limit, Result};
use crate::rules::{Budget, Limits};
use crate::term::{Head, Symbol, Term};

/// How many moves are made between two looks at the clock.
const MOVES_PER_POLL: u64 = 64;

/// A rewrite whose result is built, but has not yet taken the place of its redex.
#[derive(Clone, Copy)]
pub(super) struct Rewrite {
    /// The rule's variant, or `None` for the built-in that heads the redex.
    variant: Option<u32>,
    pub redex: Node,
    pub result: Node,
}

/// The work on one term. An error leaves nothing to clean up: the machine is dropped.
pub(super) struct Machine<'a> {
    pub program: &'a Program,
    pub states: &'a mut States,
    pub graph: Graph,
    /// The registers of the rule at hand, good until the graph is next rewritten.
    pub values: Vec<Node>,
    /// The registers of the rules whose conditions are being evaluated.
    pub registers: Vec<Option<Edge>>,
    /// How many moves the strategy has made, rewrites or not.
    pub moves: u64,
    /// Passing this counts as reaching the step limit. Conditions can make moves without rewrites.
    pub max_moves: u64,
    strategy: Strategy,
    limits: &'a Limits,
    budget: Budget,
    max_bytes: usize,
    steps: u64,
    total_steps: &'a mut u64,
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program,
        states: &'a mut States,
        total_steps: &'a mut u64,
        strategy: Strategy,
        limits: &'a Limits,
    ) -> Machine<'a> {
        states.needed_bytes = 0;
        Machine {
            program,
            states,
            graph: Graph::default(),
            values: Vec::new(),
            registers: Vec::new(),
            strategy,
            limits,
            budget: limits.start(),
            max_bytes: limits.memory().min(MAX_BYTES),
            moves: 0,
            max_moves: u64::MAX,
            steps: 0,
            total_steps,
        }
    }

    /// Checks the limits. A strategy calls it at every move, rewrite or not, with the size of its
    /// stack and the number of conditions in progress.
    #[inline]
    pub fn check(&mut self, stack_bytes: usize, trials: usize) -> Result<(), Limit> {
        self.check_memory(stack_bytes)?;
        if self.moves.is_multiple_of(MOVES_PER_POLL) {
            self.budget.poll()?;
            self.limits.check_nesting(trials)?;
            if self.moves > self.max_moves {
                return Err(Limit::Steps(self.limits.steps.unwrap_or(self.steps)));
            }
        }
        self.moves += 1;
        Ok(())
    }

    #[inline]
    fn check_memory(&self, stack_bytes: usize) -> Result<(), Limit> {
        let held = self.graph.bytes() + size_of_val(&self.registers[..]) + stack_bytes;
        if held + 2 * self.states.needed_bytes > self.max_bytes {
            return Err(Limit::Memory(self.max_bytes));
        }
        Ok(())
    }

    /// Adds a copy of a term, and holds it.
    pub fn load(&mut self, term: &Term) -> Result<Edge, Limit> {
        let root = term.try_fold(|node, children| {
            let copy = self.add(&node.head(), children);
            self.check_memory(0).map(|()| copy)
        })?;
        Ok(self.graph.hold(root))
    }

    /// Adds a node with these children.
    pub fn add(&mut self, head: &Head<'_>, children: &[Node]) -> Node {
        let node = self.graph.add(head, children.iter().copied());
        self.introduce(node);
        node
    }

    /// Makes nodes, and appends each to the values.
    #[inline]
    pub fn build(&mut self, builds: &[Build]) {
        for Build { head, arguments } in builds {
            let node =
                self.graph.add(head, arguments.iter().map(|&register| self.values[register]));
            self.introduce(node);
            self.values.push(node);
        }
    }

    /// Builds a variant's right-hand side from the values.
    #[inline]
    pub fn instantiate(&mut self, variant: u32, redex: Node) -> Result<Rewrite> {
        let program = self.program;
        let replacement = program.plan(variant).replacement.as_ref();
        let replacement =
            replacement.map_err(|&unbound| program.unbound_error(variant, unbound))?;
        self.build(&replacement.builds);
        Ok(Rewrite { variant: Some(variant), redex, result: self.values[replacement.result] })
    }

    #[inline]
    pub fn is_builtin(&self, node: Node) -> bool {
        self.graph.symbol(node).is_some_and(|symbol| symbol.is_builtin())
    }

    /// Applies the built-in that heads a node, if one does. The arguments must be normal.
    pub fn compute(&mut self, redex: Node) -> Result<Option<Rewrite>> {
        let builtin = self.graph.symbol(redex).and_then(|head| self.program.rules.builtin(head));
        let Some(builtin) = builtin else { return Ok(None) };
        let arguments: SmallVec<[Node; 4]> = self.graph.children(redex).collect();
        let Some(outcome) = builtin.apply(&self.graph, &arguments, self.limits)? else {
            return Ok(None);
        };
        let head = outcome.into_head();
        Ok(Some(Rewrite { variant: None, redex, result: self.add(&head, &[]) }))
    }

    /// Counts a rewrite against the limit and shows it to the trace.
    #[inline]
    pub fn announce(
        &mut self,
        rewrite: Rewrite,
        place: &dyn Place,
        trace: &mut Trace<'_>,
    ) -> Result<()> {
        if self.limits.steps == Some(self.steps) {
            return Err(Limit::Steps(self.steps).into());
        }
        self.steps += 1;
        *self.total_steps += 1;
        if let Some(trace) = trace {
            let Rewrite { variant, redex, result } = rewrite;
            let rule = match variant {
                Some(variant) => Cow::Borrowed(self.program.rule(variant).name()),
                None => format!("${}", self.graph.symbol(redex).map_or("", Symbol::name)).into(),
            };
            trace(&Step {
                number: self.steps,
                rule: &rule,
                place,
                graph: &self.graph,
                redex,
                result,
            });
        }
        Ok(())
    }

    /// Marks a new node that can never be a redex, and gives it its state.
    ///
    /// `innermost` reads a state only when the node's arguments are normal, and so computes the
    /// others' then: it has no stale states to climb through.
    #[inline]
    fn introduce(&mut self, node: Node) {
        let graph = &mut self.graph;
        if !graph.symbol(node).is_some_and(|symbol| self.program.is_defined(symbol)) {
            let is_normal = graph.unfinished_child(node, 0).is_none();
            graph[node].status = if is_normal { Status::Normal } else { Status::Stable };
        }
        if self.strategy == Strategy::Outermost || graph.is_normal(node) {
            self.states.compute(graph, node);
        }
    }
}
