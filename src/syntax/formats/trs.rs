//! The older format of the termination and confluence competitions: `(VAR x) (RULES l -> r)`.

use std::ops::Range;

use indexmap::IndexSet;

use super::{argument, declare_theory};
use crate::error::{Result, Source, near_name};
use crate::rules::{Condition, Rule, RuleSetBuilder};
use crate::syntax::assemble::{Declared, Scope, Variables, word};
use crate::syntax::prefix::{Lexer, Parser, TokenKind};
use crate::syntax::text::{closing_bracket, excerpt, expected, is_blank, unclosed};
use crate::term::{Role, Symbol, Term};

const PROSE: [&str; 2] = ["COMMENT", "from"];
const KEYWORDS: [&str; 7] =
    ["VAR", "RULES", "SIG", "THEORY", "STRATEGY", "CONDITIONTYPE", "COMMENT"];
const NO_STRATEGY: &str = "remove it; the strategy is chosen when the rules are run";
const CONTEXT_SENSITIVE: &str = "CONTEXTSENSITIVE";

pub(super) fn read(builder: &mut RuleSetBuilder, source: &Source) -> Result<()> {
    let mut sections = sections(source)?;
    // Sections come in any order, and the others say what the rules mean. A replacement map
    // needs the arities, which only the rules may show.
    let turn = |keyword| ["THEORY", "RULES", "STRATEGY"].iter().position(|&late| late == keyword);
    sections.sort_by_key(|(keyword, _)| turn(&source.text()[keyword.clone()]));
    let (variables, symbols) = Default::default();
    let mut reader = Reader { builder, variables, symbols, relation: None };
    for (keyword, mut body) in sections {
        let read = match &source.text()[keyword.clone()] {
            "VAR" => Reader::variable,
            "SIG" => Reader::declaration,
            "THEORY" => Reader::theory,
            "CONDITIONTYPE" => Reader::condition_type,
            "RULES" => Reader::rule,
            "STRATEGY" => {
                let words = source.text()[body.clone()].trim_start_matches(is_blank);
                let Some(maps) = words.strip_prefix(CONTEXT_SENSITIVE) else {
                    let message = format!("a `STRATEGY` can only be `{CONTEXT_SENSITIVE}`");
                    return Err(source.error(keyword, message).help(NO_STRATEGY.to_owned()));
                };
                body.start = body.end - maps.len();
                Reader::replacement_map
            }
            name if PROSE.contains(&name) => continue,
            name => {
                let message = format!("the section `{}` is not supported", excerpt(name));
                return Err(source.error(keyword, message).help(near_name(name, KEYWORDS)));
            }
        };
        let mut parser = Parser::new(Lexer::for_trs_file(source, body))?;
        while parser.has_more()? {
            read(&mut reader, &mut parser)?;
        }
    }
    Ok(())
}

/// The keyword and the body of each section. Only brackets are looked at: a comment is free text.
fn sections(source: &Source) -> Result<Vec<(Range<usize>, Range<usize>)>> {
    let text = source.text();
    let after_blanks = |at: usize| text.len() - text[at..].trim_start_matches(is_blank).len();
    let mut sections = Vec::new();
    let mut opener = after_blanks(0);
    while opener < text.len() {
        if !text[opener..].starts_with('(') {
            let (found, what) = (word(source, opener).bytes(), "a section such as `(RULES`");
            return Err(expected(source, found, what, "nothing more"));
        }
        let start = after_blanks(opener + 1);
        let is_end = |c| is_blank(c) || c == '(' || c == ')';
        let keyword = start..text[start..].find(is_end).map_or(text.len(), |length| start + length);
        let (inside, is_prose) = (&text[opener + 1..], PROSE.contains(&&text[keyword.clone()]));
        // A quote in prose may have no partner, as in a measure of inches.
        let is_last = |&length: &usize| {
            matches!(text[after_blanks(opener + length + 2)..].chars().next(), None | Some('('))
        };
        let quoted = closing_bracket(inside, is_prose).filter(is_last);
        let Some(length) = quoted.or_else(|| closing_bracket(inside, false)).map(|at| at + 1)
        else {
            let is_rules = &text[keyword.clone()] == "RULES";
            let at = is_rules.then(|| open_at_arrow(text, keyword.end)).flatten().unwrap_or(opener);
            return Err(unclosed(source, at..at + 1));
        };
        sections.push((keyword.clone(), keyword.end..opener + length));
        opener = after_blanks(opener + length + 1);
    }
    Ok(sections)
}

/// The innermost bracket that is open at an arrow. Among rules, the one that lacks its partner is
/// seldom the section's own.
fn open_at_arrow(text: &str, from: usize) -> Option<usize> {
    let mut open = Vec::new();
    for (at, pair) in (from..).zip(text.as_bytes()[from..].windows(2)) {
        match pair {
            [b'(', _] => open.push(at),
            [b')', _] => drop(open.pop()),
            b"->" if !open.is_empty() => return open.pop(),
            _ => {}
        }
    }
    None
}

struct Reader<'a> {
    builder: &'a mut RuleSetBuilder,
    variables: Declared,
    /// Those of the signature and the rules so far.
    symbols: IndexSet<Symbol>,
    /// What `==` means in a condition, once the file has said.
    relation: Option<fn(Term, Term) -> Condition>,
}

impl Reader<'_> {
    fn variable(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let token = parser.expect(TokenKind::Name, "the name of a variable")?;
        self.variables.insert(parser.text(token).to_owned(), None);
        Ok(())
    }

    /// `(name arity)`
    fn declaration(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        parser.expect(TokenKind::Open, "`(`")?;
        let name = parser.expect(TokenKind::Name, "the name of a function")?;
        let arity = parser.text(parser.token).parse::<u32>();
        let arity = arity.map_err(|_| parser.expected("the number of its arguments"))?;
        parser.advance()?;
        parser.expect(TokenKind::Close, "`)`")?;
        let symbol = Symbol::new(parser.text(name), arity as usize);
        self.symbols.insert(symbol);
        self.builder.signature.declare_unsorted(symbol).map_err(|error| error.at(parser.span(name)))
    }

    /// `(AC f g)`
    fn theory(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        parser.expect(TokenKind::Open, "`(`")?;
        let theory = parser.expect(TokenKind::Name, "`AC`, `A` or `C`")?;
        loop {
            let name = parser.text(parser.token);
            let symbol =
                self.builder.signature.get(name).map_or(Symbol::new(name, 2), |d| d.symbol);
            let declared = declare_theory(self.builder, symbol, parser.text(theory));
            declared.map_err(|error| error.at(parser.span(theory)))?;
            parser.expect(TokenKind::Name, "the name of a function")?;
            if parser.eat(TokenKind::Close)? {
                return Ok(());
            }
        }
    }

    /// `(f 1 3)`, which lists the arguments that are not lazy.
    fn replacement_map(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        parser.expect(TokenKind::Open, "`(`")?;
        let name = parser.expect(TokenKind::Name, "the name of a function")?;
        let mut numbers = Vec::new();
        while !parser.eat(TokenKind::Close)? {
            numbers.push(parser.expect(TokenKind::Name, "the number of an argument, or `)`")?);
        }
        for &symbol in self.symbols.iter().filter(|symbol| symbol.name() == parser.text(name)) {
            let position = |&n| argument(symbol, parser.text(n)).map_err(|e| e.at(parser.span(n)));
            let eager = numbers.iter().map(position).collect::<Result<Vec<_>>>()?;
            self.builder.declare_lazy(symbol, |at| !eager.contains(&at), Some(parser.span(name)));
        }
        Ok(())
    }

    fn condition_type(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let token = parser.advance()?;
        self.relation = Some(match parser.text(token) {
            "ORIENTED" => Condition::Matches,
            "JOIN" => Condition::Equal,
            other => {
                let error = parser.error(token, format!("`{other}` conditions are not supported"));
                return Err(error.help("conditions may be `ORIENTED` or `JOIN`".to_owned()));
            }
        });
        Ok(())
    }

    fn rule(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let start = parser.token.start;
        let left = self.side(parser)?;
        if parser.token.kind == TokenKind::WeakArrow {
            return Err(parser.error(parser.token, "a relative rule (`->=`) is not supported"));
        }
        parser.expect(TokenKind::Arrow, "`->`")?;
        let mut rule = Rule::new(left, self.side(parser)?);
        let mut has_condition = parser.eat(TokenKind::Bar)?;
        while has_condition {
            let first = self.side(parser)?;
            let relation = match parser.token.kind {
                TokenKind::Arrow => Condition::Matches,
                TokenKind::Joins => Condition::Equal,
                TokenKind::Equal => self.relation.ok_or_else(|| {
                    let help = "add `(CONDITIONTYPE ORIENTED)` or `(CONDITIONTYPE JOIN)`";
                    let error = parser.error(parser.token, "the file does not say what `==` means");
                    error.help(help.to_owned())
                })?,
                _ => return Err(parser.expected("`==`, `->` or `-><-`")),
            };
            parser.advance()?;
            rule = rule.when(relation(first, self.side(parser)?));
            has_condition = parser.eat(TokenKind::Comma)?;
        }
        self.builder.push(parser.assembler.locate(rule, start..parser.consumed));
        Ok(())
    }

    fn side(&mut self, parser: &mut Parser<'_>) -> Result<Term> {
        let side = parser.term(Scope::new(self.builder, Variables::Declared(&self.variables)))?;
        self.symbols.extend(side.term().symbols().filter(|s| s.role() == Role::Function));
        Ok(parser.assembler.side(side))
    }
}
