//! The preprocessing of section 6, for simple forests. A match set's code is its one base
//! subpattern (Theorem 5.2), so the tables are filled from the subsumption graph alone.

use super::full_tables::{FullTables, for_each_tuple};
use crate::error::{Error, Result};
use crate::forest::{Alphabet, Forest, Relations, SubpatternId};
use crate::matcher::Algorithm;
use crate::matcher::states::patterns_by_root;
use crate::rules::RuleSet;

/// Algorithm B, on the graph that Algorithm A makes.
pub(in crate::matcher) fn simple(
    rules: &RuleSet,
    forest: &Forest,
    max_bytes: usize,
) -> Result<FullTables> {
    let alphabet = Alphabet::new(forest);
    let relations = Relations::new(forest, &alphabet, max_bytes)?;
    if let Some(pair) = relations.independent_pair() {
        return Err(not_simple(Algorithm::Simple, (rules, forest), pair, "are independent"));
    }
    let whole = patterns_by_root(forest);
    let patterns = |p| relations.subsumed(p).flat_map(|q| whole.get(q.index())).copied();
    let lists: usize = forest.ids().map(|p| 4 * (relations.depth(p) + patterns(p).count())).sum();
    let mut tables = FullTables::new(forest, alphabet, forest.len(), lists, max_bytes)?;

    let mut subsumers = vec![Vec::new(); forest.len()];
    for p in forest.ids() {
        relations.subsumed(p).for_each(|q| subsumers[q.index()].push(p.index() as u32));
        tables.patterns.push(patterns(p)).sort_unstable();
    }
    for p in relations.ascending() {
        let Some(letter) = tables.alphabet.letter_of(p) else { continue };
        let choices: Vec<&[u32]> =
            forest.children(p).iter().map(|son| &*subsumers[son.index()]).collect();
        for_each_tuple(&choices.iter().map(|codes| codes.len()).collect::<Vec<_>>(), |tuple| {
            let cell = tables.cell(choices.iter().zip(tuple).map(|(codes, &choice)| codes[choice]));
            tables.tables[letter][cell] = p.index() as u32;
        });
    }
    Ok(tables)
}

/// Why an algorithm for simple forests does not apply. It points at the later subpattern's rule.
pub(super) fn not_simple(
    algorithm: Algorithm,
    (rules, forest): (&RuleSet, &Forest),
    (p, q): (SubpatternId, SubpatternId),
    cause: &str,
) -> Error {
    let [first, second] = [p.min(q), p.max(q)].map(|id| forest.describe(rules, id));
    Error::new(format!("`{algorithm}` needs a simple forest, but {first} and {second} {cause}"))
        .at(forest.rule_with(rules, p.max(q)).span().cloned())
        .help("`auto` takes any rule set".to_owned())
}
