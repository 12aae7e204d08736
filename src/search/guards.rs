//! Decides whether a rule whose shape matches applies, in a tree that is not being rewritten.
//!
//! The evaluator runs on the tree itself. A subterm that a condition uses is taken as it is written,
//! or else is normalised once, so that a condition at every node of a deep term takes linear time.

use std::cell::LazyCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::values::{Handle, Values, Work};
use super::ways::{Verdict, Ways};
use crate::error::Result;
use crate::program::{
    Action, Clause, Continuation, Control, Evaluator, Event, Flexible, Frame, Heap, Innermost,
    Make, OperatorId, Program, Ropes, Store, Suspension,
};
use crate::rules::{Builtin, Limits, Rule, RuleSet, Theory};
use crate::term::{Head, Members, Symbol, Tree, fold, outline};

/// What it takes to test a rule set's repeated variables and conditions.
#[derive(Clone)]
pub(crate) struct Guards {
    pub program: Arc<Program>,
    pub ways: Arc<Ways>,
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
    /// Likewise their forms modulo the theories, if there are any, and for those that had to be made
    /// the node of each.
    canonical_forms: FxHashMap<T::Node, Handle<T::Node>>,
    origins: FxHashMap<Handle<T::Node>, T::Node>,
    /// The latest clause and its node. Its frame stays, so that its bindings can be read.
    latest: Option<(&'a Clause, Frame, T::Node)>,
}

impl Guards {
    pub fn new(rules: &RuleSet, limits: Limits) -> Guards {
        let program = Arc::new(Program::new(rules));
        let ways = Arc::new(Ways::new(&program));
        Guards { program, ways, limits, is_as_written: false, work: Work::default() }
    }

    pub fn search<'a, T: Tree>(&'a mut self, tree: &'a T) -> Search<'a, T> {
        self.search_later(tree).2()
    }

    /// The program, and a test of whether a rule applies at a node where its shape matches. The
    /// limits are for all that it is asked.
    #[inline]
    pub fn test<'a, T: Tree>(
        &'a mut self,
        tree: &'a T,
    ) -> (&'a Program, impl FnMut(usize, T::Node) -> Result<bool>) {
        let (program, ways, start) = self.search_later(tree);
        let mut search = LazyCell::new(start);
        (program, move |rule, node| {
            // Only the evaluator counts the built-ins of conditions as rewrites.
            let verdict = match program.is_guarded(rule) {
                false => Verdict::Holds,
                true if program.rules.rules()[rule].conditions().is_empty() => {
                    ways.follow(program, rule, tree, node)
                }
                true => Verdict::Open,
            };
            match verdict {
                Verdict::Open => search.applies(rule, node),
                _ => Ok(!matches!(verdict, Verdict::Fails)),
            }
        })
    }

    /// The program, its ways, and what starts a search. Starting one takes longer than a small edit.
    #[inline]
    pub fn search_later<'a, T: Tree>(
        &'a mut self,
        tree: &'a T,
    ) -> (&'a Program, &'a Ways, impl FnOnce() -> Search<'a, T>) {
        let Guards { program, ways, limits, is_as_written, work } = self;
        let (program, blank) = (&**program, Handle::Made(u32::MAX));
        (program, ways, move || {
            let mut values = Values::new(tree, program, work, limits.start());
            values.are_nodes_unique |= *is_as_written;
            Search {
                program,
                values,
                evaluator: Evaluator::new(blank),
                calls: Innermost::new(blank),
                normal_forms: (!*is_as_written).then(FxHashMap::default),
                canonical_forms: FxHashMap::default(),
                origins: FxHashMap::default(),
                latest: None,
            }
        })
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
    match program.head(rule) {
        Some(_) => {
            (0..clause.arguments).for_each(|i| evaluator.push(Handle::Subject(tree.child(node, i))))
        }
        None => evaluator.push(Handle::Subject(node)),
    }
    let mut frame = evaluator.start(clause, 0, true);
    evaluator.advance(&mut frame, clause, &mut values).expect("there are no limits");
    evaluator
        .bindings(frame, clause)
        .map(|value| value.and_then(Handle::node).unwrap_or(node))
        .collect()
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
        let (tree, head) = (values.nodes.tree, program.head(clause.rule));
        if let Some(head) = head.filter(|_| clause.redex.is_some()) {
            let name = program.operator(head).symbol.name();
            if !matches!(tree.head(node), Head::Symbol(symbol) if symbol.name() == name) {
                return Ok(false);
            }
        }
        let is_whole = head.is_none() || clause.redex.is_some();
        for index in 0..clause.arguments {
            let argument = self.canonical(if is_whole { node } else { tree.child(node, index) })?;
            self.evaluator.push(argument);
        }
        let frame = self.evaluator.start(clause, 0, true);
        self.finish(clause, frame, node)
    }

    /// Whether the latest clause, which has applied, does so in yet another way.
    pub fn run_again(&mut self) -> Result<bool> {
        let (clause, mut frame, node) = self.latest.expect("a clause has applied");
        Ok(self.evaluator.retry(&mut frame, &mut self.values)?
            && self.finish(clause, frame, node)?)
    }

    #[inline(always)]
    fn finish(&mut self, clause: &'a Clause, mut frame: Frame, node: T::Node) -> Result<bool> {
        self.latest = Some((clause, frame, node));
        loop {
            match self.evaluator.advance(&mut frame, clause, &mut self.values)? {
                Event::Matched => {}
                Event::Search => {
                    _ = self.evaluator.search(&mut frame, clause, self.program, &mut self.values)?
                }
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

    /// The value of each variable of the latest clause, if that applied. Those that are made last
    /// until the next clause, unless they are shared.
    pub fn bindings(&self) -> impl Iterator<Item = Handle<T::Node>> {
        self.latest.into_iter().flat_map(|(clause, frame, root)| {
            let bindings = self.evaluator.bindings(frame, clause);
            bindings.map(move |value| value.unwrap_or(Handle::Subject(root)))
        })
    }

    /// The same, each with its node if the pattern binds it to one.
    pub fn places(&self) -> impl Iterator<Item = (Handle<T::Node>, Option<T::Node>)> {
        let in_pattern = self.latest.map_or(0, |(clause, ..)| clause.pattern_variables);
        let place =
            move |(slot, value)| (value, (slot < in_pattern).then(|| self.origin(value)).flatten());
        self.bindings().enumerate().map(place)
    }

    #[inline]
    fn origin(&self, value: Handle<T::Node>) -> Option<T::Node> {
        value.node().or_else(|| self.origins.get(&value).copied())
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
        for operand in operands.iter_mut().filter(|_| !is_root) {
            if is_for_host {
                *operand = self.origin(*operand).map_or(*operand, Handle::Subject);
            } else if self.normal_forms.is_some() {
                *operand = self.normal(*operand)?;
            }
        }
        let value = match make.action {
            _ if is_root => self.canonical(root).map(|root| self.values.share(root))?,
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

    /// Calls the function that one of the program's rules is for. Takes the arguments.
    pub fn call_rule(
        &mut self,
        rule: &Rule,
        arguments: &[Handle<T::Node>],
    ) -> Result<Handle<T::Node>> {
        let operator = rule.head().and_then(|head| self.program.defined(head));
        self.call(operator.expect("it has a rule"), arguments)
    }

    /// Takes the arguments.
    fn call(
        &mut self,
        operator: OperatorId,
        arguments: &[Handle<T::Node>],
    ) -> Result<Handle<T::Node>> {
        arguments.iter().for_each(|&argument| self.calls.evaluator.push(argument));
        self.run_calls(Continuation::Call(operator))
    }

    #[inline]
    fn run_calls(&mut self, mut next: Continuation<Handle<T::Node>>) -> Result<Handle<T::Node>> {
        loop {
            next = self.calls.run(self.program, &mut self.values, 0, next)?;
            match next {
                Continuation::Return(value) => return Ok(value),
                _ => self.values.check(self.calls.bytes(), self.calls.depth())?,
            }
        }
    }

    /// A node as one of all the terms that the theories make equal to it.
    #[inline(always)]
    pub fn canonical(&mut self, node: T::Node) -> Result<Handle<T::Node>> {
        if !self.program.has_collections() {
            return Ok(Handle::Subject(node));
        }
        let mut known = std::mem::take(&mut self.canonical_forms);
        let canonical = self.rebuild(node, &mut known, |search, node, head, children| {
            let gatherer = if let Head::Symbol(symbol) = *head {
                search.program.gatherer(symbol)
            } else {
                None
            };
            let made = match gatherer {
                Some(id) => search.collect(search.program.flexible(id), children)?,
                None => search.values.build(head, children)?,
            };
            let made = search.unless_unchanged(made, node);
            if made.node().is_none() {
                search.origins.entry(made).or_insert(node);
            }
            Ok(made)
        });
        self.canonical_forms = known;
        canonical
    }

    /// The term of some arguments under a flexible name, with no rule tried. Takes the arguments.
    fn collect(
        &mut self,
        name: &Flexible,
        arguments: &[Handle<T::Node>],
    ) -> Result<Handle<T::Node>> {
        let mut ropes = Ropes::new(&mut self.values, name);
        let collection = ropes.gather(arguments)?;
        let term = ropes.heap.share(ropes.term(collection));
        arguments.iter().for_each(|&argument| ropes.heap.release(argument));
        Ok(term)
    }

    /// The normal form of what a pattern has matched. Whatever no rule changes stays the tree's own.
    /// With lazy arguments it is only suspended, and the clause forces it where that is due.
    fn normal(&mut self, value: Handle<T::Node>) -> Result<Handle<T::Node>> {
        let root = match (self.origin(value), outline(&self.values, value)) {
            _ if self.values.suspension(value) != Suspension::None => return Ok(value),
            (Some(node), Head::Symbol(_)) => node,
            (None, Head::Symbol(symbol)) if self.program.has_collections() => {
                return self.normal_part(value, symbol);
            }
            _ => return Ok(value),
        };
        let mut known = self.normal_forms.take().unwrap_or_default();
        let normal = self.rebuild(root, &mut known, |search, node, head, children| {
            children.iter().for_each(|&child| search.calls.evaluator.push(child));
            let is_open = |&child| search.values.suspension(child) != Suspension::None;
            let is_suspended = search.program.rules.has_lazy()
                && matches!(*head, Head::Symbol(symbol)
                    if search.program.defined(symbol).is_some() || children.iter().any(is_open));
            let (program, control) = (search.program, is_suspended.then_some(Control::Suspend));
            let next =
                search.calls.evaluator.enter_as(program, &mut search.values, head, control)?;
            let made = search.run_calls(next)?;
            Ok(if is_suspended { made } else { search.unless_unchanged(made, node) })
        });
        self.normal_forms = Some(known);
        self.values.release(value);
        normal.map(|normal| self.values.share(normal))
    }

    /// The same for what may be some of a node's arguments.
    fn normal_part(&mut self, part: Handle<T::Node>, symbol: Symbol) -> Result<Handle<T::Node>> {
        let gatherer = self.program.gatherer(symbol);
        if gatherer.is_none() && !symbol.is_sequence() {
            return Ok(part);
        }
        let mut members = Vec::from_iter(self.values.members(part, 0));
        for member in &mut members {
            self.values.share(*member);
            if self.origin(*member).is_some() {
                *member = self.normal(*member)?;
            }
        }
        self.values.release(part);
        let sequence =
            self.collect(&Flexible::new(Symbol::sequence(0), Theory::default()), &members)?;
        if self.program.rules.has_lazy() {
            let written = match gatherer {
                Some(_) => self.values.build(&symbol.with_arity(1).into(), &[sequence])?,
                None => sequence,
            };
            return self.call(self.program.control(Control::Suspend), &[written]);
        }
        gatherer.map_or(Ok(sequence), |id| self.call(id, &[sequence]))
    }

    /// Makes something of each node at and under one, from references to what its children gave.
    #[inline(never)]
    fn rebuild(
        &mut self,
        root: T::Node,
        known: &mut FxHashMap<T::Node, Handle<T::Node>>,
        make: impl Fn(&mut Self, T::Node, &Head<'_>, &[Handle<T::Node>]) -> Result<Handle<T::Node>>,
    ) -> Result<Handle<T::Node>> {
        let mut held = known.len();
        fold(self.values.nodes.tree, root, known, 0, |node, head, children| {
            held += 1;
            if self.values.tick() {
                self.values.check(held * size_of::<(T::Node, Handle<T::Node>)>(), 0)?;
            }
            children.iter().for_each(|&child| _ = self.values.share(child));
            make(self, node, &head, children)
        })
    }

    /// A value, or in its place the tree's node if that has the same head and children.
    fn unless_unchanged(&mut self, value: Handle<T::Node>, node: T::Node) -> Handle<T::Node> {
        let (tree, values) = (self.values.nodes.tree, &mut self.values);
        let is_kept = |i| values.child(value, i) == Handle::Subject(tree.child(node, i));
        if values.head(value) != tree.head(node) || !(0..tree.head(node).arity()).all(is_kept) {
            return value;
        }
        values.release(value);
        Handle::Subject(node)
    }
}
