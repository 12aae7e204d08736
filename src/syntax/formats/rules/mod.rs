//! The crate's own rule language, which `docs/rules.md` describes.

mod covers;
mod declarations;
mod expand;

use super::{Loader, burg, dialect_of, is_grammar};
use crate::error::{Result, Source, near_name};
use crate::rules::{Condition, Dialect, Rule};
use crate::syntax::assemble::{ParsedTerm, Scope, Variables, word};
use crate::syntax::prefix::{Lexer, Parser, TokenKind, rule_name_end};
use crate::syntax::text::unescape;
use crate::term::{Role, Symbol, Term};
use expand::{Locals, Side};

/// A grammar in one of burg's formats is read as so many cover rules.
pub(super) fn read(loader: &mut Loader, source: &Source) -> Result<()> {
    if is_grammar(source) {
        return burg::read(&mut loader.builder, source);
    }
    let mut lexer = Lexer::new(source, 0..source.text().len(), Dialect::Rules);
    lexer.has_holes = true;
    let (notation, families) = (&loader.builder.notation, &loader.builder.definitions.families);
    let parser = Parser::with(lexer, notation.clone(), families.clone())?;
    let mut reader = Reader { parser, loader, fresh: 0 };
    while reader.parser.has_more()? {
        let start = reader.parser.token.start;
        reader.statement()?;
        while reader.parser.members.advance() {
            reader.parser.restart(start)?;
            reader.statement()?;
        }
    }
    reader.loader.builder.notation.has_lists |= reader.parser.has_lists;
    Ok(())
}

const KEYWORDS: [&str; 12] = [
    "eval",
    "import",
    "commutative",
    "associative",
    "lazy",
    "memo",
    "builtin",
    "pattern",
    "family",
    "infixl",
    "infixr",
    "prefix",
];

struct Reader<'a> {
    parser: Parser<'a>,
    loader: &'a mut Loader,
    /// How many variables the named patterns have brought into this statement.
    fresh: usize,
}

impl Reader<'_> {
    /// No word is reserved: `eval(?x) -> ?x` is a rule, as LISP interpreters need it to be.
    fn statement(&mut self) -> Result<()> {
        use TokenKind::{Arrow, Builtin, Colon, Name, Number, Open, Operator, Quoted};
        let (first, keyword) = (self.parser.token, self.parser.text(self.parser.token));
        (self.parser.has_sugar, self.fresh) = (false, 0);
        if let Some(end) = rule_name_end(&self.parser.lexer, first.start) {
            let name = self.parser.members.paste(&self.parser.source.text()[first.start..end]);
            let name = name.map_err(|error| error.at(self.parser.span(first)))?;
            self.parser.has_sugar = true;
            self.parser.restart(end)?;
            return self.named_rule(first.start, &name);
        }
        match (keyword, self.parser.ahead().next_in(&self.parser.notation)?.kind) {
            _ if self.starts_cover() => self.cover(first.start, None),
            (_, Colon) if self.parser.at_name() => {
                self.parser.advance()?;
                self.named_rule(first.start, &self.parser.name(first))
            }
            ("import", _) if !self.starts_rule()? => self.import(),
            ("eval", _) if !self.starts_rule()? => self.eval(),
            ("commutative", second) if !matches!(second, Open | Arrow) => {
                self.listing(Self::commutative)
            }
            ("associative", Name | Quoted | Operator) if self.lists_names()? => {
                self.listing(Self::associative)
            }
            ("lazy", Name | Quoted | Operator) if self.lists_names()? => self.listing(Self::lazy),
            ("memo", Name | Quoted | Operator) if self.lists_names()? => self.listing(Self::memo),
            ("builtin", Builtin) => self.builtins(),
            ("pattern", Name | Quoted) => self.named_pattern(),
            ("family", Name) => self.family(),
            ("infixl" | "infixr" | "prefix", Number) => self.operators(),
            _ => self.rule(first.start, None),
        }
    }

    /// Whether names follow the next word. An operator that ends the line is one.
    fn lists_names(&self) -> Result<bool> {
        let mut ahead = self.parser.ahead();
        ahead.next_in(&self.parser.notation)?;
        let third = ahead.next_in(&self.parser.notation).map(|token| token.kind);
        Ok(matches!(third, Ok(TokenKind::Newline | TokenKind::Comma)) || !self.starts_rule()?)
    }

    /// Whether the next word starts a term that an arrow follows.
    fn starts_rule(&self) -> Result<bool> {
        let mut ahead = self.parser.ahead();
        let (mut depth, mut previous) = (0_usize, TokenKind::Name);
        let mut next = || ahead.next_in(&self.parser.notation).map(|token| token.kind);
        let mut kind = next()?;
        if !matches!(kind, TokenKind::Open | TokenKind::Operator | TokenKind::Arrow) {
            return Ok(false);
        }

        loop {
            match kind {
                TokenKind::Arrow => return Ok(true),
                TokenKind::Open | TokenKind::OpenList => depth += 1,
                TokenKind::Close | TokenKind::CloseList => depth = depth.saturating_sub(1),
                TokenKind::Newline if depth > 0 || previous == TokenKind::Operator => {
                    kind = previous
                }
                TokenKind::Newline | TokenKind::End | TokenKind::Arithmetic => return Ok(false),
                _ => {}
            }
            previous = std::mem::replace(&mut kind, next().unwrap_or(TokenKind::End));
        }
    }

    fn import(&mut self) -> Result<()> {
        self.parser.advance()?;
        let path = self.parser.expect(TokenKind::String, "a file's name in double quotes")?;
        self.parser.expect_line_end("the end of the line")?;
        let name = unescape(self.parser.source, path.bytes())?;
        let at = self.parser.span(path);
        if let Some(source) = self.loader.import(&self.loader.find(&[&name], &[""], &at)?, &at)? {
            if dialect_of(&source) != Dialect::Rules {
                let message =
                    format!("`{name}` is not in the `.rules` format, so it cannot be imported");
                return Err(at.error(message));
            }
            read(self.loader, &source)?;
            self.loader.leave();
            self.parser.notation = self.loader.builder.notation.clone();
            self.parser.members.families = self.loader.builder.definitions.families.clone();
        }
        Ok(())
    }

    fn eval(&mut self) -> Result<()> {
        self.parser.eat_word("eval")?;
        if self.parser.at_line_end() {
            return Err(self.parser.expected("a term"));
        }
        let term = self.term()?;
        self.parser.expect_line_end("the end of the line")?;
        if let Some(connective) = term.term.symbols().find(|symbol| symbol.is_connective()) {
            return Err(term
                .span()
                .error(format!("`{connective:?}` is allowed only in a pattern")));
        }
        self.loader.add_eval(term, self.parser.consumed);
        Ok(())
    }

    /// The next token is the colon.
    fn named_rule(&mut self, start: usize, name: &str) -> Result<()> {
        // Each reading meets the name's holes first.
        let written = &self.parser.source.text()[start..self.parser.token.start];
        let in_name = if written.contains('{') { self.parser.members.count_in(written) } else { 0 };
        self.parser.advance()?;
        let read = if self.starts_cover() { Self::cover } else { Self::rule };
        read(self, start, Some((name, in_name)))
    }

    /// A name comes with the number of families that it shows the members of.
    fn rule(&mut self, start: usize, name: Option<(&str, usize)>) -> Result<()> {
        let first = self.parser.text(self.parser.token);
        let left = self.side(Side::Pattern)?;
        self.parser.expect(TokenKind::Arrow, "`->`").map_err(|error| {
            error.help(match first {
                "if" | "where" => Some(format!(
                    "to continue a rule, end its line with `{first}` and put the rest on the next"
                )),
                _ if name.is_some() || left.nodes().len() > 1 => None,
                _ if KEYWORDS.contains(&first) => declarations::example(first),
                _ => near_name(first, KEYWORDS),
            })
        })?;
        let right = self.side(Side::Value)?;
        let (mut conditions, mut locals) = (Vec::new(), Locals::default());
        let expected = if self.clauses(&mut conditions, &mut locals)? { "`,`" } else { "`if`" };
        self.parser.expect_line_end(&format!("{expected} or the end of the line"))?;
        let rule = self.finish_rule(start, name, locals.rule(left, right, conditions))?;
        self.loader.builder.push(rule);
        Ok(())
    }

    /// Reads any `if` and `where`, and tells whether there were some.
    fn clauses(&mut self, conditions: &mut Vec<Condition>, locals: &mut Locals) -> Result<bool> {
        let mut has_any = false;
        while let Some(word) = ["if", "where"].into_iter().find(|word| self.parser.is_word(word)) {
            has_any = self.parser.eat_word(word)?;
            self.each_item(|reader| match word {
                "if" => reader.condition(conditions),
                _ => reader.local(locals),
            })?;
        }
        Ok(has_any)
    }

    /// Gives the rule that has just been read its name and its place.
    fn finish_rule(
        &mut self,
        start: usize,
        name: Option<(&str, usize)>,
        rule: Result<Rule>,
    ) -> Result<Rule> {
        let bytes = start..self.parser.consumed;
        let mut rule = rule.map_err(|error| error.at(self.parser.source.span(bytes.clone())))?;
        let members = &self.parser.members;
        match name {
            Some((name, shown)) => rule = rule.named(name.to_owned() + &members.label(shown)),
            None => rule.member = members.label(0),
        }
        rule.is_continuation = members.is_repeat();
        rule.is_sugared = self.parser.has_sugar || members.count() > 0;
        Ok(self.parser.assembler.locate(rule, bytes))
    }

    /// Reads items that commas part, each after any line breaks.
    fn each_item(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        loop {
            self.parser.has_more()?;
            item(self)?;
            if !self.parser.eat(TokenKind::Comma)? {
                return Ok(());
            }
        }
    }

    fn condition(&mut self, conditions: &mut Vec<Condition>) -> Result<()> {
        self.parser.stops_at_signs = true;
        let term = self.side(Side::Value)?;
        if self.parser.eat_sign("==")? {
            conditions.push(Condition::Equal(term, self.side(Side::Value)?));
        } else if self.parser.eat_sign("!=")? {
            conditions.push(Condition::Different(term, self.side(Side::Value)?));
        } else if self.parser.eat_sign("=>")? {
            conditions.push(Condition::Matches(term, self.side(Side::Pattern)?));
        } else {
            // Each side of `&&` is a condition, so the second is not computed if the first fails.
            let (mut pending, both) = (vec![term.root()], Symbol::builtin("both", 2));
            while let Some(part) = pending.pop() {
                match part.symbol() == Some(both) {
                    true => pending.extend(part.children().rev()),
                    false => conditions.push(Condition::holds(part.to_term())),
                }
            }
        }
        self.parser.stops_at_signs = false;
        Ok(())
    }

    /// `?name = term`
    fn local(&mut self, locals: &mut Locals) -> Result<()> {
        let token = self.parser.expect(TokenKind::Variable, "a variable")?;
        self.equals_sign()?;
        let (name, value) = (self.parser.text(token), self.side(Side::Value)?);
        self.parser.has_sugar = true;
        locals.define(name, &value).map_err(|error| error.at(self.parser.span(token)))
    }

    fn equals_sign(&mut self) -> Result<()> {
        if self.parser.eat_sign("=")? { Ok(()) } else { Err(self.parser.expected("`=`")) }
    }

    /// A side of a rule or of a condition, with its named patterns written out.
    fn side(&mut self, side: Side) -> Result<Term> {
        let mut parsed = self.term()?;
        if side == Side::Pattern && !self.parser.computations.is_empty() {
            parsed = expand::constants(&parsed, &self.parser.computations, &self.loader.builder)?;
        }
        let restricted =
            parsed.variables().find(|(symbol, _)| symbol.role() != Role::Variable(None));
        if let (Side::Value, Some((variable, offset))) = (side, restricted) {
            let message = format!("`{variable:?}` has a kind, which is allowed only in a pattern");
            return Err(word(&parsed.source, offset).error(message));
        }
        let definitions = &mut self.loader.builder.definitions;
        let expanded = expand::named_patterns(&parsed, side, definitions, &mut self.fresh)?;
        self.parser.has_sugar |= expanded.is_some();
        let written = self.parser.assembler.side(parsed);
        Ok(expanded.unwrap_or(written))
    }

    fn term(&mut self) -> Result<ParsedTerm> {
        self.parser.computations.clear();
        self.parser.term(Scope::new(&self.loader.builder, Variables::None))
    }
}
