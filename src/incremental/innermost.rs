//! Leftmost-innermost rewriting, with the graph as the evaluator's heap.
//!
//! A node joins the graph once its arguments are normal and no rule applies to it. So no state goes
//! stale, and there is nothing to climb through.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Node};
use super::reduction::Reduction;
use super::step::Site;
use crate::error::{Error, Result};
use crate::program::{
    Continuation, Control, Heap, Innermost, OperatorId, Program, Rewrite, Sight, Store, Suspension,
};
use crate::rules::{Budget, Outcome};
use crate::term::{Head, NodeId, Role, Subterm, Symbol, Term, TermBuilder, Tree};

/// Makes normal forms. Each node that it gives or takes is a reference of the graph's.
pub(crate) struct Eager<'a> {
    pub heap: GraphHeap<'a>,
    calls: Innermost<Node>,
}

pub(crate) struct GraphHeap<'a> {
    pub reduction: Reduction<'a>,
    /// The arguments, counted from 1, that lead to the subject's node at hand.
    path: Vec<usize>,
}

impl<'a> Eager<'a> {
    pub fn new(reduction: Reduction<'a>) -> Eager<'a> {
        Eager {
            heap: GraphHeap { reduction, path: Vec::new() },
            calls: Innermost::new(Node::UNUSED),
        }
    }

    pub fn normal_form(&mut self, term: &Term) -> Result<Term> {
        let root = self.normalize(term)?;
        self.heap.reduction.check_running()?;
        Ok(Term::from_tree(&self.heap, root))
    }

    pub fn normalize(&mut self, tree: &Term) -> Result<Node> {
        let program = self.heap.reduction.program;
        let suspensions = program.suspensions(tree);
        // What each node has given, so that a shared one is normalised once.
        let mut known = (!tree.is_tree()).then(FxHashMap::default);
        let root = tree.root().id();
        // Each node on the way down has its children so far among the last registers.
        let (mut above, mut node, mut next) = (Vec::new(), root, 0);
        loop {
            let head = tree.head(node);
            let earlier = known.as_ref().filter(|_| next == 0).and_then(|known| known.get(&node));
            let normal = match earlier {
                Some(&normal) => self.heap.share(normal),
                None if next < head.arity() => {
                    above.push(node);
                    self.heap.path.push(next + 1);
                    (node, next) = (tree.child(node, next), 0);
                    continue;
                }
                None => {
                    let control = suspensions.get(node.index()).copied().flatten();
                    let next =
                        self.calls.evaluator.enter_as(program, &mut self.heap, &head, control)?;
                    let normal = self.finish(next).and_then(|normal| {
                        Ok(self.heap.reduction.check_running().map(|()| normal)?)
                    });
                    let normal = normal.inspect_err(|error| self.abandon(error, &head))?;
                    if let Some(known) = &mut known {
                        known.insert(node, self.heap.share(normal));
                    }
                    normal
                }
            };
            if self.heap.reduction.tick() {
                let copies =
                    known.as_ref().map_or(0, |known| known.len() * size_of::<(NodeId, Node)>());
                self.heap.reduction.check(copies + size_of_val(&self.heap.path[..]), 0)?;
            }
            let parent = above.pop().zip(self.heap.path.pop());
            if parent.is_none() && !matches!(suspensions[..], [.., Some(_)]) {
                return Ok(normal);
            }
            self.calls.evaluator.push(normal);
            let Some(parent) = parent else {
                return self.finish(Continuation::Call(program.control(Control::Force)));
            };
            (node, next) = parent;
        }
    }

    /// Tells the witness which calls an error leaves waiting, on the way to a node with this head.
    #[cold]
    fn abandon(&mut self, error: &Error, head: &Head<'_>) {
        let program = self.heap.reduction.program;
        let Some(witness) = self.heap.reduction.witness(error) else { return };
        witness.add_frames(program, self.calls.frames());
        if let Head::Symbol(symbol) = *head
            && let Some(root) = program.defined(symbol)
        {
            witness.add_root(program, root);
        }
    }

    fn finish(&mut self, mut next: Continuation<Node>) -> Result<Node> {
        let program = self.heap.reduction.program;
        loop {
            next = self.calls.run(program, &mut self.heap, 0, next)?;
            if let Continuation::Return(normal) = next {
                return Ok(normal);
            }
            self.heap.reduction.check(self.calls.bytes(), self.calls.depth())?;
        }
    }
}

impl Tree for GraphHeap<'_> {
    type Node = Node;

    #[inline(always)]
    fn head(&self, node: Node) -> Head<'_> {
        self.reduction.graph.head(node)
    }

    #[inline(always)]
    fn child(&self, node: Node, index: usize) -> Node {
        self.reduction.graph.child(node, index)
    }
}

impl Store for GraphHeap<'_> {
    #[inline(always)]
    fn share(&mut self, node: Node) -> Node {
        self.reduction.graph.refer(node);
        node
    }

    #[inline(always)]
    fn release(&mut self, node: Node) {
        self.reduction.graph.let_go(node);
    }

    fn backtrack(&mut self) -> Result<()> {
        Ok(self.reduction.backtrack()?)
    }
}

impl Heap for GraphHeap<'_> {
    #[inline(always)]
    fn build(&mut self, head: &Head<'_>, children: &[Node]) -> Result<Node> {
        let Reduction { program, graph, states, .. } = &mut self.reduction;
        let Head::Symbol(symbol) = *head else {
            let literal = graph.add_normal(head, &[], states.of_literal(head));
            // A few literals can take as much memory as any number of nodes.
            return Ok(self.reduction.check_memory(0).map(|()| literal)?);
        };
        let state = states.of(program, graph, symbol, children).0;
        Ok(graph.add_normal(&symbol.into(), children, state))
    }

    #[inline(always)]
    fn next_rule(
        &mut self,
        symbol: Symbol,
        arguments: &[Node],
        start: usize,
    ) -> Option<(usize, bool)> {
        let Reduction { program, graph, states, .. } = &mut self.reduction;
        let (state, first) = states.of(program, graph, symbol, arguments);
        let rule = match start {
            0 => first?,
            _ => program.first_runnable(states.candidates(state), start)?,
        };
        Some((rule, true))
    }

    fn recall(&mut self, operator: OperatorId, arguments: &[Node]) -> Result<Option<Node>> {
        let key = self.reduction.key(operator, arguments)?;
        Ok(self.reduction.memo.begin(key).map(|hold| self.share(self.reduction.graph.target(hold))))
    }

    fn remember(&mut self, result: Node) {
        self.reduction.memo.finish(self.reduction.graph.hold(result));
        self.reduction.forget_if_full(0);
    }

    fn suspend(&mut self, written: Node, is_part: bool) -> Result<Node> {
        self.reduction.graph.suspend(written, is_part);
        Ok(written)
    }

    fn suspension(&self, node: Node) -> Suspension<Node> {
        self.reduction.graph.suspension(node)
    }

    fn settle(&mut self, node: Node, value: Node) {
        self.reduction.graph.settle(node, value);
    }

    fn is_unshared(&self, node: Node) -> bool {
        self.reduction.graph.is_unshared(node)
    }

    fn budget(&self) -> &Budget {
        &self.reduction.budget
    }

    #[inline(always)]
    fn count(&mut self) -> Result<()> {
        Ok(self.reduction.count()?)
    }

    #[inline(always)]
    fn is_traced(&self) -> bool {
        self.reduction.steps.trace.is_some()
    }

    #[inline(always)]
    fn is_watched(&self) -> bool {
        self.reduction.steps.is_watched
    }

    #[inline]
    fn show(&mut self, rewrite: Rewrite<'_, Node>) {
        let Reduction { program, graph, steps, .. } = &mut self.reduction;
        let rule = rewrite.by.map(|clause| clause.rule).map_err(|_| rewrite.symbol);
        steps.show(program, rule, &Call { program, graph, path: &self.path, rewrite });
    }

    #[inline]
    fn see(&mut self, sight: Sight<'_, Node>) -> Result<()> {
        Ok(self.reduction.see(sight)?)
    }

    #[inline(always)]
    fn interrupts(&mut self, _: Option<OperatorId>) -> bool {
        self.reduction.tick()
    }
}

/// A call that is being rewritten.
struct Call<'a> {
    program: &'a Program,
    graph: &'a Graph,
    path: &'a [usize],
    rewrite: Rewrite<'a, Node>,
}

impl Site for Call<'_> {
    fn depth(&self) -> usize {
        self.rewrite.callers.iter().filter(|caller| !caller.has_committed).count()
    }

    fn path(&self) -> Vec<usize> {
        let mut path = self.path.to_vec();
        for caller in self.rewrite.callers {
            if !caller.has_committed {
                path.clear();
            }
            path.extend(caller.forced_argument());
            if let Some(rule) = caller.rule() {
                path.extend(self.program.clause(rule).path_to(caller.next as usize - 1));
            }
        }
        path
    }

    fn before(&self) -> Term {
        let Rewrite { symbol, registers, by, .. } = self.rewrite;
        if let Some(redex) = by.ok().and_then(|clause| clause.redex) {
            let redex = Term::from_tree(self.graph, registers[redex]);
            return self.program.rules.parts().flatten(&redex).into_owned();
        }
        let arguments =
            registers[..symbol.arity()].iter().map(|&node| Term::from_tree(self.graph, node));
        let arguments = Vec::from_iter(arguments);
        if symbol.role() == Role::Gathering {
            let members = Vec::from_iter(arguments[0].root().children().map(Subterm::to_term));
            return Term::new(symbol.name(), &members);
        }
        Term::apply(symbol, &arguments)
    }

    /// The right side with the variables' values, before any of its calls is made.
    fn after(&self) -> Term {
        let (mut builder, Rewrite { by, registers, .. }) = (TermBuilder::new(), &self.rewrite);
        let root = match by {
            Err(Outcome::Leaf(head)) => builder.add(head.clone(), &[]),
            Err(Outcome::Term(term)) => builder.append(term),
            Ok(clause) => {
                let rule = &self.program.rules.rules()[clause.rule];
                rule.right().fold(|node, children| match node.symbol().and_then(|s| rule.slot(s)) {
                    Some(slot) if Some(clause.variables[slot]) == clause.root => {
                        builder.append(&self.before())
                    }
                    Some(slot) => builder.copy(self.graph, registers[clause.variables[slot]]),
                    None if node.as_rest().is_some() => children[0],
                    None => builder.add(node.head(), children),
                })
            }
        };
        self.program.rules.parts().flatten(&builder.finish(root)).into_owned()
    }
}
