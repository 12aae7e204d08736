//! Decides whether a rule whose shape matches applies, in a tree that is not being rewritten.
//!
//! The evaluator runs on the tree itself. A subterm that a condition uses is taken as it is written,
//! or else is normalised once, so that a condition at every node of a deep term takes linear time.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::values::{Handle, Values, Work};
use crate::error::{Error, Result};
use crate::program::{
    Action, Clause, Continuation, Evaluator, Event, Frame, Heap, Innermost, Make, OperatorId,
    Program, Store,
};
use crate::rules::{Builtin, Limits, RuleSet};
use crate::term::{Head, Symbol, Tree, fold};

/// What it takes to test a rule set's repeated variables and conditions.
#[derive(Clone)]
pub(crate) struct Guards {
    pub program: Arc<Program>,
    pub limits: Limits,
    /// Whether a variable is the tree's subterm as it stands, in place of its normal form.
    pub is_as_written: bool,
    pub work: Work,
}

/// The guards at work on one tree. The limits are for all that it is asked.
pub(crate) struct Search<'a, T: Tree> {
    pub program: &'a Program,
    pub values: Values<'a, T>,
    evaluator: Evaluator<Handle<T::Node>>,
    calls: Innermost<Handle<T::Node>>,
    /// Those of the tree's nodes so far, unless they are taken as written.
    normal_forms: Option<FxHashMap<T::Node, Handle<T::Node>>>,
    /// The latest clause and its node. Its frame stays, so that its bindings can be read.
    latest: Option<(&'a Clause, Frame, T::Node)>,
}

impl Guards {
    pub fn new(rules: &RuleSet, limits: Limits) -> Guards {
        let program = Arc::new(Program::new(rules));
        Guards { program, limits, is_as_written: false, work: Work::default() }
    }

    pub fn search<'a, T: Tree>(&'a mut self, tree: &'a T) -> Search<'a, T> {
        let (program, blank) = (&*self.program, Handle::Made(u32::MAX));
        Search {
            program,
            values: Values::new(tree, program, &mut self.work, self.limits.start()),
            evaluator: Evaluator::new(blank),
            calls: Innermost::new(blank),
            normal_forms: (!self.is_as_written).then(FxHashMap::default),
            latest: None,
        }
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
    let (clause, mut work) = (program.clause(rule), Work::default());
    let mut values = Values::new(tree, program, &mut work, Limits::new().start());
    let mut evaluator = Evaluator::new(Handle::Subject(node));
    let mut frame = start(&mut evaluator, program, clause, tree, node);
    evaluator.advance(&mut frame, clause, &mut values).expect("there are no limits");
    pattern_nodes(&evaluator, (clause, frame, node)).collect()
}

#[inline(always)]
fn start<T: Tree>(
    evaluator: &mut Evaluator<Handle<T::Node>>,
    program: &Program,
    clause: &Clause,
    tree: &T,
    node: T::Node,
) -> Frame {
    match program.head(clause.rule) {
        Some(_) => {
            (0..clause.arguments).for_each(|i| evaluator.push(Handle::Subject(tree.child(node, i))))
        }
        None => evaluator.push(Handle::Subject(node)),
    }
    evaluator.start(clause, 0, true)
}

fn pattern_nodes<N: Copy>(
    evaluator: &Evaluator<Handle<N>>,
    (clause, frame, root): (&Clause, Frame, N),
) -> impl Iterator<Item = N> {
    let bindings = evaluator.bindings(frame, clause).take(clause.pattern_variables);
    bindings.map(move |value| if let Some(Handle::Subject(node)) = value { node } else { root })
}

impl<'a, T: Tree> Search<'a, T> {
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
        let mut frame = start(evaluator, program, clause, values.nodes.tree, node);
        self.latest = Some((clause, frame, node));
        loop {
            match self.evaluator.advance(&mut frame, clause, &mut self.values)? {
                Event::Matched => {}
                Event::Make(make) => self.make(&frame, make, |_| true)?,
                event => {
                    self.latest = Some((clause, frame, node));
                    return Ok(matches!(event, Event::Holds));
                }
            }
        }
    }

    /// The right side of the latest clause, which has applied. Of its calls, only those of the
    /// symbols that `is_computed` are made.
    pub fn result(&mut self, is_computed: impl Fn(Symbol) -> bool) -> Result<Handle<T::Node>> {
        let (clause, mut frame, _) = self.latest.expect("a clause has applied");
        self.evaluator.commit(&mut frame, clause, &mut self.values);
        loop {
            match self.evaluator.advance(&mut frame, clause, &mut self.values)? {
                Event::Make(make) => self.make(&frame, make, &is_computed)?,
                Event::Return(result) => return Ok(result),
                _ => unreachable!("a right side makes no test"),
            }
        }
    }

    /// The value of each variable of the latest clause, if that applied.
    pub fn bindings(&self) -> impl Iterator<Item = Handle<T::Node>> {
        self.latest.into_iter().flat_map(|(clause, frame, root)| {
            let bindings = self.evaluator.bindings(frame, clause);
            bindings.map(move |value| value.unwrap_or(Handle::Subject(root)))
        })
    }

    /// Those that its pattern binds.
    pub fn places(&self) -> impl Iterator<Item = T::Node> {
        self.latest.into_iter().flat_map(|latest| pattern_nodes(&self.evaluator, latest))
    }

    /// Those that its conditions bind. They last until the next clause, unless they are shared.
    pub fn computed(&self) -> impl Iterator<Item = Handle<T::Node>> {
        self.bindings().skip(self.latest.map_or(0, |(clause, ..)| clause.pattern_variables))
    }

    #[inline(never)]
    fn make(
        &mut self,
        frame: &Frame,
        make: &Make,
        is_computed: impl Fn(Symbol) -> bool,
    ) -> Result<()> {
        let (program, (clause, _, root)) =
            (self.program, self.latest.expect("a clause is running"));
        let mut operands = SmallVec::<[_; 4]>::from_slice(self.evaluator.take(make.operands.len()));
        let is_root = Some(make.to) == clause.root;
        let is_for_host = matches!(make.action, Action::Call(id) if matches!(program.operator(id).builtin, Some(Builtin::Host)));
        if self.normal_forms.is_some() && !is_root && !is_for_host {
            for operand in &mut operands {
                *operand = self.normal(*operand)?;
            }
        }
        let value = match make.action {
            _ if is_root => Handle::Subject(root),
            Action::Normalize => operands[0],
            Action::Build(ref head) => self.values.build(head, &operands)?,
            Action::Call(id) => match program.operator(id).symbol {
                symbol if is_computed(symbol) => self.call(id, &operands)?,
                symbol => self.values.build(&symbol.into(), &operands)?,
            },
        };
        self.evaluator.receive(frame, make, value, &mut self.values);
        Ok(())
    }

    /// Takes the arguments.
    fn call(
        &mut self,
        operator: OperatorId,
        arguments: &[Handle<T::Node>],
    ) -> Result<Handle<T::Node>> {
        arguments.iter().for_each(|&argument| self.calls.evaluator.push(argument));
        let mut next = Continuation::Call(operator);
        loop {
            next = self.calls.run(self.program, &mut self.values, 0, next)?;
            match next {
                Continuation::Return(value) => return Ok(value),
                _ => self.values.check(self.calls.bytes(), self.calls.depth())?,
            }
        }
    }

    /// The normal form of a node of the tree. Whatever no rule changes stays the tree's own.
    fn normal(&mut self, value: Handle<T::Node>) -> Result<Handle<T::Node>> {
        let tree = self.values.nodes.tree;
        let root = match value {
            Handle::Subject(node) if matches!(tree.head(node), Head::Symbol(_)) => node,
            _ => return Ok(value),
        };
        let mut known = self.normal_forms.take().unwrap_or_default();
        let mut held = known.len();
        let normal = fold(tree, root, &mut known, 0, |node, head, children| {
            held += 1;
            if self.values.tick() {
                self.values.check(held * size_of::<(T::Node, Handle<T::Node>)>(), 0)?;
            }
            children.iter().for_each(|&child| _ = self.values.share(child));
            let normal = match head {
                Head::Symbol(symbol) if let Some(id) = self.program.defined(symbol) => {
                    self.call(id, children)?
                }
                _ => self.values.build(&head, children)?,
            };
            let is_kept = |i| self.values.child(normal, i) == Handle::Subject(tree.child(node, i));
            if self.values.head(normal) != head || !(0..head.arity()).all(is_kept) {
                return Ok(normal);
            }
            self.values.release(normal);
            Ok::<_, Error>(Handle::Subject(node))
        });
        self.normal_forms = Some(known);
        normal.map(|normal| self.values.share(normal))
    }
}
