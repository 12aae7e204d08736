//! The ARI format of the termination and confluence competitions: plain, conditional, equational
//! and context-sensitive systems.

use super::{argument, declare_theory};
use crate::error::{Error, Result, Source, near_name};
use crate::rules::{Condition, Rule, RuleSetBuilder};
use crate::syntax::assemble::{Scope, Variables};
use crate::syntax::sexp::{Flavor, Parser, Token, TokenKind};
use crate::syntax::text::excerpt;
use crate::term::{Symbol, Term};

pub(super) fn read(builder: &mut RuleSetBuilder, source: &Source) -> Result<()> {
    let parser = Parser::new(source, Flavor::ARI, false)?;
    let mut reader = Reader { parser, builder, relation: None };
    while reader.parser.token.kind != TokenKind::End {
        reader.entry()?;
    }
    Ok(())
}

struct Reader<'a> {
    parser: Parser<'a>,
    builder: &'a mut RuleSetBuilder,
    /// What `=` means in a condition, if the format has conditions.
    relation: Option<fn(Term, Term) -> Condition>,
}

impl Reader<'_> {
    fn entry(&mut self) -> Result<()> {
        let TokenKind::Open(_) = self.parser.token.kind else {
            return Err(self.parser.expected("`(`"));
        };
        let opener = self.parser.advance()?;
        let (keyword, token) = self.parser.name("`format`, `fun` or `rule`")?;
        match &*keyword {
            "format" => self.format()?,
            "fun" => self.function()?,
            "rule" => return self.rule(opener),
            "meta-info" => self.parser.skip_rest()?,
            "sort" | "theory" | "define-fun" | "entrypoint" => {
                return Err(self.error(token, format!("`{keyword}` is not supported")));
            }
            _ => {
                let message =
                    format!("expected `format`, `fun` or `rule`, found `{}`", excerpt(&keyword));
                return Err(self
                    .error(token, message)
                    .help(near_name(&keyword, ["format", "fun", "rule"])));
            }
        }
        self.close(opener).map(drop)
    }

    fn format(&mut self) -> Result<()> {
        let (format, token) = self.parser.name("the name of a format")?;
        self.relation = match &*format {
            "TRS" | "ETRS" | "CSTRS" => None,
            "CTRS" | "CSCTRS" => {
                let (kind, token) = self.parser.name("`oriented` or `join`")?;
                Some(match &*kind {
                    "oriented" => Condition::Matches,
                    "join" => Condition::Equal,
                    _ => {
                        let error =
                            self.error(token, format!("`{kind}` conditions are not supported"));
                        return Err(error.help("conditions may be `oriented` or `join`".to_owned()));
                    }
                })
            }
            _ => {
                let error = self.error(token, format!("the format `{format}` is not supported"));
                let help = "the format may be `TRS`, `CTRS`, `ETRS`, `CSTRS` or `CSCTRS`";
                return Err(error.help(help.to_owned()));
            }
        };
        Ok(())
    }

    fn function(&mut self) -> Result<()> {
        let (name, token) = self.parser.name("the name of a function")?;
        let (arity, arity_token) = self.parser.name("the number of its arguments")?;
        let Ok(arity) = arity.parse::<u32>() else {
            let message = format!("`{}` is not a number of arguments", excerpt(&arity));
            return Err(self.error(arity_token, message));
        };
        if self.parser.assembler.has_variable(&name) {
            let message = format!("`{name}` is declared after a rule used it as a variable");
            return Err(self.error(token, message));
        }
        let (symbol, source) = (Symbol::new(&name, arity as usize), self.parser.source);
        let declared = self.builder.signature.declare_unsorted(symbol);
        declared.map_err(|error| error.at(source.span(token.bytes())))?;
        loop {
            match &source.text()[self.parser.token.bytes()] {
                ":theory" => self.theory(symbol)?,
                ":replacement-map" => self.replacement_map(symbol)?,
                _ => return Ok(()),
            }
        }
    }

    fn theory(&mut self, symbol: Symbol) -> Result<()> {
        self.parser.advance()?;
        let (theory, token) = self.parser.name("`AC`, `A` or `C`")?;
        let at = self.parser.source.span(token.bytes());
        declare_theory(self.builder, symbol, &theory).map_err(|error| error.at(at))
    }

    /// `:replacement-map (1 3)`, which lists the arguments that are not lazy.
    fn replacement_map(&mut self, symbol: Symbol) -> Result<()> {
        let (source, keyword) = (self.parser.source, self.parser.advance()?);
        let TokenKind::Open(_) = self.parser.token.kind else {
            return Err(self.parser.expected("`(`"));
        };
        let (opener, mut eager) = (self.parser.advance()?, Vec::new());
        while !matches!(self.parser.token.kind, TokenKind::Close(_) | TokenKind::End) {
            let (number, token) = self.parser.name("the number of an argument")?;
            eager.push(argument(symbol, &number).map_err(|e| e.at(source.span(token.bytes())))?);
        }
        let at = source.span(keyword.start..self.parser.close(opener)?.end);
        self.builder.declare_lazy(symbol, |position| !eager.contains(&position), Some(at));
        Ok(())
    }

    fn rule(&mut self, opener: Token) -> Result<()> {
        let mut rule = Rule::new(self.side()?, self.side()?);
        while let TokenKind::Open(_) = self.parser.token.kind {
            let opener = self.parser.advance()?;
            let (sign, token) = self.parser.name("`=`")?;
            if sign != "=" {
                let error = self.error(token, format!("expected `=`, found `{}`", excerpt(&sign)));
                return Err(
                    error.help("after a rule's two sides come its conditions or `)`".to_owned())
                );
            }
            let relation = self.relation.ok_or_else(|| {
                self.error(
                    opener,
                    "a condition needs `(format CTRS oriented)` or `(format CTRS join)`",
                )
            })?;
            rule = rule.when(relation(self.side()?, self.side()?));
            self.close(opener)?;
        }
        let end = self.close(opener)?.end;
        self.builder.push(self.parser.assembler.locate(rule, opener.start..end));
        Ok(())
    }

    fn side(&mut self) -> Result<Term> {
        let side = self.parser.term(Scope::new(self.builder, Variables::Undeclared))?;
        Ok(self.parser.assembler.side(side))
    }

    /// Closes an entry. Each other attribute that one can have changes what the system means.
    fn close(&mut self, opener: Token) -> Result<Token> {
        let token = self.parser.token;
        let meaning = match &self.parser.source.text()[token.bytes()] {
            ":cost" => "a relative or weighted rule (`:cost`)".to_owned(),
            other if other.starts_with(':') => format!("the attribute `{}`", excerpt(other)),
            _ => return self.parser.close(opener),
        };
        Err(self.error(token, format!("{meaning} is not supported")))
    }

    fn error(&self, token: Token, message: impl Into<String>) -> Error {
        self.parser.source.error(token.bytes(), message)
    }
}
