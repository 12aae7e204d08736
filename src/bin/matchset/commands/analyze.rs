//! `matchset analyze`

use std::path::PathBuf;

use matchset::{Analysis, RuleSet};
use serde_json::{Value, json};

use crate::exit::{self, Outcome};
use crate::input;
use crate::limits::size;

const EXAMPLES: &str = "\
Examples:
  matchset analyze peano.rules
  matchset analyze peano.rules --tables
  matchset analyze peano.rules --dot subsumption | dot -Tsvg > subsumption.svg";

/// Print what the preprocessor finds in a rule set's patterns
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Analyze {
    /// A .rules, .rec, .ari or .trs file
    rules: PathBuf,

    /// Print one JSON object
    #[arg(long, group = "form")]
    json: bool,

    /// Print a graph of the subpatterns for Graphviz
    #[arg(long, value_enum, value_name = "GRAPH", group = "form")]
    dot: Option<GraphName>,

    /// Print the match sets and each symbol's table
    #[arg(long, group = "form")]
    tables: bool,

    /// The most memory for each kind of table
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "64M")]
    max_table: usize,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum GraphName {
    /// From each subpattern to those that it immediately subsumes
    Subsumption,
    /// Between subpatterns that can match together or apart
    Independence,
}

impl Analyze {
    pub fn execute(&self) -> Outcome {
        let rules = input::rules(&self.rules)?;
        let analysis = Analysis::within(&rules, self.max_table)?;
        exit::print(match self.dot {
            Some(GraphName::Subsumption) => analysis.dot(&analysis.immediate_subsumption_graph()?),
            Some(GraphName::Independence) => analysis.dot(&analysis.independence_graph()?),
            None if self.json => format!("{}\n", summary(&rules, &analysis)),
            None if self.tables => analysis.tables()?,
            None => analysis.to_string(),
        })
    }
}

fn summary(rules: &RuleSet, analysis: &Analysis) -> Value {
    let (algorithm, reason) = analysis.choice();
    let pair = analysis
        .independent_pair()
        .map(|(p, q)| [p, q].map(|n| analysis.subpattern(n).to_string()));
    json!({
        "rules": rules.rules().len(),
        "subpatterns": analysis.subpattern_count(),
        "height": analysis.height(),
        "rank": analysis.rank(),
        "simple": pair.is_none(),
        "independent_pair": pair,
        "match_sets": analysis.match_set_count(),
        "clique_bound": analysis.clique_bound(),
        "suffix_index": analysis.suffix_index(),
        "algorithm": algorithm.name(),
        "reason": reason,
    })
}
