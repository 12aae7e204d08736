//! Applies rules in the caller's own IR until none does.
//!
//! The work list is a walk from the roots that visits operands before their users, and then whatever
//! replaces a node. So all that uses a rewritten node is still to come, and each node's state is one
//! look-up on states that are current. A condition can see more than a node's operands, such as how
//! often it is used, so with conditions the walk is repeated until one changes nothing.

use std::fmt;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::guards::Guards;
use super::values::{Handle, Values};
use crate::error::{Limit, Result};
use crate::matcher::{Automaton, State};
use crate::rules::{Budget, Limits, Rule, RuleSet};
use crate::term::{Head, NumberedTree, Symbol, Tree};

/// A program that an [`Optimizer`] can change. See there for an example.
pub trait Ir: NumberedTree {
    /// The nodes that are wanted for themselves, such as results and stores.
    fn roots(&self) -> impl Iterator<Item = Self::Node>;

    /// Adds a node, or finds an equal one.
    ///
    /// # Errors
    ///
    /// Any, such as an [`Error::host`](crate::Error::host). It ends the job.
    fn build(&mut self, head: &Head<'_>, children: &[Self::Node]) -> Result<Self::Node>;

    /// Makes every use of a node, as a child or a root, a use of another.
    fn replace(&mut self, old: Self::Node, new: Self::Node);

    /// Whether a symbol is one of its operations. On a right side, any other is a function that the
    /// rules compute.
    fn has(&self, symbol: Symbol) -> bool {
        let _ = symbol;
        true
    }
}

/// Rewrites an [`Ir`] in place, operands first, until no rule applies.
///
/// Conditions take the IR [as it is written](crate::MatcherBuilder::as_written), and ask it for its
/// [built-ins](Tree::builtin). A rule does not apply if its right side has a built-in or a function
/// with no result, or comes to the node itself.
///
/// ```
/// use matchset::{Head, Ir, NumberedTree, Optimizer, Result, Symbol, Tree};
///
/// struct Code { nodes: Vec<(Head<'static>, Vec<usize>)>, result: usize }
///
/// impl Tree for Code {
///     type Node = usize;
///     fn head(&self, node: usize) -> Head<'_> { self.nodes[node].0.clone() }
///     fn child(&self, node: usize, index: usize) -> usize { self.nodes[node].1[index] }
/// }
///
/// impl NumberedTree for Code {
///     fn number(&self, node: usize) -> usize { node }
/// }
///
/// impl Ir for Code {
///     fn roots(&self) -> impl Iterator<Item = usize> { [self.result].into_iter() }
///     fn build(&mut self, head: &Head<'_>, children: &[usize]) -> Result<usize> {
///         self.nodes.push((head.clone().into_owned(), children.to_vec()));
///         Ok(self.nodes.len() - 1)
///     }
///     fn replace(&mut self, old: usize, new: usize) {
///         let uses = self.nodes.iter_mut().flat_map(|node| &mut node.1).chain([&mut self.result]);
///         uses.filter(|used| **used == old).for_each(|used| *used = new);
///     }
/// }
///
/// let [x, twice] = [Symbol::new("x", 0), Symbol::new("twice", 1)].map(Head::Symbol);
/// let mut code = Code { nodes: vec![(x, vec![]), (twice, vec![0])], result: 1 };
/// let rules = "twice(?x) -> add(?x, ?x) \n add(?x, ?x) -> shl(?x, 1)".parse()?;
/// assert_eq!(Optimizer::new(&rules)?.optimize(&mut code)?, 2);
/// assert_eq!(matchset::Term::from_tree(&code, code.result).to_string(), "shl(x, 1)");
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Optimizer {
    automaton: Automaton,
    guards: Guards,
}

/// A part of a right side. Its children are earlier parts.
enum Part<N> {
    Old(N),
    New(Head<'static>, SmallVec<[usize; 4]>),
}

/// A node, the rule that applies there, and the rule's right side.
type Rewrite<N> = (N, usize, Vec<Part<N>>);

struct Walk<N> {
    /// Those that are still to come, the last first.
    roots: Vec<N>,
    /// The way down to the node at hand.
    visits: Vec<Visit<N>>,
    /// By node number.
    marks: Vec<Mark>,
}

/// A node, with the next of its operands to enter and the next rule to try.
struct Visit<N> {
    node: N,
    arity: usize,
    operand: usize,
    rule: usize,
}

#[derive(Clone, Copy)]
enum Mark {
    Unseen,
    Seen(State),
    Replaced,
}

impl Optimizer {
    /// An optimiser with the default limits.
    ///
    /// # Errors
    ///
    /// If the rules are not fit for rewriting, or have associative symbols, sequences, defaults or
    /// lazy arguments.
    pub fn new(rules: &RuleSet) -> Result<Optimizer> {
        rules.check_runnable()?;
        rules.check_rigid("an optimiser")?;
        rules.check_eager("an optimiser")?;
        let guards = Guards { is_as_written: true, ..Guards::new(rules, Limits::new()) };
        Ok(Optimizer { automaton: Automaton::for_steps(rules), guards })
    }

    /// The bounds on each later job.
    pub fn set_limits(&mut self, limits: Limits) {
        self.guards.limits = limits;
    }

    /// Rewrites all that the roots use, and returns the number of rewrites.
    ///
    /// # Errors
    ///
    /// If a limit is reached, or the IR fails. The rewrites so far stay.
    pub fn optimize(&mut self, ir: &mut impl Ir) -> Result<u64> {
        self.trace(ir, |_, _, _| {})
    }

    /// As [`Optimizer::optimize`]. `each` is shown the rule, the node and what has replaced it.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn trace<I: Ir>(
        &mut self,
        ir: &mut I,
        mut each: impl FnMut(&Rule, I::Node, I::Node),
    ) -> Result<u64> {
        let (rules, budget) = (self.guards.program.rules.clone(), self.guards.limits.start());
        let (is_guarded, mut rewrites) = (rules.rules().iter().any(Rule::is_guarded), 0);
        loop {
            let (before, mut walk) = (rewrites, Walk::new(ir));
            while let Some((old, rule, parts)) = self.next_rewrite(ir, &mut walk, &budget)? {
                if budget.limits.steps == Some(rewrites) {
                    return Err(Limit::Steps(rewrites).into());
                }
                let new = build(ir, parts)?;
                if new != old {
                    ir.replace(old, new);
                    each(&rules.rules()[rule], old, new);
                    rewrites += 1;
                    walk.visits.pop();
                    walk.marks[ir.number(old)] = Mark::Replaced;
                    walk.enter(ir, new);
                }
                budget.poll()?;
            }
            if rewrites == before || !is_guarded {
                return Ok(rewrites);
            }
        }
    }

    /// Walks up to a rule that applies, and gives the node, the rule and its right side.
    fn next_rewrite<I: Ir>(
        &mut self,
        ir: &I,
        walk: &mut Walk<I::Node>,
        budget: &Budget,
    ) -> Result<Option<Rewrite<I::Node>>> {
        let (automaton, mut search) = (&mut self.automaton, self.guards.search(ir));
        let is_computed = |symbol: Symbol| symbol.is_builtin() || !ir.has(symbol);
        for visited in 1.. {
            budget.poll_after(visited)?;
            let Some(node) = walk.next(ir) else { break };
            if automaton.is_full() {
                automaton.retain(walk.marks.iter_mut().filter_map(Mark::state));
            }
            let mark = |index| walk.marks.get(ir.number(ir.child(node, index)));
            let child = |index| {
                if let Some(&Mark::Seen(state)) = mark(index) { state } else { State::default() }
            };
            let state = automaton.step_with(&ir.head(node), child);
            walk.marks[ir.number(node)] = Mark::Seen(state);
            let next_rule = &mut walk.visits.last_mut().expect("the node is being visited").rule;
            while let Some(rule) =
                search.program.first_runnable(automaton.candidates(state), *next_rule)
            {
                *next_rule = rule + 1;
                if search.run(search.program.clause(rule), node)?
                    && let result = search.result(is_computed)?
                    && let Some(parts) = parts(&search.values, result, is_computed)
                {
                    return Ok(Some((node, rule, parts)));
                }
            }
            walk.visits.pop();
        }
        Ok(None)
    }
}

impl<N: Copy> Walk<N> {
    fn new(ir: &impl Ir<Node = N>) -> Walk<N> {
        let mut roots = Vec::from_iter(ir.roots());
        roots.reverse();
        Walk { roots, visits: Vec::new(), marks: Vec::new() }
    }

    /// The node of the last visit, once all its operands are done.
    fn next(&mut self, ir: &impl Ir<Node = N>) -> Option<N> {
        loop {
            let next = match self.visits.last_mut() {
                Some(visit) if visit.operand == visit.arity => return Some(visit.node),
                Some(visit) => {
                    visit.operand += 1;
                    ir.child(visit.node, visit.operand - 1)
                }
                None => match self.roots.pop()? {
                    root if matches!(self.marks.get(ir.number(root)), Some(Mark::Replaced)) => {
                        continue;
                    }
                    root => root,
                },
            };
            self.enter(ir, next);
        }
    }

    /// Starts a visit, unless the node has had one. An IR that finds equal nodes may bring back one
    /// that was replaced.
    fn enter(&mut self, ir: &impl Ir<Node = N>, node: N) {
        let number = ir.number(node);
        self.marks.resize(self.marks.len().max(number + 1), Mark::Unseen);
        if self.marks[number].state().is_none() {
            self.marks[number] = Mark::Seen(State::default());
            self.visits.push(Visit { node, arity: ir.head(node).arity(), operand: 0, rule: 0 });
        }
    }
}

impl Mark {
    fn state(&mut self) -> Option<&mut State> {
        if let Mark::Seen(state) = self { Some(state) } else { None }
    }
}

/// What has to be built for a right side, unless something in it is still to be computed.
fn parts<T: Tree>(
    values: &Values<'_, T>,
    result: Handle<T::Node>,
    is_computed: impl Fn(Symbol) -> bool,
) -> Option<Vec<Part<T::Node>>> {
    let (mut parts, mut positions, mut pending) = (Vec::new(), FxHashMap::default(), vec![result]);
    while let Some(&handle) = pending.last() {
        let part = match (handle, values.head(handle)) {
            (Handle::Subject(node), _) => Part::Old(node),
            (_, Head::Symbol(symbol)) if is_computed(symbol) => return None,
            (_, head) => {
                let children = (0..head.arity()).map(|index| values.child(handle, index));
                if let Some(child) = children.clone().find(|child| !positions.contains_key(child)) {
                    pending.push(child);
                    continue;
                }
                Part::New(head.into_owned(), children.map(|child| positions[&child]).collect())
            }
        };
        positions.insert(handle, parts.len());
        parts.push(part);
        pending.pop();
    }
    Some(parts)
}

fn build<I: Ir>(ir: &mut I, parts: Vec<Part<I::Node>>) -> Result<I::Node> {
    let mut nodes = SmallVec::<[I::Node; 8]>::new();
    for part in parts {
        nodes.push(match part {
            Part::Old(node) => node,
            Part::New(head, children) => ir.build(
                &head,
                &children.iter().map(|&at| nodes[at]).collect::<SmallVec<[_; 4]>>(),
            )?,
        });
    }
    Ok(nodes[nodes.len() - 1])
}

impl fmt::Debug for Optimizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Optimizer").finish_non_exhaustive()
    }
}
