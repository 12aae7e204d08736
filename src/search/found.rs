//! The matches in a term: recorded once for each stored node, and handed out as the term is
//! written.

use std::fmt;
use std::iter::{FusedIterator, successors};
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::guards::{Guards, Search, places};
use super::paths::Needs;
use super::values::Handle;
use crate::error::{Limit, Result};
use crate::matcher::ShapeMatcher;
use crate::program::{Program, Store};
use crate::rules::{Budget, Rule, RuleSet};
use crate::term::{NodeId, Subterm, Term, TermBuilder};

#[derive(Clone, Copy)]
struct Hit {
    rule: u32,
    first_binding: u32,
}

struct Found<'t> {
    program: Arc<Program>,
    term: &'t Term,
    hits: Vec<Hit>,
    /// Where each node's hits start, and where the last one's end.
    starts: Vec<usize>,
    /// By node, whether there is a hit at or under it.
    is_fruitful: Vec<bool>,
    /// Those of the hits of guarded rules.
    bindings: Bindings<Term>,
}

#[derive(Default)]
struct Bindings<Arena> {
    /// Each is a node of the subject, or else of `computed`.
    values: Vec<Result<NodeId, NodeId>>,
    /// It has no one root, and values share subterms in it.
    computed: Arena,
}

impl Bindings<TermBuilder> {
    /// Adds those of the latest match. `copies` has the nodes of the earlier ones.
    fn add(&mut self, search: &Search<'_, Term>, copies: &mut FxHashMap<Handle<NodeId>, NodeId>) {
        let mut copy = |value| self.computed.copy_with(&search.values, value, copies);
        self.values.extend(search.places().map(|(value, node)| node.ok_or_else(|| copy(value))));
    }

    fn finish(self) -> Bindings<Term> {
        Bindings { values: self.values, computed: self.computed.finish_last() }
    }
}

/// Tells the nodes that are nested in one of their own associative name wherever they are used. A
/// match in such a node is a match in that one.
pub(super) fn groups(rules: &RuleSet, term: &Term) -> impl Fn(Subterm<'_>) -> bool + use<> {
    let mut is_group =
        vec![true; if rules.parts().theories.is_empty() { 0 } else { term.nodes().len() - 1 }];
    for parent in term.nodes().take(is_group.len() + usize::from(!is_group.is_empty())) {
        let own = parent.children().filter(|&child| !rules.parts().is_nested(child, parent));
        own.for_each(|child| is_group[child.id().index()] = false);
    }
    move |node| is_group.get(node.id().index()) == Some(&true)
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
    pending: Vec<Position>,
}

impl<'t> Matches<'t> {
    /// Tests the candidates in the term that `shapes` has scanned.
    pub(super) fn new(
        term: &'t Term,
        shapes: &dyn ShapeMatcher,
        needs: &Needs,
        guards: &mut Guards,
    ) -> Result<Self> {
        let (program, budget) = (guards.program.clone(), guards.limits.start());
        let mut search = guards.search(term);
        let (mut hits, mut starts, mut is_fruitful) = (Vec::new(), vec![0], Vec::new());
        let (mut bindings, mut copies) = (Bindings::default(), FxHashMap::default());
        let (is_group, may_match) =
            (groups(&program.rules, term), needs.test(&program.rules, term));
        for node in term.nodes() {
            if node.id().index().is_multiple_of(Budget::NODES_PER_POLL) {
                budget.poll()?;
                if size_of_val(&hits[..]) + size_of_val(&bindings.values[..])
                    > budget.limits.memory()
                {
                    return Err(Limit::Memory(budget.limits.memory()).into());
                }
            }
            let first_hit = hits.len();
            let candidates = if is_group(node) { &[] } else { shapes.candidates_at(node.id()) };
            for &rule in candidates.iter().filter(|&&rule| may_match(rule, node.id())) {
                let hit = Hit { rule, first_binding: bindings.values.len() as u32 };
                if !program.is_guarded(rule as usize) {
                    hits.push(hit);
                } else if search.applies(rule as usize, node.id())? {
                    hits.push(hit);
                    bindings.add(&search, &mut copies);
                    // They are kept, so that no later value reuses a node that `copies` knows.
                    for value in SmallVec::<[_; 8]>::from_iter(search.bindings()) {
                        search.values.share(value);
                    }
                }
            }
            starts.push(hits.len());
            let is_below = node.child_ids().iter().any(|child| is_fruitful[child.index()]);
            is_fruitful.push(is_below || hits.len() > first_hit);
        }
        let bindings = bindings.finish();
        let found = Arc::new(Found { program, term, hits, starts, is_fruitful, bindings });
        let root = Position { node: term.root().id(), way: None };
        Ok(Matches { found, at: root.clone(), hits: 0..0, pending: vec![root] })
    }

    /// Each match once for each different binding. A binding is searched for when it is asked for.
    pub(super) fn with_all_bindings(
        mut self,
        guards: &'t mut Guards,
    ) -> impl Iterator<Item = Result<Match<'t>>> {
        let mut search = guards.search(self.found.term);
        let (mut latest, mut seen, mut bytes) = (None::<Match<'t>>, FxHashSet::default(), 0);
        let mut next = move || loop {
            if latest.is_none() || !search.run_again()? {
                let Some(first) = self.next() else { return Ok(None) };
                search.run(search.program.clause(first.rule_index()), first.at.node)?;
                (latest, bytes) = (Some(first), 0);
                seen.clear();
            }
            let values =
                Vec::from_iter(search.bindings().map(|v| Term::from_tree(&search.values, v)));
            let size: usize =
                values.iter().map(|v| size_of::<Term>() + size_of_val(v.raw_nodes())).sum();
            if seen.insert(values) {
                bytes += size;
                search.values.check(bytes, 0)?;
                let mut bindings = Bindings::default();
                bindings.add(&search, &mut FxHashMap::default());
                let own = Some(Arc::new(bindings.finish()));
                return Ok(latest.clone().map(|first| Match { own, ..first }));
            }
        };
        let mut has_failed = false;
        let next = move || {
            let found = (!has_failed).then(&mut next)?.transpose();
            has_failed = !matches!(found, Some(Ok(_)));
            found
        };
        std::iter::from_fn(next)
    }
}

impl<'t> Iterator for Matches<'t> {
    type Item = Match<'t>;

    fn next(&mut self) -> Option<Match<'t>> {
        loop {
            if let Some(index) = self.hits.next() {
                let (found, at) = (self.found.clone(), self.at.clone());
                return Some(Match { hit: found.hits[index], found, at, own: None });
            }
            self.at = self.pending.pop()?;
            let (Found { term, starts, is_fruitful, .. }, node) = (&*self.found, self.at.node);
            self.hits = starts[node.index()]..starts[node.index() + 1];
            let children = term.at(node).child_ids().iter().enumerate();
            let fruitful = children.filter(|(_, child)| is_fruitful[child.index()]);
            self.pending.extend(fruitful.rev().map(|(index, &node)| {
                let way = Way { argument: index + 1, before: self.at.way.clone() };
                Position { node, way: Some(Arc::new(way)) }
            }));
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
    /// Its bindings, if they are not those of the hit.
    own: Option<Arc<Bindings<Term>>>,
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
    /// order, and are subterms of the subject or are made of some arguments of one. Those that
    /// conditions bind are normal forms. A sequence is the arguments of a symbol named `...`.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, Subterm<'_>)> {
        let Found { program, term, bindings, .. } = &*self.found;
        let (rule, names) = (self.rule_index(), self.rule().variables());
        let nodes = match &self.own {
            Some(own) => own.values.clone(),
            None if program.is_guarded(rule) => {
                bindings.values[self.hit.first_binding as usize..][..names.len()].to_vec()
            }
            None => places(program, rule, *term, self.at.node).into_iter().map(Ok).collect(),
        };
        let computed = &self.own.as_deref().unwrap_or(bindings).computed;
        let subterm =
            |node: Result<_, _>| node.map_or_else(|node| computed.at(node), |n| term.at(n));
        names.iter().copied().zip(nodes.into_iter().map(subterm))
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
