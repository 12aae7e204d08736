//! The mutable subject of section 3: a tree whose matches are kept current as it is edited.

mod edit;
mod handles;
#[cfg(test)]
mod tests;
mod verdicts;

use std::fmt;
use std::iter::successors;

use smallvec::SmallVec;

pub use self::edit::Edit;
use self::handles::Stamps;
pub use self::handles::{Binding, SubjectMatch, SubjectNode};
use self::verdicts::{Applicable, Verdicts};
use super::guards::{Guards, places};
use crate::error::{Error, Limit, Result};
use crate::incremental::{Edge, Graph, MAX_BYTES, Node, States};
use crate::matcher::Automaton;
use crate::rules::{Limits, RuleSet};
use crate::term::{Head, Subterm, Term, Tree};

/// A small edit allocates none of these.
type Nodes<N = Node> = SmallVec<[N; 16]>;

/// A tree that knows which rules apply at each node, and keeps that current as it is edited.
///
/// An edit computes states only for the new nodes and for as many ancestors as the tallest pattern
/// is high. Repeated variables and conditions are honoured, as by a [`Matcher`](crate::Matcher).
///
/// ```
/// use matchset::{RuleSet, Subject};
///
/// let rules: RuleSet = "zero: add(?x, 0) -> ?x \n cancel: sub(?x, ?x) -> 0".parse()?;
/// let mut subject = Subject::new(&rules, &"sub(add(y, 0), y)".parse()?)?;
/// let sum = subject.at(&[1]).unwrap();
/// assert_eq!(subject.matches(sum)?[0].rule().name(), "zero");
///
/// let edit = subject.replace(sum, &"y".parse()?)?;
/// assert_eq!(edit.unmade()[0].rule().name(), "zero");
/// assert_eq!(edit.made()[0].rule().name(), "cancel");
/// assert_eq!(subject.to_term().to_string(), "sub(y, y)");
/// assert!(subject.matches(sum).is_err());
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Subject {
    graph: Graph,
    root: Edge,
    states: States,
    guards: Guards,
    stamps: Stamps,
    verdicts: Verdicts,
}

impl Subject {
    /// A copy of a term, with any shared subterms written out.
    ///
    /// # Errors
    ///
    /// If the copy or a condition reaches a limit, or a condition cannot be evaluated.
    pub fn new(rules: &RuleSet, term: &Term) -> Result<Subject> {
        Subject::with_automaton(Automaton::for_steps(rules), term, Limits::new())
    }

    /// As [`Subject::new`], for the rules of an automaton, whose tables can so serve many subjects.
    /// The limits are for each edit.
    ///
    /// # Errors
    ///
    /// As for [`Subject::new`].
    pub fn with_automaton(automaton: Automaton, term: &Term, limits: Limits) -> Result<Subject> {
        Subject::with_guards(Guards::new(automaton.rule_set(), limits), automaton, term)
    }

    /// As [`Subject::with_automaton`], with conditions that take the subject
    /// [as it is written](crate::MatcherBuilder::as_written).
    ///
    /// # Errors
    ///
    /// As for [`Subject::new`].
    pub fn as_written(automaton: Automaton, term: &Term, limits: Limits) -> Result<Subject> {
        let guards = Guards { is_as_written: true, ..Guards::new(automaton.rule_set(), limits) };
        Subject::with_guards(guards, automaton, term)
    }

    fn with_guards(guards: Guards, automaton: Automaton, term: &Term) -> Result<Subject> {
        let (mut graph, mut states, mut stamps) =
            (Graph::default(), States::new(automaton), Stamps::default());
        let nodes = plant(&mut graph, &mut states, &guards.limits, term)?;
        stamps.issue(&nodes);
        let root = graph.hold(nodes[0]);
        let mut subject =
            Subject { graph, root, states, guards, stamps, verdicts: Verdicts::default() };
        let verdicts = subject.test_guards(nodes.into_iter())?;
        subject.verdicts.add(verdicts);
        Ok(subject)
    }

    /// The node at the top.
    pub fn root(&self) -> SubjectNode {
        self.stamps.handle(self.graph.target(self.root))
    }

    /// The node that these arguments, each counted from 1, lead to from the root.
    pub fn at(&self, path: &[usize]) -> Option<SubjectNode> {
        let step = |node, argument: &usize| {
            let exists = (1..=self.graph.arity(node)).contains(argument);
            exists.then(|| self.graph.child(node, argument - 1))
        };
        let node = path.iter().try_fold(self.graph.target(self.root), step)?;
        Some(self.stamps.handle(node))
    }

    /// Whether a node is in this subject now. Methods that take one fail only if it is not, unless
    /// they say otherwise.
    pub fn contains(&self, node: SubjectNode) -> bool {
        self.stamps.resolve(node).is_ok()
    }

    /// The node above, unless this is the root.
    pub fn parent(&self, node: SubjectNode) -> Result<Option<SubjectNode>> {
        let parent = self.graph.parents(self.stamps.resolve(node)?).next();
        Ok(parent.map(|parent| self.stamps.handle(parent)))
    }

    /// The arguments, left to right.
    pub fn children(
        &self,
        node: SubjectNode,
    ) -> Result<impl DoubleEndedIterator<Item = SubjectNode> + ExactSizeIterator> {
        Ok(self.graph.children(self.stamps.resolve(node)?).map(|child| self.stamps.handle(child)))
    }

    /// The node's symbol or literal.
    pub fn head(&self, node: SubjectNode) -> Result<Head<'_>> {
        Ok(self.graph.head(self.stamps.resolve(node)?))
    }

    /// The arguments that lead to a node from the root, each counted from 1.
    pub fn path(&self, node: SubjectNode) -> Result<Vec<usize>> {
        let upwards = self.above(self.stamps.resolve(node)?);
        let mut path: Vec<usize> = upwards.map(|(_, index)| index + 1).collect();
        path.reverse();
        Ok(path)
    }

    /// The rules that apply at a node, in order.
    pub fn matches(&self, node: SubjectNode) -> Result<Vec<SubjectMatch>> {
        Ok(self.matches_at(&[self.stamps.resolve(node)?], Vec::new()))
    }

    /// Every match, in preorder and then in the order of the rules.
    pub fn all_matches(&self) -> Vec<SubjectMatch> {
        self.matches_at(&preorder(&self.graph, self.graph.target(self.root)), Vec::new())
    }

    /// Each variable's name, without its `?`, and its value as the subject is now. The pattern's
    /// come first, in written order.
    ///
    /// # Errors
    ///
    /// If the rule no longer applies there. Conditions that bind variables are evaluated again,
    /// under the limits.
    pub fn bindings(&self, found: &SubjectMatch) -> Result<Vec<(&str, Binding)>> {
        let (program, node) = (&self.guards.program, self.stamps.resolve(found.node())?);
        if !self.applicable(node).contains(&(found.rule_index() as u32)) {
            let name = found.rule().name();
            return Err(Error::new(format!("rule {name} no longer applies at this node")));
        }
        let (index, rule) = (found.rule_index(), &program.rules.rules()[found.rule_index()]);
        let (clause, names) = (program.clause(index), rule.variables().iter().copied());
        let handle = |place| Binding::Node(self.stamps.handle(place));
        let has_one_way = rule.conditions().is_empty() || program.rules.variant_count(rule) == 1;
        if has_one_way && clause.pattern_variables == names.len() && !program.rules.is_flexible() {
            let places = places(program, index, &self.graph, node);
            return Ok(names.zip(places.into_iter().map(handle)).collect());
        }
        let mut guards = self.guards.clone();
        let mut search = guards.search(&self.graph);
        search.run(clause, node)?;
        let term = |value| Binding::Term(Term::from_tree(&search.values, value));
        let values = search.places().map(|(value, node)| node.map_or_else(|| term(value), handle));
        Ok(names.zip(values).collect())
    }

    /// A copy of what is at and under a node.
    pub fn subterm(&self, node: SubjectNode) -> Result<Term> {
        Ok(Term::from_tree(&self.graph, self.stamps.resolve(node)?))
    }

    /// A copy of the whole tree.
    pub fn to_term(&self) -> Term {
        Term::from_tree(&self.graph, self.graph.target(self.root))
    }

    /// The number of nodes. Those that edits have removed are reclaimed.
    pub fn node_count(&self) -> usize {
        self.graph.len()
    }

    /// How many states of its nodes have been computed so far. Conditions' terms do not count.
    pub fn transitions(&self) -> u64 {
        self.states.transitions
    }

    /// A node's ancestors from its parent up, each with the position of the child on the way.
    fn above(&self, node: Node) -> impl Iterator<Item = (Node, usize)> {
        let up = |node| self.graph.incoming(node).find_map(|edge| self.graph.source(edge));
        successors(up(node), move |&(parent, _)| up(parent))
    }

    /// What applies at those of some nodes that have a guarded candidate.
    fn test_guards(
        &mut self,
        nodes: impl Iterator<Item = Node>,
    ) -> Result<SmallVec<[(Node, Applicable); 4]>> {
        let (budget, mut verdicts) = (self.guards.limits.start(), SmallVec::new());
        let (program, mut applies) = self.guards.test(&self.graph);
        for node in nodes {
            let candidates = self.states.candidates(self.graph[node].state);
            if candidates.iter().any(|&rule| program.is_guarded(rule as usize)) {
                budget.poll()?;
                let mut applicable = Vec::new();
                for &rule in candidates {
                    if applies(rule as usize, node)? {
                        applicable.push(rule);
                    }
                }
                verdicts.push((node, applicable.into()));
            }
        }
        Ok(verdicts)
    }

    #[inline]
    fn applicable(&self, node: Node) -> &[u32] {
        let candidates = || self.states.candidates(self.graph[node].state);
        self.verdicts.get(node).unwrap_or_else(candidates)
    }

    /// Adds the matches at some nodes to others.
    fn matches_at(&self, nodes: &[Node], mut matches: Vec<SubjectMatch>) -> Vec<SubjectMatch> {
        for &node in nodes {
            self.applicable(node).iter().for_each(|&rule| matches.push(self.match_of(node, rule)));
        }
        matches
    }

    fn match_of(&self, node: Node, rule: u32) -> SubjectMatch {
        let rules = self.guards.program.rules.clone();
        SubjectMatch { rules, rule: rule as usize, node: self.stamps.handle(node) }
    }
}

/// Adds a term to a graph as a tree with states, and returns its nodes in preorder.
fn plant(graph: &mut Graph, states: &mut States, limits: &Limits, term: &Term) -> Result<Nodes> {
    let (max_bytes, own) =
        (limits.memory().min(MAX_BYTES), |node: Subterm<'_>| Graph::bytes_for(&node.head()));
    let bytes = match term.is_tree() {
        true => term.nodes().map(own).sum(),
        false => {
            term.fold(|node, below| below.iter().copied().fold(own(node), usize::saturating_add))
        }
    };
    if graph.live_bytes().saturating_add(bytes) > max_bytes {
        return Err(Limit::Memory(max_bytes).into());
    }
    let (mut nodes, mut orphans) = (Nodes::new(), Nodes::new());
    for &written in preorder(term, term.root().id()).iter().rev() {
        let head = term.head(written);
        let first = orphans.len() - head.arity();
        let node = graph.add(&head, orphans[first..].iter().rev().copied());
        states.compute(graph, node);
        orphans.truncate(first);
        orphans.push(node);
        nodes.push(node);
    }
    nodes.reverse();
    Ok(nodes)
}

/// A shared node comes as often as it is used.
#[inline]
fn preorder<T: Tree>(tree: &T, root: T::Node) -> Nodes<T::Node> {
    let (mut nodes, mut pending) = (Nodes::new(), Nodes::from_slice(&[root]));
    while let Some(node) = pending.pop() {
        nodes.push(node);
        (0..tree.head(node).arity()).rev().for_each(|at| pending.push(tree.child(node, at)));
    }
    nodes
}

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subject").field(&self.to_term()).finish()
    }
}
