/// A literal, or a symbol that no rule mentions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Other(pub ::matchset::Head<'static>);

impl Other {
    fn arity(&self) -> usize {
        self.0.arity()
    }
}

fn library_head(head: &Head) -> ::matchset::Head<'static> {
    static INTERNED: OnceLock<Vec<::matchset::Symbol>> = OnceLock::new();
    let intern = |s: &Symbol| match s.is_builtin {
        true => ::matchset::Symbol::builtin(s.name, s.arity),
        false => ::matchset::Symbol::new(s.name, s.arity),
    };
    match head {
        Head::Symbol(symbol) => {
            INTERNED.get_or_init(|| SYMBOLS.iter().map(intern).collect())[*symbol].into()
        }
        Head::Other(other) => other.0.clone(),
    }
}

impl From<::matchset::Head<'_>> for Head {
    fn from(head: ::matchset::Head<'_>) -> Head {
        let named = match head {
            ::matchset::Head::Symbol(symbol) => namesakes(symbol.name()),
            _ => &[],
        };
        let known = named.iter().cloned().map(Head::Symbol).find(|s| library_head(s) == head);
        known.unwrap_or_else(|| Head::Other(Box::new(Other(head.into_owned()))))
    }
}

impl ::matchset::Tree for Term {
    type Node = usize;

    fn head(&self, node: usize) -> ::matchset::Head<'_> {
        library_head(Term::head(self, node))
    }

    fn child(&self, node: usize, index: usize) -> usize {
        self.children(node)[index]
    }
}

/// The nodes keep their numbers.
impl From<&::matchset::Term> for Term {
    fn from(source: &::matchset::Term) -> Term {
        let mut term = Term::default();
        for node in source.nodes() {
            let children: Vec<usize> = node.children().map(|child| child.id().index()).collect();
            term.push(node.head().into(), &children);
        }
        term
    }
}

impl From<&Term> for ::matchset::Term {
    fn from(term: &Term) -> ::matchset::Term {
        ::matchset::Term::from_tree(term, term.root())
    }
}

impl From<::matchset::Error> for Error {
    fn from(error: ::matchset::Error) -> Error {
        Error::new(error.to_string(), error.limit().is_some())
    }
}

fn syntax(is_sexp: bool) -> ::matchset::Syntax {
    if is_sexp {
        ::matchset::Syntax::Sexp
    } else {
        ::matchset::Syntax::Prefix
    }
}

/// Reads the terms of a text, which messages call `name`.
fn read_terms(name: &str, text: &str, is_sexp: bool) -> Result<Vec<Term>, Error> {
    let source = ::matchset::Source::from_reader(name, text.as_bytes())?;
    let terms = rule_set().terms(&source, syntax(is_sexp));
    terms.map(|parsed| Ok(parsed?.term().into())).collect()
}

/// Writes a term on one line.
fn write_term(term: &Term, is_sexp: bool, out: &mut impl io::Write) -> io::Result<()> {
    ::matchset::Printer::new(rule_set(), syntax(is_sexp))
        .write(::matchset::Term::from(term).root(), out)
}
