//! What each operator needs of its arguments, what it gives, and what it costs.

use super::demand::Demand;
use super::selectors::{self, Selectors};
use crate::compile::layout::Layout;
use crate::compile::lower::bisect;
use crate::compile::lower::decide::{self, Decision, Graph};
use crate::compile::lower::expr::{Expr, ExprId, Exprs};
use crate::compile::lower::row::{self, Row};
use crate::compile::lower::target::Target;
use crate::compile::module::{LARGEST_OPERATOR, size};
use crate::compile::postorder::postorder;
use crate::program::{Operator, OperatorId, Program};
use crate::term::{Kind, Subterm, Symbol};

/// A function is written by recursion on its expressions.
const DEEPEST: usize = 200;
/// The most expressions that a call may compute when it is made in place of a thunk.
const MOST_SPECULATED: usize = 256;

/// A bit for each of the first arguments.
type Arguments = u64;

pub struct Definition {
    pub exprs: Exprs,
    pub rows: Vec<Row>,
    pub graph: Graph,
    /// By argument, whether it comes in head normal form.
    pub evaluated: Vec<bool>,
}

pub struct Analysis {
    /// By operator. None if it or one that it may call cannot be compiled.
    pub definitions: Vec<Option<Definition>>,
    pub selectors: Selectors,
    /// Those arguments that are evaluated whenever the result is.
    strict: Vec<Arguments>,
    /// Whether its result is never a thunk, unless it is interrupted.
    pub gives_value: Vec<bool>,
    /// A bound on its work, if that is small and forces nothing.
    pub cost: Vec<Option<usize>>,
    is_builtin: Vec<bool>,
}

impl Definition {
    fn new(
        target: &Target,
        operator: Option<OperatorId>,
        (exprs, rows): (Exprs, Vec<Row>),
        evaluated: Vec<bool>,
    ) -> Option<Definition> {
        let layout = &target.layout;
        let demand = Demand { operator, rows: &rows, exprs: &exprs, layout };
        let known = (0..).zip(&evaluated).filter(|(_, is_so)| **is_so).map(|(at, _)| at).collect();
        let mut graph =
            decide::on_demand(&rows, &exprs, layout.first_thunk, known, &|all, known| {
                demand.choose(all, known)
            })?;
        bisect::bisect(&mut graph.decisions, &exprs, layout);
        Some(Definition { exprs, rows, graph, evaluated })
    }

    pub fn of_term(
        target: &Target,
        analysis: &Analysis,
        mut exprs: Exprs,
        root: ExprId,
        evaluated: Vec<bool>,
    ) -> Option<Definition> {
        let mut rows = selectors::inline(&analysis.selectors, &mut exprs, vec![Row::new(root)]);
        rows.push(Row::stuck(root));
        Definition::new(target, None, (exprs, rows), evaluated)
    }

    fn callees(&self) -> impl Iterator<Item = OperatorId> {
        self.exprs
            .iter()
            .filter_map(|expr| if let Expr::Call(id, _) = expr { Some(*id) } else { None })
    }

    /// The rows that it can come to, but for those that are stuck.
    fn results(&self) -> impl Iterator<Item = ExprId> {
        self.rows.iter().filter(|row| !row.is_stuck).map(|row| row.result)
    }
}

impl Analysis {
    /// None if some symbol has no state.
    pub fn new(target: &Target) -> Option<Analysis> {
        let program = &*target.program;
        let count = program.operators().len();
        let has_defined_constants =
            program.operators().any(|o| o.symbol.arity() == 0 && o.is_defined());
        let read = |(id, operator): (OperatorId, &Operator)| {
            let mut exprs = Exprs::new(operator.symbol.arity());
            is_translated(program, operator, has_defined_constants).then_some(())?;
            let rows = match operator.builtin {
                Some(_) => vec![Row::stuck(exprs.add(Expr::Primitive(Default::default())))],
                None => row::rows(target, &mut exprs, id)?,
            };
            (exprs.depth() <= DEEPEST).then_some((exprs, rows))
        };
        target.layout.has_room().then_some(())?;
        let read = Vec::from_iter(program.operators().enumerate().map(read));
        // Code that counts takes the steps that the rules spell out.
        let selectors =
            read.iter().enumerate().filter(|_| !target.counts).filter_map(|(id, read)| {
                let read = read.as_ref().filter(|_| program.operator(id).builtin.is_none())?;
                selectors::is_selector(&read.0, &read.1).then(|| (id, read.clone()))
            });
        let selectors = selectors.collect();
        let definitions = read.into_iter().enumerate().map(|(id, read)| {
            let (mut exprs, rows) = read?;
            let rows = selectors::inline(&selectors, &mut exprs, rows);
            let evaluated = vec![false; program.operator(id).symbol.arity()];
            Definition::new(target, Some(id), (exprs, rows), evaluated)
        });
        let mut analysis = Analysis {
            definitions: definitions.collect(),
            selectors,
            strict: vec![Arguments::MAX; count],
            gives_value: vec![true; count],
            cost: vec![None; count],
            is_builtin: program.operators().map(|operator| operator.builtin.is_some()).collect(),
        };
        analysis.settle(|all, id| {
            let strict = all.definitions[id].as_ref().map_or(0, |own| all.strict_in(own));
            std::mem::replace(&mut all.strict[id], strict) != strict
        });
        for id in 0..count {
            analysis.definitions[id] = analysis.definitions[id].take().and_then(|own| {
                let evaluated = (0..own.evaluated.len()).map(|at| analysis.is_strict(id, at));
                Definition::new(target, Some(id), (own.exprs, own.rows), evaluated.collect())
            });
        }
        analysis.settle(|all, id| {
            let is_missing = |callee: OperatorId| all.definitions[callee].is_none();
            let is_lost =
                all.definitions[id].as_ref().is_some_and(|own| own.callees().any(is_missing));
            all.definitions[id].take_if(|_| is_lost).is_some()
        });
        analysis.settle(|all, id| {
            let own = all.definitions[id].as_ref();
            let is_so =
                own.is_some_and(|own| own.results().all(|result| all.is_value(own, result)));
            std::mem::replace(&mut all.gives_value[id], is_so) != is_so
        });
        analysis.settle(|all, id| {
            let own = all.definitions[id].as_ref().filter(|_| !all.is_builtin[id]);
            let cost = own.and_then(|own| all.cost_of(own, &target.layout));
            std::mem::replace(&mut all.cost[id], cost) != cost
        });
        Some(analysis)
    }

    pub fn is_strict(&self, operator: OperatorId, argument: usize) -> bool {
        self.is_builtin[operator] || self.strict[operator] & bit(argument) != 0
    }

    pub fn reaches_turns(&self, roots: &[OperatorId]) -> bool {
        let own = |id: OperatorId| self.definitions[id].as_ref();
        let reached = postorder(roots.iter().copied(), |id| Some(own(id)?.callees()));
        let mut decisions =
            reached.into_iter().filter_map(own).flat_map(|own| &own.graph.decisions);
        decisions.any(|decision| matches!(decision, Decision::Force(ways) if ways.len() > 1))
    }

    /// Revises each operator, and again whenever one that it calls has changed.
    fn settle(&mut self, revise: impl Fn(&mut Analysis, OperatorId) -> bool) {
        let count = self.definitions.len();
        let mut callers = vec![Vec::new(); count];
        for (id, own) in self.definitions.iter().enumerate() {
            own.iter().flat_map(Definition::callees).for_each(|callee| callers[callee].push(id));
        }
        let mut pending = std::collections::BTreeSet::from_iter(0..count);
        while let Some(id) = pending.pop_first() {
            if revise(self, id) {
                pending.extend(&callers[id]);
            }
        }
    }

    /// A term that is stuck is normalised in full sooner or later, and so needs all its arguments.
    fn strict_in(&self, Definition { exprs, rows, graph, .. }: &Definition) -> Arguments {
        let mut needs: Vec<Arguments> = Vec::new();
        for expr in exprs.iter() {
            needs.push(match *expr {
                Expr::Argument(index) => bit(index),
                Expr::Call(callee, ref arguments) => {
                    self.strict_among(callee, arguments).fold(0, |all, id| all | needs[id as usize])
                }
                _ => 0,
            });
        }
        let mut below = vec![0; graph.decisions.len()];
        for id in graph.backwards() {
            let of = |expr: &ExprId| needs[*expr as usize];
            below[id] = match &graph.decisions[id] {
                Decision::Apply(row) if rows[*row].is_stuck => Arguments::MAX,
                Decision::Apply(row) => of(&rows[*row].result),
                Decision::Ask(question, cases) => {
                    let after = cases.iter().fold(Arguments::MAX, |all, case| all & below[case.1]);
                    question.operands().iter().map(of).fold(after, |all, more| all | more)
                }
                Decision::Force(ways) => ways
                    .iter()
                    .fold(Arguments::MAX, |all, (at, next)| all & (of(at) | below[*next])),
            };
        }
        below[graph.entry]
    }

    pub fn strict_among(&self, callee: OperatorId, all: &[ExprId]) -> impl Iterator<Item = ExprId> {
        let positions = (0..all.len()).filter(move |&at| self.is_strict(callee, at));
        positions.map(|at| all[at])
    }

    fn is_value(&self, own: &Definition, id: ExprId) -> bool {
        match *own.exprs.get(id) {
            Expr::Argument(index) => own.evaluated[index],
            Expr::Call(callee, _) => {
                self.gives_value[callee] && !self.selectors.contains_key(&callee)
            }
            Expr::Field(..) => false,
            _ => true,
        }
    }

    fn cost_of(&self, own: &Definition, layout: &Layout) -> Option<usize> {
        let mut cost = own.exprs.len();
        for expr in own.exprs.iter() {
            if let Expr::Call(callee, ref arguments) = *expr {
                cost += self.cost[callee].filter(|_| !self.selectors.contains_key(&callee))?;
                self.strict_among(callee, arguments)
                    .all(|id| self.is_value(own, id))
                    .then_some(())?;
            }
        }
        let forces_nothing = own.graph.decisions.iter().all(|decision| match decision {
            Decision::Apply(_) => true,
            Decision::Ask(question, _) => {
                !question.compares_terms(&own.exprs, layout)
                    && question.operands().iter().all(|&id| self.is_value(own, id))
            }
            Decision::Force(_) => false,
        });
        (forces_nothing && cost <= MOST_SPECULATED).then_some(cost)
    }
}

fn bit(argument: usize) -> Arguments {
    if argument < Arguments::BITS as usize { 1 << argument } else { 0 }
}

/// A pattern that can match a redex, or that compares terms as they stand, sees the order of
/// evaluation.
fn is_translated(program: &Program, operator: &Operator, has_defined_constants: bool) -> bool {
    let is_defined = |symbol| program.defined(symbol).is_some();
    let sees_redexes = |symbol: Symbol| {
        is_defined(symbol) || has_defined_constants && symbol.restriction() == Some(Kind::Sym)
    };
    let is_plain = |&rule: &usize| {
        let rule = &program.rules.rules()[rule];
        let tops = rule.left().root().tops();
        let below = tops.iter().flat_map(|(top, _)| top.preorder().skip(1));
        !rule.repeats_a_variable()
            && !rule.terms().skip(1).any(|term| rule.uses_root(term.root()))
            && !below.filter_map(Subterm::symbol).any(sees_redexes)
    };
    let has_defined_truths = [false, true].map(Symbol::truth).into_iter().any(is_defined);
    operator.is_defined()
        && !operator.is_memo
        && size(program, operator) <= LARGEST_OPERATOR
        && (operator.builtin.is_none() || operator.rules.is_empty() && !has_defined_truths)
        && operator.rules.iter().all(is_plain)
}
