//! The analysis for a person to read.

use std::fmt;

use super::Analysis;
use crate::error::size;
use crate::forest::SubpatternId;

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rules, patterns) = (self.rules.rules().len(), self.forest.pattern_count());
        let name = |number| self.forest.describe(&self.rules, SubpatternId::new(number));
        let mut row = |label: &str, value: &dyn fmt::Display| writeln!(f, "{label:14}{value}");
        match patterns == rules {
            true => row("rules", &rules)?,
            false => row("rules", &format!("{rules}, which stand for {patterns} patterns"))?,
        }
        row("subpatterns", &self.subpattern_count())?;
        row("height", &self.height())?;
        row("rank", &self.rank())?;
        let pair = self.independent_pair();
        let why_not = pair.map(|(p, q)| format!("no: {} and {} are independent", name(p), name(q)));
        row("simple", &why_not.as_deref().unwrap_or("yes"))?;
        match self.match_set_count() {
            Some(count) => row("match sets", &count)?,
            None => row("match sets", &format!("too many to list in {}", size(self.max_bytes)))?,
        }
        match self.clique_bound() {
            Some(count) => row("clique bound", &count)?,
            None => row("clique bound", &"too many to count")?,
        }
        row("suffix index", &self.suffix_index())?;
        let (algorithm, reason) = self.choice();
        row("auto takes", &format!("{algorithm}: {reason}"))
    }
}
