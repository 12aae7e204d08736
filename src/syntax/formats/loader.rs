//! The files behind one rule set: which are open, which were read, and where others are found.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::error::{Result, Source, Span, near_name};
use crate::rules::RuleSetBuilder;
use crate::syntax::assemble::ParsedTerm;

/// Readers recurse into the files that they name, so the nesting has a bound.
const DEEPEST_NESTING: usize = 100;

pub(super) struct Loader {
    pub builder: RuleSetBuilder,
    /// The real path and the name of each file that is being read, the outermost first.
    open: Vec<(PathBuf, String)>,
    seen: FxHashSet<PathBuf>,
}

impl Loader {
    pub fn new(builder: RuleSetBuilder, root: &Source) -> Loader {
        let path = root.path().map(real_path).unwrap_or_default();
        Loader { builder, open: vec![(path, root.name().to_owned())], seen: FxHashSet::default() }
    }

    /// Keeps a term to evaluate, unless the file that is being read was named by another.
    pub fn add_eval(&mut self, term: ParsedTerm, end: usize) {
        if self.open.len() == 1 {
            let at = term.source.span(term.start()..end);
            self.builder.evals.push((term.term, at));
        }
    }

    /// The first file with one of these names in one of these folders, which are relative to the file
    /// that names it at `at`.
    pub fn find(&self, names: &[&str], folders: &[&str], at: &Span) -> Result<PathBuf> {
        let home = at.source().path().and_then(Path::parent).or(self.builder.home.as_deref());
        let home = home.ok_or_else(|| {
            let help = "`RuleSetBuilder::import_from` allows it".to_owned();
            at.error("a text that is not from a file cannot name other files").help(help)
        })?;
        let mut paths = folders
            .iter()
            .flat_map(|folder| names.iter().map(move |name| home.join(folder).join(name)));
        paths.find(|path| path.is_file()).ok_or_else(|| {
            let wanted = home.join(names[0]);
            let folder = wanted.parent().filter(|folder| !folder.as_os_str().is_empty());
            let entries =
                folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten();
            let neighbours = entries.filter_map(|entry| entry.file_name().into_string().ok());
            let help = wanted.file_name().and_then(|name| near_name(name.to_str()?, neighbours));
            at.error(format!("there is no file `{}`", wanted.display())).help(help)
        })
    }

    /// As [`Loader::enter`], unless the file has been read to its end before.
    pub fn import(&mut self, path: &Path, at: &Span) -> Result<Option<Source>> {
        (!self.seen.contains(&real_path(path))).then(|| self.enter(path, at)).transpose()
    }

    /// Opens the file that is named at `at`.
    pub fn enter(&mut self, path: &Path, at: &Span) -> Result<Source> {
        let (real, name) = (real_path(path), path.display().to_string());
        if let Some(first) = self.open.iter().position(|(open, _)| *open == real) {
            let names: Vec<&str> =
                self.open[first..].iter().map(|(_, name)| name.as_str()).collect();
            let message = format!("these files form a cycle: {} -> {name}", names.join(" -> "));
            return Err(at.error(message));
        }
        if self.open.len() >= DEEPEST_NESTING {
            let message = format!("files are nested deeper than the limit of {DEEPEST_NESTING}");
            return Err(at.error(message));
        }
        self.open.push((real, name));
        Source::read(path).map_err(|error| error.at(at.clone()))
    }

    pub fn leave(&mut self) {
        self.seen.extend(self.open.pop().map(|(path, _)| path));
    }
}

fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
