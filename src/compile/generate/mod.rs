//! The back end that writes Rust source: a rule set's [`tables`] and [`code`], and a fixed runtime.
//! A module for the [`host`]'s own IR shares only names with that.
//!
//! The runtime in `runtime/` is copied into each module, and is compiled only as a part of one.
//! It has no `unsafe` and keeps to what every edition of Rust accepts, as `rustc` alone takes 2015.

mod code;
mod host;
mod names;
mod tables;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::layout::Tuning;
use super::lower::lazy::Lazy;
use super::module::Module;
use crate::error::{Error, Result};
use crate::forest::Forest;
use crate::incremental::Strategy;
use crate::matcher::Compressed;
use crate::program::Program;
use crate::rules::{Rule, RuleSet};
use crate::term::{Role, Symbol, Term};
use names::Names;

const PURPOSE: &str = "generated code";
const TERM: &str = include_str!("runtime/term.rs");
const LIBRARY: &str = include_str!("runtime/library.rs");

/// What rules bring with them: the user's spellings, and steps that cannot fail or be reached.
const HOST_LINTS: &str = "#[allow(nonstandard_style, unreachable_code, unreachable_patterns, unused_labels, unused_parens)]\n";

/// Writes a rule set as a Rust module: one with terms of its own, a matcher and a normaliser, or one
/// that matches and builds in the [host's IR](Generator::host).
///
/// For a set with cover rules the second is the default, and is an instruction selector.
///
/// The first needs no crate, unless the rules have literals, kinds, built-ins, lists or operators of
/// their own. Then it needs this one, and the 2018 edition or a later one. With theories, sequence
/// variables or optional arguments, or outermost rules whose results may depend on the order of
/// evaluation, it carries the rules as text and has this crate run them. One version always gives the same text for the same rules.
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
    is_for_host: Option<bool>,
    strategy: Strategy,
    has_main: bool,
    has_matcher: bool,
    max_table: usize,
}

impl Default for Generator {
    fn default() -> Generator {
        let (strategy, max_table) = (Strategy::default(), 8 << 20);
        Generator { is_for_host: None, strategy, has_main: false, has_matcher: true, max_table }
    }
}

impl Generator {
    /// A generator of a module with a matcher and without `main`.
    pub fn new() -> Generator {
        Generator::default()
    }

    /// Whether to write a matcher and builder over a trait that the host implements, with the
    /// declared built-ins as its methods. It needs no crate, and takes rule sets of any size. This is
    /// the default for rules that declare built-ins, unless a `main` is wanted.
    pub fn host(self, is_for_host: bool) -> Generator {
        Generator { is_for_host: Some(is_for_host), ..self }
    }

    /// The order in which a module with terms of its own rewrites them. The default is innermost.
    pub fn strategy(self, strategy: Strategy) -> Generator {
        Generator { strategy, ..self }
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
    /// If the rules cannot be run. For the host, if they need fractions, theories, sequence
    /// variables, optional or lazy arguments, an integer has over 128 bits or a `main` is wanted. Else if
    /// they have over 65,000 symbols or too many choices in one rule, or need larger tables than
    /// the limit.
    pub fn generate(&self, rules: &RuleSet) -> Result<String> {
        rules.check_runnable()?;
        let declares_builtins = !rules.parts().hosted.is_empty();
        let is_lazy = self.strategy == Strategy::Outermost;
        let rules = if is_lazy { &rules.without_lazy() } else { rules };
        if is_lazy {
            rules.check_rigid("outermost rewriting")?;
        }
        let (allowed, body) = match self
            .is_for_host
            .unwrap_or(declares_builtins && !self.has_main && !is_lazy)
        {
            _ if self.is_for_host != Some(false)
                && !rules.cover_rules().is_empty()
                && !self.has_main
                && !is_lazy =>
            {
                (HOST_LINTS, host::selector::write(rules)?)
            }
            true if is_lazy => return Err(Error::new("a module for the host has no strategy")),
            true if self.has_main => {
                return Err(Error::new("a module for the host can have no `main`"));
            }
            true => {
                let help = "`--own-terms`, or `host(false)`, writes a module that takes it";
                rules.check_rigid("a module for the host").map_err(|e| e.help(help.to_owned()))?;
                rules.check_eager("a module for the host").map_err(|e| e.help(help.to_owned()))?;
                (HOST_LINTS, host::write(rules)?)
            }
            false if rules.is_flexible() || rules.has_lazy() || rules.has_memo() => {
                ("", self.with_embedded_rules(rules))
            }
            false => ("", self.with_own_terms(rules)?),
        };
        let version = env!("CARGO_PKG_VERSION");
        Ok(format!(
            "// Generated by matchset {version} from a rule set. Change the rules, not this file.\n\n\
             #[allow(unused_imports)]\npub use self::generated::*;\n\n\
             #[allow(dead_code, missing_docs, unused_variables, clippy::all, clippy::pedantic)]\n\
             {allowed}#[rustfmt::skip]\nmod generated {{\n{body}}}\n"
        ))
    }

    /// Matching modulo a theory, `lazy` and `memo` are left to the crate.
    fn with_embedded_rules(&self, rules: &RuleSet) -> String {
        let tables = tables::embedded(rules);
        let strategy = format!(
            "const STRATEGY: ::matchset::Strategy = ::matchset::Strategy::{:?};\n",
            self.strategy
        );
        let parts = vec![&*tables, &strategy, TERM, LIBRARY, include_str!("runtime/embedded.rs")];
        self.body(rules, parts)
    }

    fn with_own_terms(&self, rules: &RuleSet) -> Result<String> {
        let takes_any = "`--host`, or `host(true)`, writes a matcher of any size for your own IR";
        rules.check_variants(PURPOSE).map_err(|error| error.help(takes_any.to_owned()))?;
        let no_patterns = RuleSet::builder().build()?;
        let matched = if self.has_matcher { rules } else { &no_patterns };
        let help = "`--no-matcher`, or `matcher(false)`, leaves these tables out";
        let automaton = Compressed::build(&Forest::of_variants(matched, PURPOSE)?, self.max_table)
            .map_err(|error| error.help(format!("{help}; {takes_any}")))?;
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
        let program = Arc::new(Program::new(&extended));
        let (module, strategy) = match self.strategy {
            Strategy::Innermost => {
                (Module::new(program, tuning, false), vec![include_str!("runtime/innermost.rs")])
            }
            Strategy::Outermost => {
                let Some(module) = lazy_module(program, needs_library) else {
                    return Ok(self.with_embedded_rules(rules));
                };
                (
                    module,
                    vec![include_str!("runtime/outermost.rs"), include_str!("runtime/turns.rs")],
                )
            }
        };
        if module.layout.state_count() == Tuning::default().most_states {
            return Err(Error::new(
                "Rust cannot be generated for a rule set with over 65,000 symbols",
            ));
        }

        let mut names = Names::new(&module, rules, needs_library);
        let code = code::write(&mut names);
        let tables = tables::write(&names, &automaton);
        let matcher = tables::matcher(&names, &automaton, &conditions);
        let settings = tables::settings(rules);
        let mut parts = vec![&*code, &tables, &matcher, TERM];
        parts.extend([include_str!("runtime/machine.rs"), include_str!("runtime/matcher.rs")]);
        parts.extend(strategy);
        match needs_library {
            true => parts.extend([LIBRARY, include_str!("runtime/literals.rs")]),
            false => parts.push(include_str!("runtime/plain.rs")),
        }
        parts.push(&settings);
        Ok(self.body(rules, parts))
    }

    /// The parts of a module with terms of its own, and any `main`.
    fn body(&self, rules: &RuleSet, parts: Vec<&str>) -> String {
        let mut text = parts.join("\n");
        if self.has_main {
            text += &["", include_str!("runtime/main.rs"), &tables::evals(rules)].join("\n");
        }
        let indented =
            |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("    {line}\n") };
        text.lines().map(indented).collect()
    }
}

/// None unless all the rules can be compiled for outermost rewriting.
fn lazy_module(program: Arc<Program>, has_builtins: bool) -> Option<Module> {
    let operators = program.operators().enumerate();
    let wanted = operators.filter(|(_, o)| o.is_defined() && (has_builtins || o.builtin.is_none()));
    let roots = Vec::from_iter(wanted.map(|(id, _)| id));
    let is_whole = |lazy: &Lazy| lazy.suspensions.len() == roots.len();
    Module::lazy(program, Some(&roots), false)
        .filter(|module| module.lazy.as_ref().is_some_and(is_whole))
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
