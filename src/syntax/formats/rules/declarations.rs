//! The statements of `.rules` that declare something for the rules to use.

use std::sync::Arc;

use super::Reader;
use super::expand::{self, Side};
use crate::error::{Result, Span};
use crate::rules::{Declared, Dialect, Family, Fixity, Grouping, Notation};
use crate::syntax::assemble::Scope;
use crate::syntax::prefix::{Token, TokenKind, is_plain_name};
use crate::term::Symbol;

/// A hint that shows the statement with this keyword.
pub(super) fn example(keyword: &str) -> Option<String> {
    let rest = match keyword {
        "associative" => "+, word",
        "lazy" => "if(_, ?then, ?else)",
        "memo" => "fib, subst",
        "builtin" => "$type_of(_)",
        "pattern" => "zero(?t) = iconst(?t, 0)",
        "family" => "w = 8, 16, 32",
        "infixl" | "infixr" => "4 <, <=",
        "prefix" => "8 !",
        _ => return None,
    };
    Some(format!("the statement is written as in `{keyword} {rest}`"))
}

impl Reader<'_> {
    /// Reads a keyword, and then with `list` the symbols that it is about.
    pub(super) fn listing(&mut self, list: fn(&mut Self) -> Result<()>) -> Result<()> {
        self.parser.lexer.is_listing = true;
        self.parser.eat_word(self.parser.text(self.parser.token))?;
        list(self)?;
        self.parser.lexer.is_listing = false;
        Ok(())
    }

    /// `commutative f, +, g(_, ?a, ?b)`
    pub(super) fn commutative(&mut self) -> Result<()> {
        self.declare_each(|reader| {
            let token = reader.symbol()?;
            let name = reader.parser.name(token);
            let (arity, named) = reader.arguments()?.unwrap_or((2, vec![0, 1]));
            let (symbol, at) = (Symbol::new(&name, arity), reader.since(token));
            let pair = named.try_into().map_err(|_| {
                at.error("name the two arguments that match either way round")
                    .help("as in `commutative iadd(_, ?a, ?b)`".to_owned())
            })?;
            if *reader.loader.builder.commutative.entry(symbol).or_insert(pair) != pair {
                return Err(at.error(format!("`{name}` is commutative in two other arguments")));
            }
            Ok(Declared::Commutative(symbol))
        })
    }

    /// `associative +, word`
    pub(super) fn associative(&mut self) -> Result<()> {
        self.each_item(|reader| {
            let token = reader.symbol()?;
            reader.loader.builder.declare_theory(&reader.parser.name(token)).is_associative = true;
            Ok(())
        })?;
        self.parser.expect_line_end("`,` or the end of the line")
    }

    /// `lazy if(_, ?then, ?else), cons(_, ?tail)`
    pub(super) fn lazy(&mut self) -> Result<()> {
        self.declare_each(|reader| {
            let token = reader.symbol()?;
            let name = reader.parser.name(token);
            let Some((arity, named)) = reader.arguments()?.filter(|found| !found.1.is_empty())
            else {
                let error = reader.since(token).error("name the arguments that are lazy");
                return Err(error.help(example("lazy")));
            };
            let symbol = Symbol::new(&name, arity);
            reader.loader.builder.declare_lazy(symbol, |at| named.contains(&at), None);
            Ok(Declared::Lazy(symbol))
        })
    }

    /// `memo fib, subst`
    pub(super) fn memo(&mut self) -> Result<()> {
        self.declare_each(|reader| {
            let token = reader.symbol()?;
            if reader.parser.token.kind == TokenKind::Open {
                let error = reader.since(token).error("`memo` takes a name without arguments");
                return Err(error.help(example("memo")));
            }
            let name = Symbol::new(&reader.parser.name(token), 0);
            reader.loader.builder.memo.insert(name.name());
            Ok(Declared::Memo(name))
        })
    }

    fn symbol(&mut self) -> Result<Token> {
        match self.parser.token.kind {
            TokenKind::Name | TokenKind::Quoted | TokenKind::Operator => self.parser.advance(),
            _ => Err(self.parser.expected("the name of a symbol")),
        }
    }

    /// `builtin $f(_), $g`
    pub(super) fn builtins(&mut self) -> Result<()> {
        self.parser.advance()?;
        self.declare_each(|reader| {
            let token = reader.parser.expect(TokenKind::Builtin, "a name that starts with `$`")?;
            let arity = reader.arguments()?.map_or(0, |(arity, _)| arity);
            let symbol = Symbol::builtin(&reader.parser.text(token)[1..], arity);
            reader.loader.builder.hosted.insert(symbol);
            Ok(Declared::Builtin(symbol))
        })
    }

    /// `infixl 4 <, <=`
    pub(super) fn operators(&mut self) -> Result<()> {
        let keyword = self.parser.advance()?;
        let grouping = match self.parser.text(keyword) {
            "infixl" => Grouping::Left,
            "infixr" => Grouping::Right,
            _ => Grouping::Prefix,
        };
        let level =
            self.parser.text(self.parser.token).parse().ok().filter(|n| (0..100).contains(n));
        let level = level.ok_or_else(|| self.parser.expected("a level from 0 to 99"))?;
        self.parser.lexer.is_raw = true;
        self.parser.advance()?;
        self.declare_each(|reader| {
            let token = reader.parser.expect(TokenKind::Name, "an operator")?;
            let fixity = Fixity::plain(reader.parser.text(token), level, grouping);
            let declared = declare_operator(&mut reader.loader.builder.notation, fixity);
            declared.map_err(|fault| reader.parser.error(token, fault))?;
            Ok(Declared::Operator(fixity.symbol))
        })?;
        self.parser.lexer.is_raw = false;
        self.parser.notation = self.loader.builder.notation.clone();
        self.keep(keyword.start);
        Ok(())
    }

    /// `pattern zero(?t) = iconst(?t, 0)`
    pub(super) fn named_pattern(&mut self) -> Result<()> {
        let keyword = self.parser.token;
        self.parser.eat_word("pattern")?;
        self.parser.stops_at_signs = true;
        let head = self.parser.term(Scope::OPEN)?;
        self.parser.stops_at_signs = false;
        self.equals_sign()?;
        let (body, at) = (self.side(Side::Pattern)?, head.span());
        self.parser.expect_line_end("the end of the line")?;
        self.parser.assembler.forget_sides();
        let (symbol, pattern) = expand::define(head.term(), &body).map_err(|e| e.at(at.clone()))?;
        let definitions = &mut self.loader.builder.definitions;
        if definitions.patterns.insert(symbol, pattern).is_some() {
            return Err(at.error(format!("there is already a pattern named `{}`", symbol.name())));
        }
        definitions.declared.push((Declared::Pattern(symbol), at));
        self.keep(keyword.start);
        Ok(())
    }

    /// `family w = 8, 16` or `family op, fold = (add, $add), (sub, $sub)`
    pub(super) fn family(&mut self) -> Result<()> {
        let (keyword, mut names, mut family) = (self.parser.advance()?, Vec::new(), Family::new());
        self.each_item(|reader| {
            let name = reader.parser.expect(TokenKind::Name, "a name")?;
            names.push(reader.parser.text(name).to_owned());
            Ok(())
        })?;
        self.parser.lexer.is_raw = true;
        self.equals_sign()?;
        self.each_item(|reader| {
            let (first, mut words) = (reader.parser.token, Vec::new());
            let mut word = |reader: &mut Self| {
                if !matches!(reader.parser.token.kind, TokenKind::Name | TokenKind::String) {
                    return Err(reader.parser.expected("a name, a literal or an operator"));
                }
                words.push(reader.parser.text(reader.parser.token).to_owned());
                reader.parser.advance().map(drop)
            };
            if reader.parser.eat(TokenKind::Open)? {
                reader.each_item(word)?;
                reader.parser.expect(TokenKind::Close, "`,` or `)`")?;
            } else {
                word(reader)?;
            }
            if words.len() != names.len() {
                let message = format!("a member needs one word for each of {}", names.join(", "));
                return Err(reader.since(first).error(message));
            }
            family.push(words);
            Ok(())
        })?;
        self.parser.expect_line_end("`,` or the end of the line")?;
        self.parser.lexer.is_raw = false;
        if self.parser.members.count() > 0 {
            return Err(self.since(keyword).error("a family cannot have holes itself"));
        }
        let (family, families) = (Arc::new(family), &mut self.loader.builder.definitions.families);
        for (column, name) in names.into_iter().enumerate() {
            families.insert(name.clone(), (family.clone(), column));
            self.parser.members.families.insert(name, (family.clone(), column));
        }
        self.keep(keyword.start);
        Ok(())
    }

    /// Reads the items up to the end of the statement, and notes where each is.
    fn declare_each(&mut self, mut item: impl FnMut(&mut Self) -> Result<Declared>) -> Result<()> {
        if self.parser.at_line_end() {
            return item(self).map(drop);
        }
        self.each_item(|reader| {
            let (first, declared) = (reader.parser.token, item(reader)?);
            let at = reader.since(first);
            reader.loader.builder.definitions.declared.push((declared, at));
            Ok(())
        })?;
        self.parser.expect_line_end("`,` or the end of the line")
    }

    /// `(_, ?a, ?b)`, if that comes next: how many there are, and the positions of those with names.
    fn arguments(&mut self) -> Result<Option<(usize, Vec<usize>)>> {
        if !self.parser.eat(TokenKind::Open)? {
            return Ok(None);
        }
        let (mut arity, mut named) = (0, Vec::new());
        if self.parser.token.kind != TokenKind::Close {
            self.each_item(|reader| {
                let argument = reader.parser.expect(TokenKind::Variable, "`_` or a variable")?;
                named.extend(reader.parser.text(argument).starts_with('?').then_some(arity));
                arity += 1;
                reader.parser.has_more().map(drop)
            })?;
        }
        self.parser.expect(TokenKind::Close, "`,` or `)`")?;
        Ok(Some((arity, named)))
    }

    fn since(&self, first: Token) -> Span {
        self.parser.source.span(first.start..self.parser.consumed)
    }

    /// Keeps the statement that has just been read, to be written out again.
    pub(super) fn keep(&mut self, start: usize) {
        let statement =
            (self.loader.builder.written, self.parser.source.span(start..self.parser.consumed));
        let statements = &mut self.loader.builder.definitions.statements;
        statements.extend((!self.parser.members.is_repeat()).then_some(statement));
    }
}

/// The error is a message.
fn declare_operator(notation: &mut Notation, fixity: Fixity) -> Result<(), String> {
    let (mark, arity) = (fixity.symbol.name(), fixity.symbol.arity());
    let is_word = is_plain_name(mark, Dialect::Rules) && !mark.starts_with('_');
    let is_signs = mark.chars().all(|c| "+-*/^<>=!&|~%\\:.@;".contains(c));
    let is_taken = ["if", "where", "->", "@", ":", "..."].contains(&mark)
        || arity == 1 && mark.starts_with('|');
    if is_taken || !is_word && !is_signs {
        return Err(format!("`{mark}` cannot be an operator"));
    }
    match notation.fixity(fixity.symbol) {
        Some(known) if known != fixity => {
            Err(format!("`{mark}` is already an operator, of level {}", known.level))
        }
        Some(_) => Ok(()),
        None => {
            notation.declared.push((mark, fixity));
            Ok(())
        }
    }
}
