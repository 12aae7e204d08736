//! A decision graph to blocks. A call is made where its value is sure to be needed, or where that
//! takes less than a thunk would.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::analysis::{Analysis, Definition};
use super::blocks::Blocks;
use super::support::Site;
use super::{Lifted, Translation};
use crate::compile::ir::{BlockId, Exit, Function, FunctionId, Op, Operands};
use crate::compile::lower::decide::{Decision, DecisionId, Graph};
use crate::compile::lower::expr::{Expr, ExprId, ExprIds, Exprs};
use crate::compile::lower::row::Row;
use crate::compile::lower::schedule::{branch, op};
use crate::compile::value::{State, state};
use crate::program::OperatorId;
use crate::rules::{Builtin, Operation};

/// What holds on every path to some point.
#[derive(Clone)]
struct Known {
    computed: BitVec,
    /// Those that are in head normal form, and in normal form.
    evaluated: BitVec,
    normal: BitVec,
    /// Whether starting the function again would lose no work.
    is_fresh: bool,
}

struct Scheduler<'a, 't> {
    translation: &'a mut Translation<'t>,
    analysis: &'t Analysis,
    owner: OperatorId,
    exprs: &'a Exprs,
    /// How many expressions, tests and results have each expression.
    uses: Vec<u32>,
    blocks: Blocks,
    known: Known,
    arriving: FxHashMap<DecisionId, (BlockId, Known)>,
    sites: Vec<Site>,
}

impl Translation<'_> {
    pub(super) fn schedule(
        &mut self,
        id: FunctionId,
        owner: OperatorId,
        own: &Definition,
    ) -> Function {
        let (Definition { exprs, rows, graph, evaluated }, analysis) = (own, self.analysis);
        let is_interruptible =
            self.lazy.has_turns && analysis.cost.get(id).is_none_or(Option::is_none);
        let mut blocks = Blocks::new(exprs.len(), &self.target.layout);
        is_interruptible.then(|| blocks.tick());
        let is_given = |expr: &Expr| matches!(expr, Expr::Argument(_) | Expr::Constant(_));
        let is_value = |expr: &Expr| match *expr {
            Expr::Argument(index) => evaluated[index],
            _ => is_given(expr),
        };
        let known = Known {
            computed: exprs.iter().map(is_given).collect(),
            evaluated: exprs.iter().map(is_value).collect(),
            normal: exprs.iter().map(|expr| matches!(expr, Expr::Constant(_))).collect(),
            is_fresh: true,
        };
        let (uses, arriving, sites) = (uses(exprs, rows), FxHashMap::default(), Vec::new());
        let mut scheduler = Scheduler {
            translation: self,
            analysis,
            owner,
            exprs,
            uses,
            blocks,
            known,
            arriving,
            sites,
        };
        let entry = scheduler.leave_for(graph.entry);
        scheduler.blocks.exit(Exit::Jump(entry));
        let results = certain_results(graph, rows);
        for id in graph.backwards().into_iter().rev() {
            let arrival = scheduler.arriving.remove(&id).expect("what leads to it comes first");
            (scheduler.blocks.current, scheduler.known) = arrival;
            results[id].into_iter().for_each(|result| scheduler.read_fields(result));
            scheduler.decide(&graph.decisions[id], rows);
        }
        let Scheduler { mut blocks, sites, .. } = scheduler;
        if is_interruptible {
            self.add_interruptions(&mut blocks, &sites, (id, evaluated.len(), owner));
        }
        blocks.finish(0, evaluated.len())
    }
}

/// By decision, a rule's result as it is written, if only the tests of its selectors are left.
fn certain_results(graph: &Graph, rows: &[Row]) -> Vec<Option<ExprId>> {
    let mut results = vec![None; graph.decisions.len()];
    for id in graph.backwards() {
        results[id] = match &graph.decisions[id] {
            Decision::Apply(row) => rows[*row].written,
            Decision::Ask(_, cases) => results[cases[0].1]
                .filter(|&first| cases.iter().all(|case| results[case.1] == Some(first))),
            Decision::Force(_) => None,
        };
    }
    results
}

fn uses(exprs: &Exprs, rows: &[Row]) -> Vec<u32> {
    let tested = rows.iter().flat_map(|row| &row.tests).flat_map(|test| test.question.operands());
    let roots = Vec::from_iter(tested.copied().chain(rows.iter().map(|row| row.result)));
    let below = exprs.needed(&roots, |_| true).into_iter().flat_map(|id| exprs.get(id).operands());
    let mut uses = vec![0; exprs.len()];
    roots.iter().chain(below).for_each(|&id| uses[id as usize] += 1);
    uses
}

impl Scheduler<'_, '_> {
    /// The block of a decision that comes next.
    fn leave_for(&mut self, decision: DecisionId) -> BlockId {
        let arrival = || (self.blocks.label(), self.known.clone());
        let (label, known) = self.arriving.entry(decision).or_insert_with(arrival);
        known.computed &= &self.known.computed;
        known.evaluated &= &self.known.evaluated;
        known.normal &= &self.known.normal;
        known.is_fresh &= self.known.is_fresh;
        *label
    }

    fn decide(&mut self, decision: &Decision, rows: &[Row]) {
        match decision {
            Decision::Apply(row) => self.apply(&rows[*row]),
            Decision::Ask(question, cases) => {
                let is_deep = question.compares_terms(self.exprs, &self.translation.target.layout);
                question.operands().iter().for_each(|&id| self.evaluate(id, is_deep));
                let cases =
                    cases.iter().map(|(answers, to)| (answers.clone(), self.leave_for(*to)));
                let exit =
                    branch(*question, cases.collect(), self.exprs, &self.translation.target.layout);
                self.blocks.exit(exit);
            }
            Decision::Force(ways) => {
                ways.iter().for_each(|&(place, _)| self.delay(place));
                let (start, sites) = (self.resumption(), self.sites.len());
                for &(place, next) in ways.iter().filter(|_| ways.len() > 1) {
                    let before = self.known.evaluated.replace(place as usize, true);
                    let next = self.leave_for(next);
                    self.known.evaluated.set(place as usize, before);
                    self.blocks.peek(place, next);
                }
                self.evaluate(ways[0].0, false);
                if let Some(site) = self.sites.get_mut(sites) {
                    (site.resumed, site.rivals) =
                        (start, ways[1..].iter().map(|way| way.0).collect());
                }
                let next = self.leave_for(ways[0].1);
                self.blocks.exit(Exit::Jump(next));
            }
        }
    }

    fn apply(&mut self, row: &Row) {
        let block = &mut self.blocks.all[self.blocks.current];
        (block.rule, block.is_cold) = (row.rule.filter(|_| !row.is_stuck), row.is_stuck);
        if self.translation.target.counts && row.rule.is_some() {
            self.blocks.op(Op::Count { rewrites: 1, transitions: 0 });
            self.known.is_fresh = false;
        }
        self.read_fields(row.result);
        let exit = match self.exprs.get(row.result) {
            Expr::Call(..) if !self.is_computed(row.result) => {
                let (function, arguments) = self.prepare(row.result);
                Exit::TailCall { function, arguments }
            }
            _ => {
                self.delay(row.result);
                Exit::Return(self.exprs.operand(row.result))
            }
        };
        self.blocks.exit(exit);
    }

    /// Doing so early lets go of the matched nodes before any call.
    fn read_fields(&mut self, result: ExprId) {
        let mut fields = self.exprs.needed(&[result], |id| !self.is_computed(id));
        fields.retain(|&id| matches!(self.exprs.get(id), Expr::Field(..)));
        fields.into_iter().for_each(|id| self.delay(id));
    }

    fn is_computed(&self, id: ExprId) -> bool {
        self.known.computed[id as usize]
    }

    fn is_evaluated(&self, id: ExprId) -> bool {
        self.known.evaluated[id as usize]
    }

    fn builtin(&self, operator: OperatorId) -> Option<&Builtin> {
        self.translation.target.program.operator(operator).builtin.as_ref()
    }

    /// Starts a block at which to go on after an interruption, if there is work to keep.
    fn resumption(&mut self) -> Option<BlockId> {
        let label = (!self.known.is_fresh).then(|| self.blocks.label())?;
        self.blocks.enter(label);
        Some(label)
    }

    /// Leaves an expression's head normal form in its register, or with `is_deep` its normal form.
    fn evaluate(&mut self, id: ExprId, is_deep: bool) {
        self.call(id);
        let was_evaluated = self.known.evaluated.replace(id as usize, true);
        if if is_deep { self.known.normal.replace(id as usize, true) } else { was_evaluated } {
            return;
        }
        let (resumed, lazy) = (self.resumption(), &self.translation.lazy);
        let interrupted =
            if is_deep { self.blocks.normalize(id, lazy) } else { self.blocks.force(id, lazy) };
        self.sites.extend(interrupted.map(|interrupted| Site {
            interrupted,
            resumed,
            rivals: Vec::new(),
        }));
    }

    /// Computes an expression whose value is needed.
    fn call(&mut self, id: ExprId) {
        let (&Expr::Call(callee, _), false) = (self.exprs.get(id), self.is_computed(id)) else {
            return self.delay(id);
        };
        let (function, arguments) = self.prepare(id);
        self.blocks.call(id, function, arguments);
        let is_quick = self.builtin(callee).is_some() || self.analysis.cost[callee].is_some();
        let is_value = function == callee
            && self.analysis.gives_value[callee]
            && (is_quick || !self.translation.lazy.has_turns);
        self.known.computed.set(id as usize, true);
        self.known.evaluated.set(id as usize, is_value);
        self.known.is_fresh &= is_quick && is_value && !self.translation.target.counts;
    }

    /// The function that makes a call, and its arguments.
    fn prepare(&mut self, id: ExprId) -> (FunctionId, Operands) {
        let (&Expr::Call(callee, ref arguments), analysis) = (self.exprs.get(id), self.analysis)
        else {
            unreachable!("it is a call")
        };
        if analysis.selectors.contains_key(&callee) {
            return self.lift(id);
        }
        let is_deep = self.reads_terms(callee);
        analysis
            .strict_among(callee, arguments)
            .for_each(|argument| self.evaluate(argument, is_deep));
        arguments.iter().for_each(|&argument| self.delay(argument));
        (self.translation.reach(callee), self.operands(arguments))
    }

    fn reads_terms(&self, operator: OperatorId) -> bool {
        self.builtin(operator).is_some_and(|builtin| match builtin {
            Builtin::Standard(operation) => operation.reads_terms(),
            _ => true,
        })
    }

    fn operands(&self, ids: &[ExprId]) -> Operands {
        ids.iter().map(|&id| self.exprs.operand(id)).collect()
    }

    /// Computes an expression with no more than a little evaluation.
    fn delay(&mut self, id: ExprId) {
        if self.is_computed(id) {
            return;
        }
        let expr = self.exprs.get(id);
        if let Expr::Call(..) = expr {
            self.speculate(id);
            self.known.is_fresh = false;
        } else {
            expr.operands().iter().for_each(|&operand| self.delay(operand));
            self.blocks.op(op(self.exprs, id).expect("it is no argument or constant"));
            let is_node = matches!(expr, Expr::Build(..));
            self.known.evaluated.set(id as usize, is_node);
            if is_node && self.translation.target.counts {
                self.blocks.op(Op::Count { rewrites: 0, transitions: 1 });
            }
        }
        self.known.computed.set(id as usize, true);
    }

    /// Makes a call at once if it turns out to be cheap, and else its thunk.
    fn speculate(&mut self, id: ExprId) {
        self.leaves(id).into_iter().for_each(|leaf| self.delay(leaf));
        let mut guards = Vec::new();
        if self.translation.target.counts || !self.is_cheap(id, &mut guards) {
            return self.suspend(id);
        } else if guards.is_empty() {
            return self.call(id);
        }
        let (before, otherwise, done) =
            (self.known.clone(), self.blocks.label(), self.blocks.label());
        for (leaf, bound) in guards {
            let next = self.blocks.label();
            if bound == self.blocks.first_thunk {
                self.blocks.peek(leaf, next);
                self.blocks.exit(Exit::Jump(otherwise));
            } else {
                self.blocks.branch(leaf, bound, next, otherwise);
            }
            self.blocks.current = next;
            self.known.evaluated.set(leaf as usize, true);
        }
        self.call(id);
        self.blocks.exit(Exit::Jump(done));
        (self.known, self.blocks.current) = (before, otherwise);
        self.suspend(id);
        self.blocks.enter(done);
    }

    /// Whether a call is cheap, provided that the state of each guard's leaf is below its bound.
    fn is_cheap(&self, id: ExprId, guards: &mut Vec<(ExprId, State)>) -> bool {
        use Operation::*;
        let Expr::Call(callee, ref arguments) = *self.exprs.get(id) else { return false };
        let is_arithmetic = |operator| {
            let standard =
                if let Builtin::Standard(op) = self.builtin(operator)? { *op } else { None? };
            let is_so =
                matches!(standard, Add | Sub | Neg | Mul | Div | Rem) || standard.compares();
            is_so.then_some(())
        };
        let needs_small = is_arithmetic(callee).is_some();
        let is_known =
            self.analysis.cost[callee].is_some() && !self.analysis.selectors.contains_key(&callee);
        let is_ready = |argument: ExprId| match *self.exprs.get(argument) {
            Expr::Constant(value) => !needs_small || value.as_small().is_some(),
            _ if self.is_computed(argument) => {
                let bound = if needs_small { state::SMALL + 1 } else { self.blocks.first_thunk };
                let is_open = needs_small || !self.is_evaluated(argument);
                guards.extend(
                    (is_open && !guards.contains(&(argument, bound))).then_some((argument, bound)),
                );
                true
            }
            Expr::Call(inner, _) => {
                (!needs_small || is_arithmetic(inner).is_some())
                    && self.analysis.gives_value[inner]
                    && self.is_cheap(argument, guards)
            }
            _ => !needs_small,
        };
        (needs_small || is_known) && self.analysis.strict_among(callee, arguments).all(is_ready)
    }

    fn suspend(&mut self, id: ExprId) {
        let Expr::Call(callee, ref arguments) = *self.exprs.get(id) else {
            unreachable!("it is a call")
        };
        let is_ready = arguments.iter().all(|&argument| self.is_computed(argument))
            && self.analysis.strict_among(callee, arguments).all(|at| self.is_evaluated(at))
            && !self.reads_terms(callee);
        let (function, arguments) = match is_ready {
            true => (self.translation.reach(callee), self.operands(arguments)),
            false => self.lift(id),
        };
        let constructor = self.translation.thunk(function, arguments.len());
        self.blocks.thunk(id, constructor, &arguments);
    }

    /// The part of an expression that nothing else uses and that is yet to be computed.
    fn own_part(&self, root: ExprId) -> Vec<ExprId> {
        self.exprs.needed(&[root], |id| {
            let is_made = matches!(self.exprs.get(id), Expr::Call(..) | Expr::Build(..));
            id == root || is_made && self.uses[id as usize] == 1 && !self.is_computed(id)
        })
    }

    /// What that part takes from outside.
    fn leaves(&self, root: ExprId) -> ExprIds {
        let (own, mut leaves) = (self.own_part(root), ExprIds::new());
        for &id in own.iter().flat_map(|&id| self.exprs.get(id).operands()) {
            let is_new =
                self.exprs.constant(id).is_none() && !own.contains(&id) && !leaves.contains(&id);
            leaves.extend(is_new.then_some(id));
        }
        leaves
    }

    /// A function that computes that part, and its arguments.
    fn lift(&mut self, root: ExprId) -> (FunctionId, Operands) {
        let leaves = self.leaves(root);
        leaves.iter().for_each(|&leaf| self.delay(leaf));
        let mut lifted = Exprs::new(leaves.len());
        lifted.copy(self.exprs, root, |id| {
            Some(leaves.iter().position(|&leaf| leaf == id)? as ExprId)
        });
        let lifted: Lifted = (
            lifted.iter().cloned().collect(),
            leaves.iter().map(|&id| self.is_evaluated(id)).collect(),
        );
        (self.translation.lift(lifted, self.owner), self.operands(&leaves))
    }
}
