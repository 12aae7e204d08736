/// A symbol that no rule mentions. So is a number or a string, which these rules cannot look into.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Other {
    /// As it is written, with any bars or quotes that it needs.
    pub spelling: String,
    pub arity: usize,
}

impl Other {
    fn arity(&self) -> usize {
        self.arity
    }

    fn bytes(&self) -> usize {
        self.spelling.len()
    }

    fn state(&self) -> State {
        S_FOREIGN_LEAF
    }

    fn match_state(&self) -> MatchState {
        0
    }

    fn as_small(&self) -> Option<i64> {
        None
    }

    fn from_small(n: i64) -> Other {
        Other { spelling: n.to_string(), arity: 0 }
    }
}

type Builtins = ();

fn literals() -> &'static [Other] {
    &[]
}

/// The precedence of an infix operator, or of unary minus.
fn precedence(name: &str, arity: usize) -> Option<u8> {
    match (name, arity) {
        _ if !HAS_OPERATORS => None,
        ("+" | "-", 2) => Some(1),
        ("*" | "/", 2) => Some(2),
        ("-", 1) => Some(NEGATION),
        ("^", 2) => Some(POWER),
        _ => None,
    }
}

const NEGATION: u8 = 3;
const POWER: u8 = 4;

/// Whether an operator takes the operand that stands between it and the next.
fn binds_before(operator: u8, next: u8) -> bool {
    next != POWER && operator >= next
}

/// Something that has been opened and not yet closed.
enum Open<'a> {
    /// A name, where it is, and how many operands there were before its arguments.
    Call(&'a str, usize, usize),
    Bracket,
    Operator(&'a str, usize),
}

struct Reader<'a> {
    name: &'a str,
    text: &'a str,
    at: usize,
    is_sexp: bool,
    term: Term,
    operands: Vec<usize>,
    open: Vec<Open<'a>>,
}

/// Reads the terms of a text, which messages call `name`.
fn read_terms(name: &str, text: &str, is_sexp: bool) -> Result<Vec<Term>, Error> {
    let (term, operands, open) = Default::default();
    let mut reader = Reader { name, text, at: 0, is_sexp, term, operands, open };
    let mut terms = Vec::new();
    while !reader.peek(true).is_empty() {
        if is_sexp {
            reader.sexp()?
        } else {
            reader.prefix()?
        }
        reader.operands.clear();
        terms.push(::std::mem::take(&mut reader.term));
    }
    Ok(terms)
}

impl<'a> Reader<'a> {
    fn error(&self, at: usize, cause: String) -> Error {
        let before = &self.text[..at];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Error::new(format!("{}:{line}:{column}: {cause}", self.name), false)
    }

    fn expected(&mut self, what: &str) -> Error {
        let found = self.peek(true);
        let found = if found.is_empty() { "the end".to_owned() } else { format!("`{found:.40}`") };
        self.error(self.at, format!("expected {what}, found {found}"))
    }

    /// Skips blanks and comments, and gives the next token, which is empty at the end.
    fn peek(&mut self, crosses_lines: bool) -> &'a str {
        let (comments, has_operators) =
            if self.is_sexp { (";", false) } else { (COMMENTS, HAS_OPERATORS) };
        let is_blank = |c: char| c.is_whitespace() || c == '\u{feff}';
        let mut rest = self.text[self.at..]
            .trim_start_matches(|c| is_blank(c) && (crosses_lines || c != '\n'));
        while rest.starts_with(|c| comments.contains(c)) {
            rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
            rest = rest.trim_start_matches(|c| is_blank(c) && crosses_lines);
        }
        self.at = self.text.len() - rest.len();
        let is_mark = |c: char| match c {
            '(' | ')' | '|' => true,
            _ if has_operators => c.is_ascii() && !c.is_alphanumeric() && !"_'.".contains(c),
            _ => c == ',' && !self.is_sexp || c == ';' || comments.contains(c),
        };
        let length = match rest.chars().next() {
            Some('|') => quoted_length(rest, "||"),
            Some('"') if HAS_OPERATORS => quoted_length(rest, "\\"),
            Some(c) if is_mark(c) || is_blank(c) => c.len_utf8(),
            _ => rest.find(|c| is_mark(c) || is_blank(c)).unwrap_or(rest.len()),
        };
        &rest[..length]
    }

    fn take(&mut self, crosses_lines: bool, wanted: &[&str]) -> Option<&'a str> {
        let token = Some(self.peek(crosses_lines)).filter(|token| wanted.contains(token))?;
        self.at += token.len();
        Some(token)
    }

    /// A name, a number or a string, and where it is.
    fn atom(&mut self) -> Result<(&'a str, usize), Error> {
        let token = self.peek(true);
        let is_bad = match token.chars().next() {
            None | Some('(' | ')' | ',' | ';') => true,
            Some(quote @ '|') | Some(quote @ '"') if HAS_OPERATORS || quote == '|' => {
                token.len() < 2
            }
            Some(c) => HAS_OPERATORS && !self.is_sexp && c.is_ascii_punctuation() && c != '_',
        };
        if is_bad {
            return Err(self.expected("a term"));
        }
        self.at += token.len();
        Ok((token, self.at - token.len()))
    }

    /// Makes a node of the operands from `first` on.
    fn apply(&mut self, token: &str, at: usize, first: usize) -> Result<(), Error> {
        let arity = self.operands.len() - first;
        let unquoted =
            token.strip_prefix('|').map(|rest| rest[..rest.len() - 1].replace("||", "|"));
        let name = unquoted.as_deref().unwrap_or(token);
        let is_number = token.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
        let is_literal = HAS_OPERATORS && (is_number || token.starts_with('"'));
        let head = match (symbol(name, arity).filter(|_| !is_literal), namesakes(name).first()) {
            (Some(symbol), _) => Head::Symbol(symbol),
            (_, Some(&other)) if !HAS_OPERATORS => {
                let cause = format!("`{name}` has arity {}, not {arity}", SYMBOLS[other].arity);
                return Err(self.error(at, cause));
            }
            _ if IS_CLOSED => return Err(self.error(at, format!("`{name}` is not declared"))),
            _ => {
                let is_word = name.starts_with(char::is_alphabetic)
                    && name.chars().all(|c| c.is_alphanumeric() || c == '_');
                let spelling =
                    if is_word || precedence(name, arity).is_some() { name } else { token };
                Head::Other(Box::new(Other { spelling: spelling.to_owned(), arity }))
            }
        };
        let node = self.term.push(head, &self.operands[first..]);
        self.operands.truncate(first);
        self.operands.push(node);
        Ok(())
    }

    fn sexp(&mut self) -> Result<(), Error> {
        loop {
            let is_call = self.take(true, &["("]).is_some();
            let (token, at) = self.atom()?;
            match is_call {
                true => self.open.push(Open::Call(token, at, self.operands.len())),
                false => self.apply(token, at, self.operands.len())?,
            }
            while let Some(&Open::Call(token, at, first)) = self.open.last() {
                if self.take(true, &[")"]).is_none() {
                    break;
                }
                self.open.pop();
                self.apply(token, at, first)?;
            }
            if self.open.is_empty() {
                return Ok(());
            }
        }
    }

    /// Applies the open operators that come before one of this precedence.
    fn reduce(&mut self, next: u8) -> Result<(), Error> {
        while let Some(&Open::Operator(name, arity)) = self.open.last() {
            if !binds_before(precedence(name, arity).unwrap_or(0), next) {
                break;
            }
            self.open.pop();
            self.apply(name, self.at, self.operands.len() - arity)?;
        }
        Ok(())
    }

    fn prefix(&mut self) -> Result<(), Error> {
        let operators: &[&str] = if HAS_OPERATORS { &["+", "-", "*", "/", "^"] } else { &[] };
        let openers: &[&str] = if HAS_OPERATORS { &["(", "-"] } else { &[] };
        let mut depth = 0;
        'operands: loop {
            if let Some(token) = self.take(true, openers) {
                depth += (token == "(") as usize;
                self.open.push(if token == "(" { Open::Bracket } else { Open::Operator(token, 1) });
                continue;
            }
            let (mut token, mut at) = self.atom()?;
            // A minus sign just before a number is a part of it, unless a power follows.
            let is_number = token.starts_with(|c: char| c.is_ascii_digit());
            if HAS_OPERATORS && is_number && self.text[self.at..].starts_with("//") {
                return Err(self.error(at, "this module has no fractions".to_owned()));
            }
            if let (true, Some(Open::Operator(_, 1))) = (is_number, self.open.last()) {
                if self.text[..at].ends_with('-') && self.peek(depth > 0) != "^" {
                    self.open.pop();
                    (token, at) = (&self.text[at - 1..at + token.len()], at - 1);
                }
            }
            if self.take(depth > 0, &["("]).is_some() && self.take(true, &[")"]).is_none() {
                self.open.push(Open::Call(token, at, self.operands.len()));
                depth += 1;
                continue;
            }
            self.apply(token, at, self.operands.len())?;
            loop {
                if let Some(name) = self.take(depth > 0, operators) {
                    self.reduce(precedence(name, 2).unwrap_or(0))?;
                    self.open.push(Open::Operator(name, 2));
                    continue 'operands;
                }
                self.reduce(0)?;
                let next = self.peek(depth > 0);
                match self.open.last() {
                    None if ["", "\n"].contains(&next) => return Ok(()),
                    None => return Err(self.expected("the end of the line")),
                    Some(Open::Call(..)) if [",", ";"].contains(&next) => {
                        self.at += 1;
                        continue 'operands;
                    }
                    Some(_) => _ = self.take(true, &[")"]).ok_or_else(|| self.expected("`)`"))?,
                }
                depth -= 1;
                if let Some(Open::Call(token, at, first)) = self.open.pop() {
                    self.apply(token, at, first)?;
                }
            }
        }
    }
}

/// The length of a quoted token, or 1 if it is never closed. An escape is two bytes long.
fn quoted_length(text: &str, escape: &str) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while at < bytes.len() {
        match bytes[at..].starts_with(escape.as_bytes()) {
            true => at += 2,
            false if bytes[at] == bytes[0] => return at + 1,
            false => at += 1,
        }
    }
    1
}

/// Writes a term on one line, with the fewest brackets.
fn write_term(term: &Term, is_sexp: bool, out: &mut impl io::Write) -> io::Result<()> {
    let names = |node: usize| match term.head(node) {
        Head::Symbol(symbol) => {
            (SYMBOLS[*symbol].name, SYMBOLS[*symbol].spellings[is_sexp as usize])
        }
        Head::Other(other) => (&*other.spelling, &*other.spelling),
    };
    let operator =
        |node: usize| precedence(names(node).0, term.children(node).len()).filter(|_| !is_sexp);
    let inner =
        |node: usize| operator(node).or(Some(NEGATION).filter(|_| names(node).1.starts_with('-')));
    let mut pending = vec![("", Some(term.root()))];
    while let Some((text, node)) = pending.pop() {
        out.write_all(text.as_bytes())?;
        let Some(node) = node else { continue };
        let (children, (name, spelling)) = (term.children(node), names(node));
        let mut operand = |child: usize, is_bracketed: bool| {
            pending.push((if is_bracketed { ")" } else { "" }, None));
            pending.push((if is_bracketed { "(" } else { "" }, Some(child)));
        };
        if let Some(own) = operator(node) {
            let last = children[children.len() - 1];
            let is_number =
                own == NEGATION && names(last).1.starts_with(|c: char| c.is_ascii_digit());
            let is_looser = inner(last).is_some_and(|i| i != NEGATION && binds_before(own, i));
            operand(last, is_number || is_looser);
            if own == NEGATION {
                out.write_all(b"-")?;
                continue;
            }
            let is_bracketed = inner(children[0]).is_some_and(|inner| !binds_before(inner, own));
            let closing = if is_bracketed { ") " } else { " " };
            pending.extend(&[(" ", None), (name, None), (closing, None)]);
            pending.push((if is_bracketed { "(" } else { "" }, Some(children[0])));
            continue;
        }
        if !children.is_empty() {
            out.write_all(if is_sexp { b"(" } else { b"" })?;
            pending.push((")", None));
        }
        out.write_all(spelling.as_bytes())?;
        let gaps = if is_sexp { [" ", " "] } else { ["(", ", "] };
        let gap = |index: usize| gaps[index.min(1)];
        pending.extend(children.iter().enumerate().rev().map(|(i, &child)| (gap(i), Some(child))));
    }
    Ok(())
}
