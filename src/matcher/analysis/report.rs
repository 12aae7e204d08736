//! The analysis for a person to read.

use std::fmt;

use super::Analysis;
use crate::error::size;
use crate::forest::SubpatternId;

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rules, patterns) = (self.rules.rules().len(), self.forest.pattern_count());
        let name = |number| self.forest.describe(&self.rules, SubpatternId::new(number));
        let (algorithm, reason) = self.choice();
        let rows = [
            (
                "rules",
                match patterns == rules {
                    true => rules.to_string(),
                    false => format!("{rules}, which stand for {patterns} patterns"),
                },
            ),
            ("subpatterns", self.subpattern_count().to_string()),
            ("height", self.height().to_string()),
            ("rank", self.rank().to_string()),
            (
                "simple",
                match self.independent_pair() {
                    None => "yes".to_owned(),
                    Some((p, q)) => format!("no: {} and {} are independent", name(p), name(q)),
                },
            ),
            (
                "match sets",
                match self.match_set_count() {
                    Some(count) => count.to_string(),
                    None => format!("too many to list in {}", size(self.max_bytes)),
                },
            ),
            (
                "clique bound",
                self.clique_bound().map_or("too many to count".to_owned(), |n| n.to_string()),
            ),
            ("suffix index", self.suffix_index().to_string()),
            ("auto takes", format!("{algorithm}: {reason}")),
        ];
        rows.iter().try_for_each(|(label, value)| writeln!(f, "{label:14}{value}"))
    }
}
