//! The matches in a term: recorded once for each stored node, and handed out as the term is
//! written.

use std::fmt;
use std::iter::{FusedIterator, successors};
use std::ops::Range;
use std::sync::Arc;

use super::guards::places;
use crate::program::Program;
use crate::rules::Rule;
use crate::term::{NodeId, Subterm, Term};

#[derive(Clone, Copy)]
struct Hit {
    rule: u32,
    /// For a guarded rule, where its pattern's bindings start, and where its conditions' do.
    first_place: u32,
    first_value: u32,
}

pub(super) struct Found<'t> {
    program: Arc<Program>,
    term: &'t Term,
    hits: Vec<Hit>,
    /// Where each node's hits start, and where the last one's end.
    starts: Vec<usize>,
    /// By node, whether there is a hit at or under it.
    is_fruitful: Vec<bool>,
    places: Vec<NodeId>,
    values: Option<(Term, Vec<NodeId>)>,
}

impl<'t> Found<'t> {
    pub fn new(program: Arc<Program>, term: &'t Term) -> Found<'t> {
        let (hits, is_fruitful, places, values) = Default::default();
        Found { program, term, hits, starts: vec![0], is_fruitful, places, values }
    }

    /// Adds a match at the node that has not been ended.
    pub fn add(&mut self, rule: u32, places: impl Iterator<Item = NodeId>, first_value: usize) {
        self.hits.push(Hit {
            rule,
            first_place: self.places.len() as u32,
            first_value: first_value as u32,
        });
        self.places.extend(places);
    }

    /// To be called for each stored node, in order.
    pub fn end_node(&mut self, node: Subterm<'_>) {
        self.starts.push(self.hits.len());
        let is_below = node.child_ids().iter().any(|child| self.is_fruitful[child.index()]);
        self.is_fruitful.push(is_below || !self.hits_at(node.id()).is_empty());
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.hits[..]) + size_of_val(&self.places[..])
    }

    pub fn finish(self, values: (Term, Vec<NodeId>)) -> Matches<'t> {
        let at = Position { node: self.term.root().id(), way: None };
        let (hits, pending) = (self.hits_at(at.node), Vec::new());
        Matches {
            found: Arc::new(Found { values: Some(values), ..self }),
            at,
            hits,
            pending,
            is_entered: false,
        }
    }

    fn hits_at(&self, node: NodeId) -> Range<usize> {
        self.starts[node.index()]..self.starts[node.index() + 1]
    }
}

/// The last step of a path. Paths share their beginnings, so each costs one step.
struct Way {
    argument: usize,
    before: Option<Arc<Way>>,
}

impl Drop for Way {
    fn drop(&mut self) {
        let mut before = self.before.take();
        while let Some(mut way) = before.and_then(Arc::into_inner) {
            before = way.before.take();
        }
    }
}

/// A node as the term is written.
#[derive(Clone)]
struct Position {
    node: NodeId,
    way: Option<Arc<Way>>,
}

/// The matches in a term, from [`Matcher::find`](crate::Matcher::find).
///
/// ```
/// use matchset::{Matcher, Term};
///
/// let term: Term = "s(s(s(z)))".parse()?;
/// let matches = Matcher::new(&"s(s(?n)) -> ?n".parse()?).find(&term)?;
/// assert_eq!(matches.map(|found| found.path()).collect::<Vec<_>>(), [vec![], vec![1]]);
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Matches<'t> {
    found: Arc<Found<'t>>,
    at: Position,
    /// The hits there that are still to come.
    hits: Range<usize>,
    /// Whether its children are among the pending.
    is_entered: bool,
    pending: Vec<Position>,
}

impl<'t> Iterator for Matches<'t> {
    type Item = Match<'t>;

    fn next(&mut self) -> Option<Match<'t>> {
        loop {
            if let Some(index) = self.hits.next() {
                let (found, at) = (self.found.clone(), self.at.clone());
                return Some(Match { hit: found.hits[index], found, at });
            }
            if !std::mem::replace(&mut self.is_entered, true) {
                let children = self.found.term.at(self.at.node).child_ids().iter().enumerate();
                let fruitful = children.filter(|(_, child)| self.found.is_fruitful[child.index()]);
                self.pending.extend(fruitful.rev().map(|(index, &node)| {
                    let way = Way { argument: index + 1, before: self.at.way.clone() };
                    Position { node, way: Some(Arc::new(way)) }
                }));
            }
            self.at = self.pending.pop()?;
            (self.hits, self.is_entered) = (self.found.hits_at(self.at.node), false);
        }
    }
}

impl FusedIterator for Matches<'_> {}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}

/// A rule that applies at one place in a term.
///
/// ```
/// use matchset::{Matcher, Term};
///
/// let term: Term = "neg(add(y, 0))".parse()?;
/// let found = Matcher::new(&"add(?x, 0) -> ?x".parse()?).find(&term)?.next().unwrap();
/// assert_eq!(found.subterm().to_string(), "add(y, 0)");
/// let bindings: Vec<_> =
///     found.bindings().map(|(name, value)| format!("{name} = {value}")).collect();
/// assert_eq!(bindings, ["x = y"]);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Match<'t> {
    found: Arc<Found<'t>>,
    at: Position,
    hit: Hit,
}

impl<'t> Match<'t> {
    /// The rule.
    pub fn rule(&self) -> &Rule {
        &self.found.program.rules.rules()[self.rule_index()]
    }

    /// The rule's position in [`RuleSet::rules`](crate::RuleSet::rules).
    pub fn rule_index(&self) -> usize {
        self.hit.rule as usize
    }

    /// What the pattern matched.
    pub fn subterm(&self) -> Subterm<'t> {
        self.found.term.at(self.at.node)
    }

    /// The arguments that lead there from the root, each counted from 1. It is worked out at each
    /// call, in time proportional to its length.
    pub fn path(&self) -> Vec<usize> {
        let ways = successors(self.at.way.as_deref(), |way| way.before.as_deref());
        let mut path: Vec<usize> = ways.map(|way| way.argument).collect();
        path.reverse();
        path
    }

    /// Each variable's name, without its `?`, and its value. The pattern's come first, in written
    /// order, and are subterms of the subject. Those that conditions bind are normal forms.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, Subterm<'_>)> {
        let (Found { program, term, values, .. }, rule) = (&*self.found, self.rule_index());
        let nodes = match program.is_guarded(rule) {
            true => self.found.places[self.hit.first_place as usize..]
                [..program.clause(rule).pattern_variables]
                .to_vec(),
            false => places(program, rule, *term, self.at.node),
        };
        let computed = values.iter().flat_map(|(term, nodes)| {
            nodes[self.hit.first_value as usize..].iter().map(|&node| term.at(node))
        });
        let values = nodes.into_iter().map(|node| term.at(node)).chain(computed);
        self.rule().variables().iter().copied().zip(values)
    }

    /// The value of the variable of this name, given without its `?`.
    pub fn binding(&self, name: &str) -> Option<Subterm<'_>> {
        self.bindings().find(|&(known, _)| known == name).map(|(_, value)| value)
    }
}

impl fmt::Debug for Match<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match")
            .field("rule", &self.rule().name())
            .field("path", &self.path())
            .finish()
    }
}
