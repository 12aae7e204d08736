//! What the preprocessor can tell about a rule set's patterns.

mod graphs;
mod report;
mod tables;

use std::fmt;

use super::{Algorithm, Automaton, Compressed, DEFAULT_MAX_TABLE, State};
use crate::error::{Result, size};
use crate::forest::{
    Alphabet, Forest, Relation, Relations, SubpatternId, for_each_clique, suffix_index,
};
use crate::rules::RuleSet;
use crate::term::Term;

/// The pairs that counting cliques may look at: a fraction of a second's worth.
const CLIQUE_WORK: usize = 1 << 25;

/// The pattern forest of a rule set, in the terms of Hoffmann and O'Donnell.
///
/// Subpatterns are numbered from 0, which is the variable. Only shapes count: a repeated variable
/// is taken as distinct ones, and a rule with commutative symbols as a pattern for each order.
/// `Display` gives a report for people.
///
/// ```
/// use matchset::Analysis;
///
/// let analysis = Analysis::new(&"a(a(_, _), b) -> one \n a(b, _) -> two".parse()?)?;
/// assert_eq!((analysis.subpattern_count(), analysis.match_set_count()), (5, Some(5)));
/// assert!(analysis.is_simple());
/// assert_eq!(analysis.immediate_subsumption_graph()?.edge_count(), 4);
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Analysis {
    rules: RuleSet,
    forest: Forest,
    alphabet: Alphabet,
    relations: Relations,
    /// None if they would pass the limit.
    tables: Option<Compressed>,
    max_bytes: usize,
}

impl Analysis {
    /// Analyses a rule set within 64 MiB for each kind of table.
    ///
    /// # Errors
    ///
    /// As for [`Analysis::within`].
    pub fn new(rules: &RuleSet) -> Result<Analysis> {
        Analysis::within(rules, DEFAULT_MAX_TABLE)
    }

    /// Analyses a rule set within `max_bytes` for each kind of table.
    ///
    /// # Errors
    ///
    /// [`Limit::Table`](crate::Limit::Table), if two bits for each pair of subpatterns do not fit.
    pub fn within(rules: &RuleSet, max_bytes: usize) -> Result<Analysis> {
        let forest = Forest::of_variants(rules, "an analysis")?;
        let alphabet = Alphabet::new(&forest);
        let relations = Relations::new(&forest, &alphabet, max_bytes)?;
        let tables = Compressed::build(&forest, max_bytes).ok();
        Ok(Analysis { rules: rules.clone(), forest, alphabet, relations, tables, max_bytes })
    }

    /// The number of distinct subpatterns, the variable always among them.
    pub fn subpattern_count(&self) -> usize {
        self.forest.len()
    }

    /// A subpattern, with `_` for its variables.
    ///
    /// # Panics
    ///
    /// If there is none of that number.
    pub fn subpattern(&self, number: usize) -> Term {
        Term::from_tree(&self.forest, SubpatternId::new(number))
    }

    /// How the first subpattern stands to the second.
    ///
    /// # Panics
    ///
    /// If there is none of either number.
    pub fn relation(&self, first: usize, second: usize) -> Relation {
        assert!(first.max(second) < self.forest.len(), "there is no such subpattern");
        self.relations.of(SubpatternId::new(first), SubpatternId::new(second))
    }

    /// Whether no two subpatterns are independent (Definition 5.1).
    pub fn is_simple(&self) -> bool {
        self.independent_pair().is_none()
    }

    /// Two independent subpatterns, if the forest is not simple.
    pub fn independent_pair(&self) -> Option<(usize, usize)> {
        self.relations.independent_pair().map(|(p, q)| (p.index(), q.index()))
    }

    /// The height of the tallest pattern.
    pub fn height(&self) -> usize {
        self.forest.max_height()
    }

    /// The most arguments that a symbol in a pattern has.
    pub fn rank(&self) -> usize {
        self.forest.rank()
    }

    /// The number of match sets, in subjects that may have other symbols too. It is `None` if their
    /// tables would pass the limit.
    pub fn match_set_count(&self) -> Option<usize> {
        self.tables.as_ref().map(Compressed::state_count)
    }

    /// The members of each match set, lower and smaller sets first, as the paper numbers them.
    pub fn match_sets(&self) -> Option<Vec<Vec<usize>>> {
        let tables = self.tables.as_ref()?;
        let members = |state| tables.states().members(state).iter().map(|&m| m as usize).collect();
        Some(self.states_in_order(tables).into_iter().map(members).collect())
    }

    /// The base of a match set: the members that no other subsumes (Proposition 4.2).
    pub fn base(&self, match_set: &[usize]) -> Vec<usize> {
        let is_subsumed = |p| match_set.iter().any(|&q| self.relation(q, p) == Relation::Subsumes);
        match_set.iter().copied().filter(|&p| !is_subsumed(p)).collect()
    }

    /// The number of cliques in the independence graph, which bounds the number of match sets
    /// (Theorem 4.3). It is `None` if they are too many to count.
    pub fn clique_bound(&self) -> Option<u64> {
        let (mut count, mut work) = (0, CLIQUE_WORK);
        let is_complete = self.forest.ids().all(|p| {
            let earlier: Vec<_> = self.relations.independent(p).take_while(|&q| q < p).collect();
            count += 1;
            for_each_clique(&self.relations, &earlier, &mut work, |_| {
                count += 1;
                true
            })
        });
        is_complete.then_some(count)
    }

    /// The largest suffix index of a pattern (Definition 8.1): the most counters that top-down
    /// matching increments for it in one step.
    pub fn suffix_index(&self) -> usize {
        suffix_index(&self.forest, &self.alphabet)
    }

    /// What [`Algorithm::Auto`] takes for these rules, and why.
    #[doc(hidden)]
    pub fn choice(&self) -> (Algorithm, String) {
        let for_edits = Automaton::for_steps_within(&self.rules, self.max_bytes).algorithm();
        let bound = size(Automaton::auto_bound(self.max_bytes));
        let reason = match (for_edits, self.tables.as_ref().map(|t| size(t.bytes()))) {
            (Algorithm::Compressed, Some(size)) => {
                format!("edits take compressed tables, of {size}")
            }
            (_, Some(size)) => {
                format!("compressed tables take {size}, and building them needs over {bound}")
            }
            (_, None) => format!("compressed tables would pass {bound}"),
        };
        (Algorithm::Lazy, reason)
    }

    fn states_in_order(&self, tables: &Compressed) -> Vec<State> {
        let mut states: Vec<State> = (0..tables.state_count()).map(State::new).collect();
        states.sort_by_cached_key(|&state| {
            let members = tables.states().members(state);
            let heights = tables.states().subpatterns(state).map(|p| self.forest.height(p));
            (heights.max(), members.len(), members)
        });
        states
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis").field("subpatterns", &self.forest.len()).finish_non_exhaustive()
    }
}
