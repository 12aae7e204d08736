//! Decides whether a rule whose shape matches applies, in a tree that is not being rewritten.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::direct::Direct;
use super::graph::{Edge, Node};
use super::innermost::Innermost;
use super::machine::Machine;
use super::screen::Screen;
use super::trial::{Progress, Trial};
use super::{Incremental, Stats, Strategy};
use crate::error::Result;
use crate::matcher::Automaton;
use crate::rules::{Limits, RuleSet};
use crate::term::{Head, NodeId, Symbol, Term, Tree};

/// What it takes to test a rule set's repeated variables and conditions.
#[derive(Clone)]
pub(super) struct Guards {
    pub rules: RuleSet,
    /// Only where some rule has a condition.
    rewriter: Option<Incremental>,
    /// By variant.
    screens: Arc<[Screen]>,
    /// By rule, and how many built-ins those have applied.
    direct: Arc<[Option<Direct>]>,
    applied: u64,
    limits: Limits,
}

impl Guards {
    pub fn new(rules: &RuleSet, limits: Limits, automaton: impl FnOnce() -> Automaton) -> Guards {
        let has_conditions = rules.rules().iter().any(|rule| !rule.conditions().is_empty());
        let rewriter =
            has_conditions.then(|| Incremental::unchecked(rules, automaton(), Strategy::Innermost));
        Guards {
            rules: rules.clone(),
            rewriter,
            screens: rules.variants().iter().map(|variant| Screen::new(rules, variant)).collect(),
            direct: Direct::all(rules).into(),
            applied: 0,
            limits,
        }
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The work that conditions have taken.
    pub fn stats(&self) -> Stats {
        let stats = self.rewriter.as_ref().map(Incremental::stats).unwrap_or_default();
        Stats { rewrites: stats.rewrites + self.applied, ..stats }
    }

    /// Starts on one tree. The limits are for all that the judge is asked.
    pub fn judge<'a, T: Tree>(&'a mut self, tree: &'a T) -> Judge<'a, T> {
        let machine = self.rewriter.as_mut().map(|rewriter| rewriter.machine(&self.limits));
        let (innermost, copies, bindings, kept) = Default::default();
        let (direct, applied, limits) = (&self.direct, &mut self.applied, &self.limits);
        Judge {
            rules: &self.rules,
            screens: &self.screens,
            direct,
            applied,
            limits,
            tree,
            machine,
            innermost,
            copies,
            bindings,
            kept,
        }
    }
}

/// Conditions are evaluated on copies of the subterms that they read. Each is copied and normalised
/// once, so a condition at every node of a deep term takes linear time.
pub(super) struct Judge<'a, T: Tree> {
    rules: &'a RuleSet,
    screens: &'a [Screen],
    direct: &'a [Option<Direct>],
    applied: &'a mut u64,
    limits: &'a Limits,
    tree: &'a T,
    machine: Option<Machine<'a>>,
    innermost: Innermost,
    copies: FxHashMap<T::Node, Edge>,
    bindings: Vec<T::Node>,
    /// Values that conditions have bound.
    kept: Vec<Edge>,
}

/// Whether the values that a rule's conditions bind are wanted afterwards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keep {
    Nothing,
    Values,
}

impl<T: Tree> Judge<'_, T> {
    /// Whether a variant applies at a node where its shape matches.
    #[inline(always)]
    pub fn applies(&mut self, variant: u32, node: T::Node, keep: Keep) -> Result<bool> {
        let screen = self.screens[variant as usize];
        if !screen.passes(self.tree, node) {
            return Ok(false);
        }
        if screen.is_enough { Ok(true) } else { self.guards_hold(variant, node, keep) }
    }

    #[inline(never)]
    fn guards_hold(&mut self, variant: u32, node: T::Node, keep: Keep) -> Result<bool> {
        let shape = &self.rules.variants()[variant as usize];
        self.bindings.clear();
        if shape.binder.bind(self.tree, node, &mut self.bindings).is_err() {
            return Ok(false);
        }
        if self.rules.rules()[shape.rule].conditions().is_empty() {
            return Ok(true);
        }
        self.conditions_hold(variant, node, keep)
    }

    fn conditions_hold(&mut self, variant: u32, node: T::Node, keep: Keep) -> Result<bool> {
        if let Some(direct) = &self.direct[self.rules.variants()[variant as usize].rule]
            && let Some((holds, applied)) = direct.holds(self.tree, &self.bindings, self.limits)?
        {
            *self.applied += applied;
            return Ok(holds);
        }
        let Some(machine) = &mut self.machine else { return Ok(true) };
        let plan = machine.program.plan(variant);
        plan.gather(self.tree, node, &mut self.bindings);
        machine.values.clear();
        for (&binding, &is_tested) in self.bindings.iter().zip(&plan.is_tested) {
            let copy = is_tested.then(|| copy(machine, &mut self.copies, self.tree, binding));
            machine.values.push(copy.unwrap_or(Node::UNUSED));
        }
        machine.check(self.copies.len() * size_of::<(T::Node, Edge)>(), 0)?;
        let mut trial = Trial::begin(machine, variant);
        let holds = loop {
            match trial.advance(machine)? {
                Progress::Needs(edge) => self.innermost.normalize(machine, edge, &mut None)?,
                Progress::Holds => break true,
                Progress::Fails => break false,
            }
        };
        if holds && keep == Keep::Values {
            let values = plan.slots[plan.variables..].iter().map(|&slot| machine.values[slot]);
            self.kept.extend(values.map(|value| machine.graph.hold(value)));
        }
        machine.release_from(trial.base);
        Ok(holds)
    }

    /// How many values have been kept so far.
    pub fn kept(&self) -> usize {
        self.kept.len()
    }

    /// The values that were kept, in order, as nodes of one term in which they share subterms.
    pub fn into_values(self) -> Option<(Term, Vec<NodeId>)> {
        let (last, others) = self.kept.split_last()?;
        let mut graph = self.machine?.graph;
        let pair = Head::Symbol(Symbol::new("values", 2));
        let list = others
            .iter()
            .rev()
            .fold(graph.target(*last), |rest, &hold| graph.add(&pair, [graph.target(hold), rest]));
        let term = Term::from_tree(&graph, list);
        let (mut nodes, mut rest) = (Vec::new(), term.root().id());
        for _ in others {
            nodes.push(term.child(rest, 0));
            rest = term.child(rest, 1);
        }
        nodes.push(rest);
        Some((term, nodes))
    }
}

/// The machine's copy of a subterm, which is made now unless there is one.
fn copy<T: Tree>(
    machine: &mut Machine<'_>,
    copies: &mut FxHashMap<T::Node, Edge>,
    tree: &T,
    root: T::Node,
) -> Node {
    let mut pending: SmallVec<[_; 16]> = smallvec::smallvec![(root, false)];
    while let Some((node, entered)) = pending.pop() {
        let head = tree.head(node);
        let children = (0..head.arity()).map(|index| tree.child(node, index));
        if entered {
            let children = children.map(|child| machine.graph.target(copies[&child]));
            let children: SmallVec<[Node; 4]> = children.collect();
            let copy = machine.add(&head, &children);
            copies.insert(node, machine.graph.hold(copy));
        } else if !copies.contains_key(&node) {
            pending.push((node, true));
            pending.extend(children.map(|child| (child, false)));
        }
    }
    machine.graph.target(copies[&root])
}

/// Offers candidates to `applies` in order, but none after it has accepted one of the same rule.
#[inline]
pub(super) fn first_of_each_rule(
    rules: &RuleSet,
    candidates: &[u32],
    mut applies: impl FnMut(u32) -> Result<bool>,
) -> Result<()> {
    let mut matched = None;
    for &variant in candidates {
        let rule = || rules.variants()[variant as usize].rule;
        if matched.is_none_or(|matched| matched != rule()) && applies(variant)? {
            matched = Some(rule());
        }
    }
    Ok(())
}
