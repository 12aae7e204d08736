//! `matchset trx`

use std::collections::HashSet;

use matchset::Source;
use matchset::hedge::{Format, NodeId, Trx};
use serde_json::{Map, Value};

use crate::exit::{Failure, Outcome};
use crate::grep::Grep;

const EXAMPLES: &str = "\
Examples:
  matchset trx '(rec t (| ,number? (@ + t t)))' sums.sexp
  matchset trx '(define (^ (submatch ,symbol?) (* (any))) (+ (any)))' --submatch 1 -Hn *.scm
  matchset trx '(glob (attribute pattern \"*.rs\"))' --search types.xml";

/// Print the trees that a regular tree pattern matches
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(override_usage = "matchset trx [OPTIONS] <PATTERN | -f FILE> [FILE]...")]
pub struct Find {
    /// Try every subtree, not only the top-level trees
    #[arg(short, long)]
    search: bool,

    /// Print what the Nth `submatch` form took, counted from 1, in place of each match
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    submatch: Option<u32>,

    /// Let `,@NAME` stand for a pattern; may be repeated
    #[arg(long, value_name = "NAME=PATTERN", value_parser = definition)]
    define: Vec<(String, String)>,

    #[command(flatten)]
    grep: Grep,
}

fn definition(text: &str) -> Result<(String, String), &'static str> {
    let (name, pattern) = text.split_once('=').ok_or("expected NAME=PATTERN")?;
    Ok((name.trim().to_owned(), pattern.to_owned()))
}

impl Find {
    pub fn execute(&self) -> Outcome {
        let (limits, mut results) = self.grep.start()?;
        let mut builder = Trx::builder();
        for (name, text) in &self.define {
            builder = builder.define(name, &Source::new(format!("<{name}>"), text));
        }
        let pattern = builder.build(&self.grep.pattern("pattern")?)?;
        let forms = pattern.submatch_count();
        if let Some(number) = self.submatch.filter(|&number| number as usize > forms) {
            return Err(Failure::Usage(format!(
                "there is no submatch {number}: the pattern has {forms}"
            )));
        }
        let needs_submatches =
            forms > 0 && (self.submatch.is_some() || self.grep.json || results.is_coloured);
        let mut has_matched = false;
        for path in self.grep.files() {
            let mut document = results.document();
            results.read(&mut document, path, Format::Sexp)?;
            let mut search = pattern.search(document, &limits)?;
            let all = if self.search { search.everywhere() } else { search.top_level() };
            let mut trees = search.document().trees();
            if !self.search && self.submatch.is_none() && all.len() == trees.len() {
                trees.next().map_or(Ok(()), |first| results.show_language(first))?;
            }
            drop(trees);
            for found in all {
                has_matched = true;
                let submatches = if needs_submatches {
                    search.submatches(found, &limits)?.unwrap_or_default()
                } else {
                    Vec::new()
                };
                let node = |id| search.document().node(id);
                if let Some(number) = self.submatch {
                    for &id in &submatches[number as usize - 1] {
                        results.show(node(id), Map::new(), |_| false)?;
                    }
                    continue;
                }
                let text = |&id| node(id).to_string();
                let texts = submatches.iter().map(|nodes| Value::from_iter(nodes.iter().map(text)));
                let more = self.grep.json.then(|| ("submatches".to_owned(), texts.collect()));
                let marked: HashSet<&NodeId> = submatches.iter().flatten().collect();
                let is_marked = |id| marked.contains(&id) || forms == 0 && id == found;
                results.show(node(found), more.into_iter().collect(), is_marked)?;
            }
        }
        results.finish(has_matched)
    }
}
