//! The back end that writes Rust source: a rule set's [`tables`] and [`code`], and a fixed runtime.
//!
//! The runtime in `runtime/` is copied into each module, and is compiled only as a part of one.
//! It has no `unsafe` and keeps to what every edition of Rust accepts, as `rustc` alone takes 2015.

mod code;
mod names;
mod tables;

use rustc_hash::FxHashSet;

use super::layout::Tuning;
use super::module::Module;
use crate::error::{Error, Result};
use crate::forest::Forest;
use crate::matcher::Compressed;
use crate::program::Program;
use crate::rules::{Rule, RuleSet};
use crate::term::{Role, Symbol, Term};
use names::Names;

const PURPOSE: &str = "generated code";

/// Writes a rule set as a Rust module with static tables, a matcher and a normaliser.
///
/// The module needs no crate, unless the rules have literals, kinds or built-ins. Then it needs this
/// one, and the 2018 edition or a later one. One version always gives the same text for the
/// same rules.
///
/// ```no_run
/// // In build.rs; the crate then has `include!(concat!(env!("OUT_DIR"), "/peano.rs"));`.
/// let rules = matchset::RuleSet::read("peano.rules")?;
/// let source = matchset::Generator::new().generate(&rules)?;
/// std::fs::write(std::env::var("OUT_DIR")? + "/peano.rs", source)?;
/// println!("cargo::rerun-if-changed=peano.rules");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Generator {
    has_main: bool,
    has_matcher: bool,
    max_table: usize,
}

impl Default for Generator {
    fn default() -> Generator {
        Generator { has_main: false, has_matcher: true, max_table: 8 << 20 }
    }
}

impl Generator {
    /// A generator of a module with a matcher and without `main`.
    pub fn new() -> Generator {
        Generator::default()
    }

    /// Whether to add a `main` that evaluates the rule set's own terms, or those of some files.
    pub fn main(self, has_main: bool) -> Generator {
        Generator { has_main, ..self }
    }

    /// Whether to write the matcher, whose tables a few rule sets cannot have.
    pub fn matcher(self, has_matcher: bool) -> Generator {
        Generator { has_matcher, ..self }
    }

    /// The most bytes of the matcher's tables. The default is 8 MiB.
    pub fn max_table(self, bytes: usize) -> Generator {
        Generator { max_table: bytes, ..self }
    }

    /// The source text.
    ///
    /// # Errors
    ///
    /// If the rules cannot be run, have over 65,000 symbols or too many commutative ones in one
    /// rule, or need larger tables than the limit.
    pub fn generate(&self, rules: &RuleSet) -> Result<String> {
        rules.check_runnable()?;
        rules.check_variants(PURPOSE)?;
        let no_patterns = RuleSet::builder().build()?;
        let matched = if self.has_matcher { rules } else { &no_patterns };
        let help = "`--no-matcher`, or `matcher(false)`, leaves these tables out";
        let automaton = Compressed::build(&Forest::of_variants(matched, PURPOSE)?, self.max_table)
            .map_err(|error| error.help(help.to_owned()))?;
        let (extended, conditions) = with_condition_rules(rules, matched)?;
        let terms = || rules.rules().iter().flat_map(Rule::terms).chain(rules.evals());
        let needs_library = !tables::declarations(rules).is_empty()
            || terms().flat_map(Term::nodes).any(|node| {
                !matches!(
                    node.symbol().map(Symbol::role),
                    Some(Role::Function | Role::Variable(None) | Role::Connective)
                )
            });
        // Generated code has no evaluator to fall back on.
        let tuning = Tuning { most_splits: usize::MAX, ..Tuning::default() };
        let module = Module::new(Program::new(&extended).into(), tuning, false);
        if module.layout.state_count() == Tuning::default().most_states {
            return Err(Error::new(
                "Rust cannot be generated for a rule set with over 65,000 symbols",
            ));
        }

        let mut names = Names::new(&module, rules, needs_library);
        let code = code::write(&mut names);
        let tables = tables::write(&names, &automaton);
        let matcher = tables::matcher(&names, &automaton, &conditions);
        let (settings, evals) = (tables::settings(rules), tables::evals(rules));
        let mut parts = vec![&*code, &tables, &matcher, include_str!("runtime/term.rs")];
        parts.extend([include_str!("runtime/machine.rs"), include_str!("runtime/matcher.rs")]);
        parts.push(if needs_library {
            include_str!("runtime/literals.rs")
        } else {
            include_str!("runtime/plain.rs")
        });
        parts.push(&settings);
        if self.has_main {
            parts.extend([include_str!("runtime/main.rs"), &evals]);
        }
        let indented =
            |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("    {line}\n") };
        let body: String = parts.join("\n").lines().map(indented).collect();
        let version = env!("CARGO_PKG_VERSION");
        Ok(format!(
            "// Generated by matchset {version} from a rule set. Change the rules, not this file.\n\n\
             #[allow(unused_imports)]\npub use self::generated::*;\n\n\
             #[allow(dead_code, missing_docs, unused_variables, clippy::all, clippy::pedantic)]\n\
             #[rustfmt::skip]\nmod generated {{\n{body}}}\n"
        ))
    }
}

/// The rules, and for each of `matched` with conditions one more that applies to its variables'
/// values when they hold. The matcher calls those; their symbols are listed by rule.
fn with_condition_rules(
    rules: &RuleSet,
    matched: &RuleSet,
) -> Result<(RuleSet, Vec<Option<Symbol>>)> {
    let taken: FxHashSet<&str> = names::symbols(rules).map(Symbol::name).collect();
    let fresh = |stem: String| {
        let mut names = std::iter::successors(Some(stem), |name| Some(format!("{name}'")));
        names.find(|name| !taken.contains(&**name)).expect("there are always longer names")
    };
    let mut builder = rules.to_builder();
    let symbols = (1..).zip(matched.rules()).map(|(number, rule)| {
        rule.conditions().first()?;
        let bound = Rule::new(rule.left().clone(), rule.left().clone());
        let variables =
            bound.variables().iter().map(|name| Term::apply(Symbol::variable(name, None), &[]));
        let left =
            Term::new(&fresh(format!("conditions_{number}")), &variables.collect::<Vec<_>>());
        let (symbol, holds) =
            (left.root().symbol(), Term::new(&fresh("conditions_hold".to_owned()), &[]));
        builder.push(rule.conditions().iter().cloned().fold(Rule::new(left, holds), Rule::when));
        symbol
    });
    let symbols = symbols.collect();
    Ok((builder.build()?, symbols))
}
