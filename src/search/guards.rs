//! Decides whether a rule whose shape matches applies, in a tree that is not being rewritten.
//!
//! The evaluator runs on the tree itself, and built-ins read its literals in place. Any other
//! subterm that a condition uses is normalised as a copy, once, so that a condition at every node of
//! a deep term takes linear time.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::Result;
use crate::incremental::{Eager, Incremental, Node, Strategy};
use crate::matcher::Automaton;
use crate::program::{Action, Clause, Evaluator, Event, Frame, Make, Program, Store};
use crate::rules::{Budget, Limits, RuleSet, Stats};
use crate::term::{Head, Tree};

/// What it takes to test a rule set's repeated variables and conditions.
#[derive(Clone)]
pub(crate) struct Guards {
    pub program: Arc<Program>,
    /// Only where some rule has a condition.
    pub engine: Option<Incremental>,
    pub limits: Limits,
}

/// A node of the tree, or a normal form that a condition has made.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Value<N> {
    Subject(N),
    Made(Node),
}

/// The tree and the normal forms as one.
pub(crate) struct Values<'a, T: Tree> {
    tree: &'a T,
    budget: Budget,
    backtracks: usize,
    pub eager: Option<Eager<'a>>,
    copies: FxHashMap<T::Node, Node>,
}

/// The guards at work on one tree. The limits are for all that it is asked.
pub(crate) struct Search<'a, T: Tree> {
    pub program: &'a Program,
    pub values: Values<'a, T>,
    evaluator: Evaluator<Value<T::Node>>,
    /// The latest clause and its node. Its frame stays, so that its bindings can be read.
    latest: Option<(&'a Clause, Frame, T::Node)>,
}

impl Guards {
    pub fn new(rules: &RuleSet, limits: Limits, automaton: impl FnOnce() -> Automaton) -> Guards {
        let program = Arc::new(Program::new(rules));
        let has_conditions = rules.rules().iter().any(|rule| !rule.conditions().is_empty());
        let engine = has_conditions
            .then(|| Incremental::new(program.clone(), automaton(), Strategy::Innermost));
        Guards { program, engine, limits }
    }

    /// The work that conditions have taken.
    pub fn stats(&self) -> Stats {
        self.engine.as_ref().map(Incremental::stats).unwrap_or_default()
    }

    pub fn search<'a, T: Tree>(&'a mut self, tree: &'a T) -> Search<'a, T> {
        let eager = self.engine.as_mut().map(|engine| Eager::new(engine.start(&self.limits)));
        Search::new(&self.program, tree, self.limits.start(), eager)
    }
}

/// The nodes that a pattern's variables stand for, the first way that it matches at a node.
/// Its conditions are not tested.
pub(super) fn places<T: Tree>(
    program: &Program,
    rule: usize,
    tree: &T,
    node: T::Node,
) -> Vec<T::Node> {
    let mut search = Search::new(program, tree, Limits::new().start(), None);
    search.run(program.clause(rule), node).expect("there are no limits and no conditions");
    search.places().collect()
}

impl<'a, T: Tree> Search<'a, T> {
    fn new(program: &'a Program, tree: &'a T, budget: Budget, eager: Option<Eager<'a>>) -> Self {
        let values = Values { tree, budget, backtracks: 0, eager, copies: FxHashMap::default() };
        let evaluator = Evaluator::new(Value::Made(Node::UNUSED));
        Search { program, values, evaluator, latest: None }
    }

    /// Whether a rule applies at a node where its shape matches.
    #[inline(always)]
    pub fn applies(&mut self, rule: usize, node: T::Node) -> Result<bool> {
        Ok(!self.program.is_guarded(rule) || self.run(self.program.clause(rule), node)?)
    }

    /// The same by running the clause, whose bindings can then be read.
    pub fn run(&mut self, clause: &'a Clause, node: T::Node) -> Result<bool> {
        let Search { program, values, evaluator, .. } = self;
        if let Some((_, frame, latest)) = self.latest.take() {
            evaluator.end(&frame, 0, values);
            if latest != node {
                evaluator.forget(0, values);
            }
        }
        match program.head(clause.rule) {
            Some(_) => (0..clause.arguments)
                .for_each(|i| evaluator.push(Value::Subject(values.tree.child(node, i)))),
            None => evaluator.push(Value::Subject(node)),
        }
        let mut frame = evaluator.start(clause, 0, true);
        self.latest = Some((clause, frame, node));
        loop {
            match evaluator.advance(&mut frame, clause, values)? {
                Event::Matched if values.eager.is_none() => return Ok(true),
                Event::Matched => {}
                Event::Make(make) => {
                    let value = values.make(program, make, evaluator.take(make.operands.len()))?;
                    evaluator.receive(&frame, make, value, values);
                }
                event => return Ok(matches!(event, Event::Holds)),
            }
        }
    }

    /// The value of each variable of the latest clause, if that applied.
    pub fn bindings(&self) -> impl Iterator<Item = Value<T::Node>> {
        self.latest.iter().flat_map(|(clause, frame, _)| self.evaluator.bindings(frame, clause))
    }

    /// Those that its pattern binds.
    pub fn places(&self) -> impl Iterator<Item = T::Node> {
        let count = self.latest.map_or(0, |(clause, ..)| clause.pattern_variables);
        self.bindings()
            .take(count)
            .filter_map(|value| if let Value::Subject(node) = value { Some(node) } else { None })
    }

    /// Those that its conditions bind. They last until the next clause, unless they are shared.
    pub fn computed(&self) -> impl Iterator<Item = Value<T::Node>> {
        self.bindings().skip(self.latest.map_or(0, |(clause, ..)| clause.pattern_variables))
    }
}

impl<'a, T: Tree> Values<'a, T> {
    /// Takes the operands.
    fn make(
        &mut self,
        program: &Program,
        make: &Make,
        operands: &[Value<T::Node>],
    ) -> Result<Value<T::Node>> {
        let is_normal = |&value: &Value<T::Node>| {
            matches!(value, Value::Made(_)) || matches!(self.head(value), Head::Literal(_))
        };
        let are_normal = operands.iter().all(is_normal);
        let head = match make.action {
            Action::Normalize if are_normal => return Ok(operands[0]),
            Action::Normalize => return self.normal(operands[0]).map(Value::Made),
            Action::Build(ref head) => head,
            Action::Call(operator) => {
                let operator = program.operator(operator);
                if let Some(builtin) = operator.builtin.as_ref().filter(|_| are_normal)
                    && let Some(head) = builtin.apply(self, operands, &self.budget)?
                {
                    operands.iter().for_each(|&operand| self.release(operand));
                    self.eager().heap.reduction.steps.add()?;
                    return self.eager().apply(&head).map(Value::Made);
                }
                &operator.symbol.into()
            }
        };
        let arguments: Result<SmallVec<[Node; 4]>> =
            operands.iter().map(|&value| self.normal(value)).collect();
        arguments?.into_iter().for_each(|argument| self.eager().push(argument));
        self.eager().apply(head).map(Value::Made)
    }

    fn normal(&mut self, value: Value<T::Node>) -> Result<Node> {
        let eager = self.eager.as_mut().expect(HAS_CONDITIONS);
        match value {
            Value::Made(node) => Ok(node),
            Value::Subject(node) => eager.normalize(self.tree, node, Some(&mut self.copies)),
        }
    }

    #[inline]
    fn eager(&mut self) -> &mut Eager<'a> {
        self.eager.as_mut().expect(HAS_CONDITIONS)
    }
}

const HAS_CONDITIONS: &str = "only conditions make values, and they have an engine";

impl<T: Tree> Tree for Values<'_, T> {
    type Node = Value<T::Node>;

    #[inline]
    fn head(&self, value: Self::Node) -> Head<'_> {
        match value {
            Value::Subject(node) => self.tree.head(node),
            Value::Made(node) => self.eager.as_ref().expect(HAS_CONDITIONS).heap.head(node),
        }
    }

    #[inline]
    fn child(&self, value: Self::Node, index: usize) -> Self::Node {
        match value {
            Value::Subject(node) => Value::Subject(self.tree.child(node, index)),
            Value::Made(node) => {
                Value::Made(self.eager.as_ref().expect(HAS_CONDITIONS).heap.child(node, index))
            }
        }
    }

    #[inline]
    fn are_equal(&self, a: Self::Node, b: Self::Node) -> bool {
        match (a, b, &self.eager) {
            (Value::Subject(a), Value::Subject(b), _) => self.tree.are_equal(a, b),
            (Value::Made(a), Value::Made(b), Some(eager)) => eager.heap.are_equal(a, b),
            // Only a literal is compared with a normal form as it stands.
            _ => self.head(a) == self.head(b),
        }
    }
}

impl<T: Tree> Store for Values<'_, T> {
    #[inline]
    fn share(&mut self, value: Self::Node) -> Self::Node {
        if let Value::Made(node) = value {
            self.eager().heap.share(node);
        }
        value
    }

    #[inline]
    fn release(&mut self, value: Self::Node) {
        if let Value::Made(node) = value {
            self.eager().heap.release(node);
        }
    }

    fn backtrack(&mut self) -> Result<()> {
        self.backtracks += 1;
        Ok(self.budget.poll_after(self.backtracks)?)
    }
}
