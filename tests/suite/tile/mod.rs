//! Least-cost covers.

mod check;
#[cfg(feature = "cli")]
mod command;
mod formats;
mod generated;
mod library;
mod model;
mod properties;

use matchset::{Result, RuleSet, Source, Term, Tiler};

fn read(name: &str, text: &str) -> Result<RuleSet> {
    RuleSet::builder().parse(&Source::new(name, text))?.build()
}

/// The cost and the result of a term's cover, or else the node at fault.
fn tile(rules: &RuleSet, term: &str) -> Result<String> {
    let (mut tiler, term): (_, Term) = (Tiler::new(rules)?, rules.parse_term(term)?);
    Ok(match tiler.cover(&term, term.root().id(), None)? {
        Some(cover) => format!("{}: {}", cover.cost(), tiler.result(&cover)?),
        None => {
            format!("none at {}", term.at(tiler.fault(&term, term.root().id(), None)?.unwrap()))
        }
    })
}
