//! Lazy and fair outermost rewriting, driven by demand.
//!
//! To normalise a node is to make its head stable and then normalise its arguments. To make it
//! stable, apply the first rule that applies now. If none does, ask what blocks the rules that
//! still could ([`demand`]). A node that all of them need is evaluated; otherwise the blockers take
//! [`turns`]. After each step, work returns to the outermost node at which a rule has come to
//! apply.

mod demand;
mod difference;
mod memo;
mod redexes;
mod stack;
mod turns;
mod watch;

use smallvec::SmallVec;

use self::demand::{Demand, Survey, Work};
use self::difference::look_equal;
use self::stack::{Frame, Purpose, Stack, Task, Trial};
use super::graph::{Edge, Graph, Node, Status};
use super::reduction::Reduction;
use super::step::Site;
use crate::error::Result;
use crate::program::{Action, Event, Make, Program};
use crate::rules::Outcome;
use crate::term::{Symbol, Term, Tree};

const NORMALIZE: Task = Task::Normalize { next: 0 };
const STABILIZE: Task = Task::Stabilize(Purpose::Other);

/// A condition is tested on arguments as they stand. Where the order of the rules matters, one that
/// failed then may hold once they are normal. So a result in which that may have happened is gone
/// over again: doing so at each node instead would take time exponential in conditions' nesting.
pub(super) fn normal_form(reduction: &mut Reduction<'_>, term: &Term) -> Result<Term> {
    let program = reduction.program;
    let is_conditional = |symbol: Symbol| {
        let mut rules = program.find(symbol).into_iter().flat_map(|operator| &operator.rules);
        rules.any(|&rule| !program.rules.rules()[rule].conditions().is_empty())
    };
    let mut previous = None;
    loop {
        let start = previous.as_ref().unwrap_or(term);
        let root = reduction.load(start)?;
        let has_tested_redexes = Outermost::normalize(reduction, root)?;
        reduction.check_running()?;
        let result = Term::from_tree(&reduction.graph, reduction.graph.target(root));
        if !has_tested_redexes || !result.symbols().any(is_conditional) || result == *start {
            return Ok(result);
        }
        (reduction.graph, reduction.memo) = Default::default();
        previous = Some(result);
    }
}

pub(super) struct Outermost<'r, 'a> {
    reduction: &'r mut Reduction<'a>,
    stack: Stack,
    survey: Survey,
    /// The nodes whose states the last step changed.
    changed: Vec<Node>,
    has_tested_redexes: bool,
}

/// A result that has not yet taken the place of its redex.
struct Replacement<'a> {
    graph: &'a Graph,
    stack: &'a Stack,
    redex: Node,
    result: Node,
}

impl<'r, 'a> Outermost<'r, 'a> {
    /// Rewrites what a hold leads to until it is normal. Returns whether any condition was tested
    /// on arguments that were not.
    pub fn normalize(reduction: &'r mut Reduction<'a>, root: Edge) -> Result<bool> {
        let (survey, changed, has_tested_redexes) = Default::default();
        let mut outermost =
            Outermost { reduction, stack: Stack::new(), survey, changed, has_tested_redexes };
        outermost.push(outermost.reduction.graph.target(root), NORMALIZE);
        while !outermost.stack.frames.is_empty() {
            outermost.advance().inspect_err(|error| outermost.abandon(error))?;
        }
        Ok(outermost.has_tested_redexes)
    }

    fn advance(&mut self) -> Result<()> {
        if self.reduction.tick() {
            self.reduction.check(self.stack.bytes(), self.stack.depth())?;
        }
        if let Some(frame) = self.stack.turns.overdue() {
            self.stack.return_to(self.reduction, frame);
        }
        let Frame { hold, task } = self.stack.frames[self.stack.top()];
        let node = self.reduction.graph.target(hold);
        match task {
            Task::Normalize { next } => self.descend(node, next),
            Task::Stabilize(_) => return self.stabilize(node),
            Task::Equate { other, next } => self.equate(node, other, next),
        }
        Ok(())
    }

    fn push(&mut self, node: Node, task: Task) {
        self.stack.push(&mut self.reduction.graph, node, task);
    }

    fn descend(&mut self, node: Node, next: u32) {
        let graph = &mut self.reduction.graph;
        if !graph.is_stable(node) {
            return self.push(node, STABILIZE);
        }
        if !graph.is_normal(node)
            && let Some((index, edge)) = graph.unfinished_child(node, next)
        {
            self.stack.switch(Task::Normalize { next: index + 1 });
            return self.push(self.reduction.graph.target(edge), NORMALIZE);
        }
        graph[node].status = Status::Normal;
        self.stack.pop(self.reduction);
    }

    fn stabilize(&mut self, node: Node) -> Result<()> {
        if let Some(trial) = self.stack.take_trial() {
            return self.evaluate(node, trial);
        }
        self.stack.turns.end(self.stack.top());
        let Reduction { program, graph, budget, .. } = &*self.reduction;
        if let Some(symbol) = graph.symbol(node).filter(|symbol| symbol.is_builtin())
            && let Some(builtin) = program.find(symbol).and_then(|known| known.builtin.as_ref())
        {
            if let Some((_, edge)) = graph.unfinished_child(node, 0) {
                self.push(graph.target(edge), NORMALIZE);
                return Ok(());
            }
            let arguments: SmallVec<[Node; 4]> = graph.children(node).collect();
            if let Some(outcome) = builtin.apply(graph, &arguments, budget)? {
                let result = match outcome {
                    Outcome::Leaf(head) => self.reduction.add_checked(&head, &[])?,
                    Outcome::Term(term) => self.reduction.copy(&term)?,
                };
                return self.replace(node, result, Err(symbol));
            }
        }
        if let Some((result, symbol)) = self.recall(node)?.zip(self.reduction.graph.symbol(node)) {
            return self.replace(node, result, Err(symbol));
        }
        match self.stack.next_match(self.reduction, self.stack.top(), (0, 0))? {
            Some(trial) if self.has_conditions(trial) => self.begin_trial(node, trial),
            Some(trial) => self.apply(node, trial)?,
            None => self.unblock(node)?,
        }
        Ok(())
    }

    fn has_conditions(&self, trial: Trial) -> bool {
        !self.reduction.program.rules.rules()[trial.rule()].conditions().is_empty()
    }

    fn begin_trial(&mut self, node: Node, trial: Trial) {
        self.has_tested_redexes |= self.reduction.graph.unfinished_child(node, 0).is_some();
        self.stack.turns.tick();
        self.stack.watch(node);
        if self.reduction.steps.is_watched {
            self.tell_trial(trial.rule());
        }
        let clause = self.reduction.program.clause(trial.rule());
        self.stack.evaluator.keep_places(&trial.clause, clause, self.reduction);
        self.stack.put_trial(trial);
    }

    /// Goes on with a trial's conditions until they need a normal form, hold or fail.
    fn evaluate(&mut self, node: Node, mut trial: Trial) -> Result<()> {
        let (top, rule) = (self.stack.top(), trial.rule());
        let clause = self.reduction.program.clause(rule);
        loop {
            match self.stack.evaluator.advance(&mut trial.clause, clause, self.reduction)? {
                Event::Make(make) => {
                    let value = self.make(trial, make);
                    if matches!(make.action, Action::Normalize)
                        && !self.reduction.graph.is_normal(value)
                    {
                        self.stack.put_trial(trial);
                        self.push(value, NORMALIZE);
                        return Ok(());
                    }
                }
                // The conditions evaluated shared subterms, and so may have changed what matches.
                Event::Holds => match self.stack.first_rule(self.reduction, top, Some(trial))? {
                    Some((_, true)) => {
                        let known = self.recall(node)?.zip(self.reduction.graph.symbol(node));
                        let Some((result, symbol)) = known else { return self.apply(node, trial) };
                        self.stack.evaluator.end(&trial.clause, 0, self.reduction);
                        return self.replace(node, result, Err(symbol));
                    }
                    _ => break self.stack.evaluator.end(&trial.clause, 0, self.reduction),
                },
                _ => {
                    self.stack.record_failure(self.reduction, trial);
                    // Going straight on saves looking at all the earlier rules after each failure.
                    break match self.stack.next_match(self.reduction, top, (rule, trial.way + 1))? {
                        Some(next) if self.has_conditions(next) => self.begin_trial(node, next),
                        Some(next) => self.stack.evaluator.end(&next.clause, 0, self.reduction),
                        None => {}
                    };
                }
            }
        }
        Ok(())
    }

    /// Builds the right side of a rule that applies, and puts it in the redex's place.
    fn apply(&mut self, redex: Node, mut trial: Trial) -> Result<()> {
        let (program, rule) = (self.reduction.program, trial.rule());
        let clause = program.clause(rule);
        self.stack.evaluator.commit(&mut trial.clause, clause, self.reduction);
        let result = loop {
            match self.stack.evaluator.advance(&mut trial.clause, clause, self.reduction)? {
                Event::Make(make) => _ = self.make(trial, make),
                Event::Return(result) => break result,
                _ => unreachable!("a right side makes no test"),
            }
        };
        self.stack.evaluator.end(&trial.clause, 0, self.reduction);
        self.replace(redex, self.reduction.graph.target(result), Ok(rule))?;
        self.reduction.graph.release(result);
        Ok(())
    }

    /// Adds the node that the evaluator asks for. No call is made yet.
    fn make(&mut self, trial: Trial, make: &Make) -> Node {
        let (reduction, evaluator) = (&mut *self.reduction, &mut self.stack.evaluator);
        let holds = evaluator.take(make.operands.len());
        let operands = holds.iter().map(|&hold| reduction.graph.target(hold));
        let operands: SmallVec<[Node; 4]> = operands.collect();
        let node = match make.action {
            Action::Build(ref head) => reduction.add(head, &operands, false),
            Action::Call(operator) => {
                reduction.add(&reduction.program.operator(operator).symbol.into(), &operands, true)
            }
            Action::Normalize => operands[0],
        };
        let value = reduction.graph.hold(node);
        holds.iter().for_each(|&hold| reduction.graph.release(hold));
        evaluator.receive(&trial.clause, make, value, reduction);
        node
    }

    /// Starts on what keeps the rules from applying at a node, or finds that it is stable.
    fn unblock(&mut self, node: Node) -> Result<()> {
        let spent = self.stack.turns.spent(&self.reduction.graph, node);
        let reach = 2 + (spent + 1).ilog2() as usize;
        match self.survey.demand(self.reduction, node, reach)? {
            Demand::Nothing => {
                self.reduction.graph[node].status = Status::Stable;
                self.stack.pop(self.reduction);
            }
            Demand::Needs(needed) => self.push(needed, Task::Stabilize(Purpose::Needed)),
            Demand::AnyOf(blockers) => {
                let top = self.stack.top();
                self.stack.watch(node);
                match self.stack.turns.begin(&mut self.reduction.graph, top, node, blockers) {
                    Work::Stabilize(blocker) => self.push(blocker, STABILIZE),
                    Work::Equate(pair) => self.push_pair(pair),
                }
            }
        }
        Ok(())
    }

    fn push_pair(&mut self, [a, b]: [Node; 2]) {
        let other = self.reduction.graph.hold(b);
        self.push(a, Task::Equate { other, next: 0 });
    }

    fn equate(&mut self, a: Node, other: Edge, next: u32) {
        self.stack.turns.tick();
        let graph = &self.reduction.graph;
        let b = graph.target(other);
        if let Some(unstable) = [a, b].into_iter().find(|&node| !graph.is_stable(node)) {
            return match look_equal(graph, [a, b]) {
                true => self.stack.pop(self.reduction),
                false => self.push(unstable, STABILIZE),
            };
        }
        let is_settled = a == b || graph.is_normal(a) && graph.is_normal(b);
        if graph.head(a) != graph.head(b) || is_settled && !graph.are_equal(a, b) {
            let giver = self.stack.turns.giver().expect("terms are equated in a turn");
            return self.stack.return_to(self.reduction, giver);
        }
        if is_settled || next as usize == graph.arity(a) {
            return self.stack.pop(self.reduction);
        }
        let pair = [a, b].map(|node| graph.child(node, next as usize));
        self.stack.switch(Task::Equate { other, next: next + 1 });
        self.push_pair(pair);
    }

    /// Puts a result in its redex's place, and returns to the outermost frame that this concerns.
    fn replace(&mut self, redex: Node, result: Node, rule: Result<usize, Symbol>) -> Result<()> {
        self.reduction.count()?;
        if self.reduction.steps.is_watched {
            self.tell_step(redex, rule)?;
        }
        let Reduction { program, states, graph, steps, .. } = &mut *self.reduction;
        steps.show(program, rule, &Replacement { graph, stack: &self.stack, redex, result });
        self.stack.turns.tick();
        // A tail call is invisible from above, so a thunk's many parents pay only for its value.
        let shows = is_visible(program, graph, result);
        if (shows || is_visible(program, graph, redex)) && graph[redex].state != graph[result].state
        {
            states.enqueue_parents(graph, redex);
        }
        let result = graph.merge(redex, result);
        let is_stable = graph.is_stable(result);
        states.climb(graph, |graph, node| {
            self.changed.push(node);
            is_visible(program, graph, node)
        });
        self.stack.forget_failures(self.reduction);

        let mut woken = None;
        while let Some(node) = self.changed.pop() {
            woken = woken.into_iter().chain(self.woken_by(node)?).min();
        }
        let is_needed =
            matches!(self.stack.frames[self.stack.top()].task, Task::Stabilize(Purpose::Needed));
        match woken {
            Some(frame) => self.stack.return_to(self.reduction, frame),
            None if is_stable || is_needed && shows => self.stack.pop(self.reduction),
            None => {}
        }
        Ok(())
    }

    /// The frame at a node whose state has changed, if a rule now matches there that should be
    /// tried before what the frame is waiting for.
    fn woken_by(&mut self, node: Node) -> Result<Option<usize>> {
        let Some(frame) = self.stack.watcher(&self.reduction.graph, node) else { return Ok(None) };
        let trial = self.stack.trial_of(frame);
        let comes_first = |(rule, is_on_trial): (u32, bool)| {
            !is_on_trial && trial.is_none_or(|trial| rule <= trial.clause.rule)
        };
        let first = self.stack.first_rule(self.reduction, frame, trial)?;
        Ok(first.is_some_and(comes_first).then_some(frame))
    }
}

/// Whether some pattern may be able to tell this node, as an argument, from an unknown term.
fn is_visible(program: &Program, graph: &Graph, node: Node) -> bool {
    let operator = graph.symbol(node).and_then(|symbol| program.find(symbol));
    operator.is_some_and(|operator| operator.is_visible)
        || graph.head(node).kind().is_some_and(|kind| program.tests_kind(kind))
}

impl Site for Replacement<'_> {
    fn depth(&self) -> usize {
        self.stack.depth()
    }

    fn path(&self) -> Vec<usize> {
        self.stack.path(self.graph)
    }

    fn before(&self) -> Term {
        Term::from_tree(self.graph, self.redex)
    }

    fn after(&self) -> Term {
        Term::from_tree(self.graph, self.result)
    }
}
