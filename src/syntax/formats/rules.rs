//! The crate's own rule language, which `docs/rules.md` describes.

use super::{Loader, dialect_of};
use crate::error::{Result, Source, near_name};
use crate::rules::{Condition, Dialect, Rule};
use crate::syntax::assemble::{ParsedTerm, Scope, Variables, word};
use crate::syntax::prefix::{Lexer, Parser, TokenKind};
use crate::syntax::text::unescape;
use crate::term::{Role, Term};

pub(super) fn read(loader: &mut Loader, source: &Source) -> Result<()> {
    let lexer = Lexer::new(source, 0..source.text().len(), Dialect::Rules);
    let mut reader = Reader { parser: Parser::new(lexer)?, loader };
    while reader.parser.has_more()? {
        reader.statement()?;
    }
    Ok(())
}

const CONTINUE_A_RULE: &str =
    "to continue a rule, end its line with `if` and put the conditions on the next";

struct Reader<'a> {
    parser: Parser<'a>,
    loader: &'a mut Loader,
}

impl Reader<'_> {
    /// No word is reserved: `eval(?x) -> ?x` is a rule, as LISP interpreters need it to be.
    fn statement(&mut self) -> Result<()> {
        let second = self.parser.ahead().next()?.kind;
        if self.parser.at_name() && second == TokenKind::Colon {
            let name = self.parser.advance()?;
            self.parser.advance()?;
            self.rule(name.start, Some(&self.parser.name(name)))
        } else if self.parser.is_word("import") && !self.starts_rule()? {
            self.import()
        } else if self.parser.is_word("eval") && !self.starts_rule()? {
            self.eval()
        } else if self.parser.is_word("commutative")
            && !matches!(second, TokenKind::Open | TokenKind::Arrow)
        {
            self.commutative()
        } else {
            self.rule(self.parser.token.start, None)
        }
    }

    /// Whether the next word starts a term that an arrow follows.
    fn starts_rule(&self) -> Result<bool> {
        let mut ahead = self.parser.ahead();
        let (mut depth, mut previous) = (0_usize, TokenKind::Name);
        let mut kind = ahead.next()?.kind;
        if !matches!(kind, TokenKind::Open | TokenKind::Operator(_) | TokenKind::Arrow) {
            return Ok(false);
        }
        loop {
            match kind {
                TokenKind::Arrow => return Ok(true),
                TokenKind::Open => depth += 1,
                TokenKind::Close => depth = depth.saturating_sub(1),
                TokenKind::Newline if depth > 0 || matches!(previous, TokenKind::Operator(_)) => {
                    kind = previous;
                }
                TokenKind::Newline | TokenKind::End => return Ok(false),
                _ => {}
            }
            previous = std::mem::replace(&mut kind, ahead.next()?.kind);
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
        }
        Ok(())
    }

    fn eval(&mut self) -> Result<()> {
        self.parser.advance()?;
        if self.parser.at_line_end() {
            return Err(self.parser.expected("a term"));
        }
        let term = self.term()?;
        self.parser.expect_line_end("the end of the line")?;
        self.loader.add_eval(term, self.parser.consumed);
        Ok(())
    }

    fn commutative(&mut self) -> Result<()> {
        self.parser.advance()?;
        loop {
            let token = self.parser.token;
            if !matches!(token.kind, TokenKind::Name | TokenKind::Quoted | TokenKind::Operator(_)) {
                return Err(self.parser.expected("the name of a symbol"));
            }
            self.loader.builder.add_commutative(&self.parser.name(token));
            self.parser.advance()?;
            if !self.parser.eat(TokenKind::Comma)? {
                return self.parser.expect_line_end("`,` or the end of the line");
            }
            self.parser.has_more()?;
        }
    }

    fn rule(&mut self, start: usize, name: Option<&str>) -> Result<()> {
        let first = self.parser.text(self.parser.token);
        let left = self.pattern()?;
        self.parser.expect(TokenKind::Arrow, "`->`").map_err(|error| {
            error.help(match first {
                "if" => Some(CONTINUE_A_RULE.to_owned()),
                _ if name.is_some() || left.nodes().len() > 1 => None,
                _ => near_name(first, ["eval", "import", "commutative"]),
            })
        })?;
        let mut rule = Rule::new(left, self.value()?);
        if self.parser.eat_word("if")? {
            rule = rule.when(self.condition()?);
            while self.parser.eat(TokenKind::Comma)? {
                rule = rule.when(self.condition()?);
            }
            self.parser.expect_line_end("`,` or the end of the line")?;
        }
        self.parser.expect_line_end("`if` or the end of the line")?;
        if let Some(name) = name {
            rule = rule.named(name);
        }
        let rule = self.parser.assembler.locate(rule, start..self.parser.consumed);
        self.loader.builder.push(rule);
        Ok(())
    }

    fn condition(&mut self) -> Result<Condition> {
        let term = self.value()?;
        Ok(if self.parser.eat(TokenKind::Equal)? {
            Condition::Equal(term, self.value()?)
        } else if self.parser.eat(TokenKind::Different)? {
            Condition::Different(term, self.value()?)
        } else if self.parser.eat(TokenKind::Yields)? {
            Condition::Matches(term, self.pattern()?)
        } else {
            Condition::holds(term)
        })
    }

    fn pattern(&mut self) -> Result<Term> {
        let pattern = self.term()?;
        Ok(self.parser.assembler.side(pattern))
    }

    /// A term that is evaluated, where a kind would restrict nothing.
    fn value(&mut self) -> Result<Term> {
        let value = self.term()?;
        let restricted =
            value.variables().find(|(symbol, _)| symbol.role() != Role::Variable(None));
        if let Some((variable, offset)) = restricted {
            let message = format!("`{variable:?}` has a kind, which is allowed only in a pattern");
            return Err(word(&value.source, offset).error(message));
        }
        Ok(self.parser.assembler.side(value))
    }

    fn term(&mut self) -> Result<ParsedTerm> {
        self.parser.term(Scope::new(&self.loader.builder, Variables::None))
    }
}
