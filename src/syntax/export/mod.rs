//! A rule set in another language, so that another engine can run it.

mod ari;
mod embedded;
mod functional;
mod haskell;
mod maude;
mod ocaml;
mod plain;
mod rules;

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, by_name};
use crate::rules::RuleSet;

/// A language that [`RuleSet::export`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// matchset's own.
    Rules,
    /// The termination and confluence competitions' format.
    Ari,
    /// A functional module for Maude, with a `red` command for each of the set's own terms.
    Maude,
    /// A strict Haskell program that prints the normal forms of the set's own terms.
    Haskell,
    /// An OCaml program that does the same.
    Ocaml,
}

impl Language {
    /// Every language.
    pub const ALL: &[Language] =
        &[Language::Rules, Language::Ari, Language::Maude, Language::Haskell, Language::Ocaml];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Language::Rules => "rules",
            Language::Ari => "ari",
            Language::Maude => "maude",
            Language::Haskell => "haskell",
            Language::Ocaml => "ocaml",
        }
    }
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(name: &str) -> Result<Language> {
        by_name("language", Language::ALL, Language::name, name)
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl RuleSet {
    /// The text of this rule set in a language.
    ///
    /// ```
    /// use matchset::{Language, RuleSet};
    ///
    /// let rules: RuleSet = "not(yes) -> no".parse()?;
    /// assert!(rules.export(Language::Ari)?.contains("(rule (not yes) no)"));
    /// # Ok::<(), matchset::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the set has something that the export cannot express. The error names it.
    pub fn export(&self, language: Language) -> Result<String> {
        let plain = || self.without_connectives("an export");
        let strict = |purpose| {
            self.check_rigid(purpose)?;
            self.check_eager(purpose)?;
            plain()
        };
        let lines = match language {
            Language::Rules => {
                rules::check(self)?;
                rules::lines(self)
            }
            Language::Ari => ari::lines(&plain()?)?,
            Language::Maude => maude::lines(&plain()?)?,
            Language::Haskell => haskell::lines(&strict("an export to Haskell")?)?,
            Language::Ocaml => ocaml::lines(&strict("an export to OCaml")?)?,
        };
        Ok(lines.into_iter().map(|line| line + "\n").collect())
    }
}
