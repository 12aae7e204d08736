//! Rules that never end under `innermost`, shown in one of two ways.
//!
//! A rule may make a call that another is sure to rewrite, whatever its variables stand for. A cycle
//! of those is a proof, even if the term grows. Otherwise each rule that may lead back to its own
//! symbol is run for a few steps on its pattern, in case some call comes to itself.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::finding::{Finding, Problem};
use super::samples::Used;
use super::store::{Id, Top};
use super::system::System;
use super::unify::Substitution;
use crate::error::Result;
use crate::explain::{Guard, Site, calls};
use crate::program::Program;
use crate::rules::Operation;
use crate::term::{Kind, NodeId, Subterm, Symbol, Term};

/// A rule, the call that it rewrites, and one that it makes.
struct Link {
    rule: usize,
    terms: [Term; 2],
    guard: Option<Guard>,
}

/// The less, the more surely a recursion there is a mistake.
fn excuse(guard: Option<Guard>) -> u8 {
    match guard {
        None => 0,
        Some(Guard::Choice(..)) => 1,
        Some(Guard::Data(..)) => 2,
    }
}

/// The component of each node.
fn components<E>(graph: &DiGraph<(), E>) -> Vec<usize> {
    let mut numbers = vec![0; graph.node_count()];
    for (number, component) in kosaraju_scc(graph).into_iter().enumerate() {
        component.into_iter().for_each(|node| numbers[node.index()] = number);
    }
    numbers
}

impl System<'_> {
    /// No statement is in two of them.
    pub fn loops(&mut self) -> Result<Vec<Finding>> {
        let program = self.runner.program();
        let recursions = recursions(&program);
        let (mut cycles, mut taken) =
            (self.sure_cycles(&program, &recursions)?, FxHashSet::default());
        let mut is_new = |this: &Self, cycle: &[Link]| {
            let statements = cycle.iter().map(|link| this.statement(link.rule));
            let is_new = statements.clone().all(|statement| !taken.contains(&statement));
            taken.extend(statements.filter(|_| is_new));
            is_new
        };
        cycles.retain(|cycle| is_new(self, cycle));
        for rule in (0..recursions.len()).filter(|&rule| !recursions[rule].is_empty()) {
            self.budget.poll()?;
            cycles.extend(self.circle(&program, rule).filter(|cycle| is_new(self, cycle)));
        }
        let guard = |cycle: &[Link]| {
            let guards = cycle.iter().filter_map(|link| link.guard);
            guards.min_by_key(|&guard| excuse(Some(guard)))
        };
        // Rules with endless data are meant for `outermost`, where a choice is lazy too.
        let is_lazy = cycles.iter().any(|cycle| matches!(guard(cycle), Some(Guard::Data(..))));
        let findings = cycles.into_iter().map(|cycle| {
            let problem = match guard(&cycle) {
                None => Problem::Loop,
                Some(Guard::Choice(..)) if !is_lazy => Problem::EagerRecursion,
                Some(_) => Problem::NeedsLaziness,
            };
            let finding = self.finding(problem, cycle.iter().map(|link| link.rule));
            Finding {
                symbols: Vec::from_iter(guard(&cycle).map(Guard::symbol)),
                remedy: guard(&cycle).map(|guard| guard.remedy(&program)),
                term: Some(cycle[0].terms[0].clone()),
                steps: cycle.into_iter().map(|link| link.terms).collect(),
                ..finding
            }
        });
        Ok(findings.collect())
    }

    /// A shortest one through the first equation of each component, those with no excuse first.
    fn sure_cycles(
        &mut self,
        program: &Program,
        recursions: &[Vec<Site<'_>>],
    ) -> Result<Vec<Vec<Link>>> {
        let mut all = DiGraph::<(), &Site<'_>>::new();
        self.equations.iter().for_each(|_| _ = all.add_node(()));
        for from in 0..self.equations.len() {
            let equation = &self.equations[from];
            let (rule, is_sure) = (equation.rule, equation.tests.is_empty() && !equation.is_void);
            for site in recursions[rule].iter().filter(|_| is_sure) {
                self.budget.poll()?;
                if let Some(to) = self.sure_taker(program, from, site) {
                    all.add_edge(NodeIndex::new(from), NodeIndex::new(to), site);
                }
            }
        }
        let mut cycles = Vec::new();
        for most in 0..=2 {
            let graph = all.filter_map(
                |_, ()| Some(()),
                |_, &site| (excuse(site.guard) <= most).then_some(site),
            );
            let (components, mut done) = (components(&graph), FxHashSet::default());
            for start in graph.node_indices().filter(|node| done.insert(components[node.index()])) {
                let (mut reached, mut queue) = (FxHashMap::default(), VecDeque::from([start]));
                while let Some(node) = queue.pop_front().filter(|_| !reached.contains_key(&start)) {
                    for edge in graph.edges(node) {
                        let to = edge.target();
                        if components[to.index()] == components[start.index()]
                            && !reached.contains_key(&to)
                        {
                            reached.insert(to, (node, *edge.weight()));
                            queue.push_back(to);
                        }
                    }
                }
                let back =
                    |&&(node, _): &&(NodeIndex, _)| reached.get(&node).filter(|_| node != start);
                let links = std::iter::successors(reached.get(&start), back).map(|(node, site)| {
                    let equation = &self.equations[node.index()];
                    let terms = [self.store.export(equation.left), site.term.to_term()];
                    Link { rule: equation.rule, terms, guard: site.guard }
                });
                let mut cycle = Vec::from_iter(links);
                cycle.reverse();
                cycles.extend((!cycle.is_empty()).then_some(cycle));
            }
        }
        Ok(cycles)
    }

    /// The equation that rewrites every instance of a call in another's result.
    fn sure_taker(&mut self, program: &Program, from: usize, site: &Site<'_>) -> Option<usize> {
        let callee = program.operator(site.callee);
        if callee.builtin.is_some() || callee.flexible.is_some() {
            return None;
        }
        let mark = self.store.mark();
        let call = self.evaluated(program, from, site.term);
        let groups = self.groups.candidates(&self.store, call).into_iter();
        let unifies =
            |(shape, _): &(Id, _)| Substitution::unifying(&self.store, *shape, call).is_some();
        let taker = { groups }.find(unifies).and_then(|(shape, group)| {
            let equation = &self.equations[group.members[0]];
            let mut earlier = callee.rules.iter().take_while(|&&rule| rule < equation.rule);
            let is_sure = equation.tests.is_empty()
                && Substitution::default().matches(&self.store, shape, call)
                && earlier.all(|&rule| self.is_whole(rule) && !self.origin.is_flexible[rule]);
            is_sure.then_some(group.members[0])
        });
        self.store.forget(mark);
        taker
    }

    /// What is known of a call in an equation's result once its arguments are normal.
    fn evaluated(&mut self, program: &Program, equation: usize, call: Subterm<'_>) -> Id {
        let equation = &self.equations[equation];
        let (rule, store) = (&self.rules.rules()[equation.rule], &mut self.store);
        // A lazy argument stays as it is written, and so has no kind.
        let mut symbols = rule.right().symbols();
        let is_eager = !self.rules.has_lazy()
            || symbols.all(|symbol| self.rules.parts().lazy_arguments(symbol).is_empty());
        let (mut done, mut pending) = (FxHashMap::<NodeId, Id>::default(), vec![(call, false)]);
        while let Some((node, is_entered)) = pending.pop() {
            let symbol = node.symbol();
            let is_call = symbol.is_some_and(|s| program.defined(s).is_some() || s.is_connective());
            let is_arithmetic = symbol.and_then(Operation::of).is_some_and(|operation| {
                use Operation::{Add, Mul, Neg, Sub};
                matches!(operation, Add | Sub | Mul | Neg)
            });
            let is_opaque = is_call && node.id() != call.id();
            if !is_entered && (!is_opaque || is_arithmetic) {
                pending.extend((!done.contains_key(&node.id())).then_some((node, true)));
                let children = node.children().filter(|child| !done.contains_key(&child.id()));
                pending.extend(children.map(|child| (child, false)));
                continue;
            }
            let children = node.children().filter_map(|child| done.get(&child.id()).copied());
            let children = Vec::from_iter(children);
            let id = match symbol.and_then(|symbol| rule.slot(symbol)) {
                Some(slot) => equation.variables[slot],
                None if is_opaque => {
                    let is_int = is_arithmetic
                        && is_eager
                        && children.iter().all(|&child| store.is_of(child, Some(Kind::Int)));
                    store.variable(Symbol::variable("_", is_int.then_some(Kind::Int)))
                }
                None => store.add(Top::Fixed(node.head().into_owned()), &children),
            };
            done.insert(node.id(), id);
        }
        done[&call.id()]
    }

    /// The calls that lead from one to itself when a rule's pattern is run, if that is seen soon.
    fn circle(&mut self, program: &Program, rule: usize) -> Option<Vec<Link>> {
        let (mark, store) = (self.store.mark(), &mut self.store);
        let mut variables = FxHashMap::default();
        let pattern = self.rules.rules()[rule].left().fold(|node, children| match node.symbol() {
            Some(symbol) if symbol.is_connective() => {
                children[usize::from(node.as_alias().is_some())]
            }
            Some(symbol) if symbol.is_wildcard() => store.variable(symbol),
            Some(symbol) if symbol.is_variable() => {
                *variables.entry(symbol.name()).or_insert_with(|| store.variable(symbol))
            }
            _ => store.add(Top::Fixed(node.head().into_owned()), children),
        });
        // Where constructors are declared, a circle of unknowns may be one of stuck terms only.
        let is_typed = self.samples.constructors.iter().any(|sort| !sort.is_empty());
        let is_fair = !is_typed || store.is_ground(pattern);
        let start =
            self.samples.generic(store, pattern, &mut Default::default(), &mut Used::default());
        let start = store.export(start);
        store.forget(mark);
        let witness = is_fair.then(|| self.runner.watch(&self.rules.parts().flatten(&start)))??;
        // So may one that needs a helper, whose default takes an unknown for the end of a list.
        let circle = Some(witness.circle()).filter(|_| !witness.saw_other_rules())?;
        let next = circle.iter().cycle().skip(1);
        let links = circle.iter().zip(next).map(|(call, next)| {
            let (rule, from, to) = (call.rule?, call.term.clone()?, next.term.clone()?);
            let callee = program.defined(to.root().symbol()?);
            let sites = calls(program, &self.rules.rules()[rule]).into_iter();
            let guards = sites.filter(|site| Some(site.callee) == callee).map(|site| site.guard);
            let guard = guards.min_by_key(|&guard| excuse(guard)).flatten();
            Some(Link { rule, terms: [from, to], guard })
        });
        links.collect::<Option<Vec<_>>>().filter(|links| !links.is_empty())
    }
}

/// By rule, the calls that may lead back to its head. One that cannot be run has none.
fn recursions(program: &Program) -> Vec<Vec<Site<'_>>> {
    let mut graph = DiGraph::<(), ()>::new();
    program.operators().for_each(|_| _ = graph.add_node(()));
    let mut all = Vec::new();
    for (index, rule) in program.rules.rules().iter().enumerate() {
        let head = program.head(index).filter(|_| rule.unbound().is_none());
        all.push(head.map(|_| calls(program, rule)).unwrap_or_default());
        for (head, site) in head.iter().cycle().zip(&all[index]) {
            graph.add_edge(NodeIndex::new(*head), NodeIndex::new(site.callee), ());
        }
    }
    let components = components(&graph);
    for (index, sites) in all.iter_mut().enumerate() {
        let own = program.head(index).map(|head| components[head]);
        sites.retain(|site| Some(components[site.callee]) == own);
    }
    all
}
