//! Where a command's rules and terms come from.

use std::io::{self, BufRead, Write};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use matchset::{Error, ParsedTerm, Printer, RuleSet, RuleSetBuilder, Source, Syntax};

use crate::exit::Failure;
use crate::output;

#[derive(clap::Args)]
pub struct Inputs {
    /// A .rules, .rec, .ari or .trs file
    rules: PathBuf,

    /// Files of terms; `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// A term, taken after those of the files; may be repeated
    #[arg(short = 'e', long = "term", value_name = "TERM", allow_hyphen_values = true)]
    terms: Vec<String>,

    /// How terms are written [default: by the file's extension, else as in the rule file]
    #[arg(long, value_parser = one_of(Syntax::ALL, Syntax::name))]
    syntax: Option<Syntax>,

    #[command(flatten)]
    dtds: Dtds,
}

#[derive(clap::Args)]
pub struct Dtds {
    /// A DTD or an entity's file that XML may use, as no other is opened; may be repeated
    #[arg(long, value_name = "FILE")]
    dtd: Vec<PathBuf>,
}

impl Dtds {
    pub fn read(&self) -> Result<Vec<Source>, Error> {
        self.dtd.iter().map(Source::read).collect()
    }
}

/// One text of terms.
pub struct Subjects {
    pub source: Source,
    syntax: Syntax,
    /// Whether it is an argument, which must be exactly one term.
    is_single: bool,
}

impl Inputs {
    pub fn rules(&self) -> Result<ManuallyDrop<RuleSet>, Failure> {
        let rules = self.grammar()?;
        if rules.rules().is_empty() && !rules.cover_rules().is_empty() {
            let name = name(&self.rules);
            writeln!(
                output::notes(),
                "matchset: warning: {name} has only cover rules, which are for `tile`"
            )?;
        }
        Ok(rules)
    }

    /// The same for a command that takes cover rules.
    pub fn grammar(&self) -> Result<ManuallyDrop<RuleSet>, Failure> {
        if self.rules == Path::new("-") && self.files.contains(&self.rules) {
            return Err(Failure::Usage("standard input cannot hold both rules and terms".into()));
        }
        rules_with(&self.rules, self.dtds.read()?)
    }

    pub fn names_terms(&self) -> bool {
        !self.files.is_empty() || !self.terms.is_empty()
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        let standard_input = (!self.names_terms()).then_some(Path::new("-"));
        self.files.iter().map(PathBuf::as_path).chain(standard_input)
    }

    /// Each file as a stream, unless some terms are arguments.
    pub fn streams(
        &self,
        rules: &RuleSet,
    ) -> Option<impl Iterator<Item = Result<Opened, Failure>>> {
        self.terms.is_empty().then(|| self.files().map(|path| open_terms(path, self.syntax, rules)))
    }

    /// As [`Inputs::subjects`], but with none named they are the rule file's own terms, if it has any.
    pub fn subjects_or_own(
        &self,
        rules: &RuleSet,
    ) -> impl Iterator<Item = Result<Subjects, Failure>> {
        let (has_own, syntax) = (!self.names_terms() && rules.evals().len() > 0, rules.syntax());
        let own = rules.evals().zip(rules.eval_spans()).filter(move |_| has_own).map(
            move |(term, span)| {
                let text = Printer::new(rules, syntax).text(term.root());
                Ok(Subjects {
                    source: Source::new(format!("<term at {span}>"), text),
                    syntax,
                    is_single: true,
                })
            },
        );
        own.chain((!has_own).then(|| self.subjects(rules)).into_iter().flatten())
    }

    /// Each text of terms, read when it is reached. With none named, that is standard input.
    pub fn subjects(&self, rules: &RuleSet) -> impl Iterator<Item = Result<Subjects, Failure>> {
        let usual = self.syntax.unwrap_or(rules.syntax());
        let files = self.files().map(move |path| {
            let (name, source, syntax) = open_terms(path, self.syntax, rules)?;
            Ok(Subjects { source: Source::from_reader(name, source)?, syntax, is_single: false })
        });
        files.chain(self.terms.iter().zip(1..).map(move |(text, number)| {
            let name =
                if self.terms.len() > 1 { format!("<term {number}>") } else { "<term>".into() };
            Ok(Subjects { source: Source::new(name, text), syntax: usual, is_single: true })
        }))
    }
}

impl Subjects {
    /// A printer whose output looks like this input.
    pub fn printer(&self, rules: &RuleSet) -> Printer {
        Printer::for_source(rules, self.syntax, &self.source)
    }

    pub fn terms<'a>(
        &'a self,
        rules: &'a RuleSet,
    ) -> impl Iterator<Item = Result<ParsedTerm, Error>> {
        let terms = rules.terms(&self.source, self.syntax);
        let (single, many) =
            if self.is_single { (Some(terms.single()), None) } else { (None, Some(terms)) };
        single.into_iter().chain(many.into_iter().flatten())
    }
}

/// The rule set in a file. It is never dropped: the process ends sooner without that.
pub fn rules(path: &Path) -> Result<ManuallyDrop<RuleSet>, Failure> {
    rules_with(path, Vec::new())
}

/// The same for XML subjects that may use some files.
pub fn rules_with(path: &Path, dtds: Vec<Source>) -> Result<ManuallyDrop<RuleSet>, Failure> {
    let source = read(path)?;
    let builder = dtds.into_iter().fold(RuleSet::builder(), RuleSetBuilder::dtd);
    let rules = builder.import_from("").parse(&source)?.build()?;
    // A failed download or export would otherwise pass for rules that never apply.
    if rules.rules().is_empty() && rules.cover_rules().is_empty() && rules.evals().len() == 0 {
        writeln!(output::notes(), "matchset: warning: {} has no rules", source.name())?;
    }
    Ok(ManuallyDrop::new(rules))
}

/// What messages call a file.
pub fn name(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// A file to be read as a stream, and its [`name`].
pub fn open(path: &Path) -> Result<(String, Box<dyn io::Read>), Failure> {
    if path == Path::new("-") {
        return Ok((name(path), Box::new(io::stdin().lock())));
    }
    let file = std::fs::File::open(path).map_err(|cause| unreadable(&name(path), &cause))?;
    Ok((name(path), Box::new(file)))
}

/// All the bytes of a stream.
pub fn bytes(name: &str, mut source: impl io::Read) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes).map(|_| bytes).map_err(|cause| unreadable(name, &cause))
}

pub fn unreadable(name: &str, cause: &io::Error) -> Failure {
    Failure::Usage(format!("cannot read {name}: {cause}"))
}

/// A stream's name, its bytes and its syntax.
pub type Opened = (String, Box<dyn io::Read>, Syntax);

/// Under `.rules`, no term starts with `<`, so a file that does is XML.
pub fn open_terms(path: &Path, syntax: Option<Syntax>, rules: &RuleSet) -> Result<Opened, Failure> {
    let (name, source) = open(path)?;
    let mut source = io::BufReader::new(source);
    let start = source.fill_buf().map_err(|cause| unreadable(&name, &cause))?;
    let syntax = syntax.or(Syntax::detect(path, start)).unwrap_or(rules.syntax());
    Ok((name, Box::new(source), syntax))
}

pub fn read(path: &Path) -> Result<Source, Error> {
    if path == Path::new("-") {
        Source::from_reader(name(path), io::stdin().lock())
    } else {
        Source::read(path)
    }
}

/// Parses a flag's value as one of the library's names, which `--help` then lists.
pub fn one_of<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let values = move || all.iter().copied();
    let find = move |given: String| values().find(|&known| name(known) == given);
    PossibleValuesParser::new(values().map(name))
        .map(move |given| find(given).expect("it is listed"))
}
