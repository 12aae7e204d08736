//! The format of the Rewrite Engines Competition: the 2017 and 2019 dialects, and from 2008 the
//! `OPS` section and the `get normal form for:` command.
//!
//! No mark has different meanings in two of them, so one reader takes all.

mod outline;

use outline::{FOLDERS, Outline, Part, Section, near_keyword};
use rustc_hash::FxHashSet;

use super::loader::Loader;
use crate::error::{Result, Source, near_name};
use crate::rules::{Condition, Declaration, Dialect, Rule};
use crate::syntax::assemble::{Declared, ParsedTerm, Scope, Variables, word};
use crate::syntax::prefix::{Lexer, Parser, Token, TokenKind};
use crate::term::{Symbol, Term};

pub(super) fn read(loader: &mut Loader, source: &Source) -> Result<()> {
    Reader { loader, variables: Declared::default() }.specification(source)
}

struct Reader<'a> {
    loader: &'a mut Loader,
    /// Those of imported specifications too, until their names are declared again.
    variables: Declared,
}

impl Reader<'_> {
    fn specification(&mut self, source: &Source) -> Result<()> {
        let mut outline = Outline::default();
        outline.scan(self.loader, source)?;
        // A sort or an operation may be used before the line that declares it.
        outline.parts.sort_by_key(|part| match part.section {
            Section::Header | Section::Preamble => 0,
            Section::Sorts => 1,
            Section::Constructors | Section::Operations => 2,
            _ => 3,
        });
        outline.parts.iter().try_for_each(|part| self.part(part))?;
        outline.check_ended(source)
    }

    fn part(&mut self, part: &Part) -> Result<()> {
        let lexer = Lexer::new(part.text.source(), part.text.bytes(), Dialect::Rec);
        let parser = &mut Parser::new(lexer)?;
        if part.section == Section::Header {
            self.header(parser)?;
        }
        let mut variables_here = FxHashSet::default();
        while parser.has_more()? {
            let first = parser.token;
            let is_alone =
                || parser.ahead().next().is_ok_and(|next| next.kind == TokenKind::Newline);
            let suspect = (part.section != Section::Eval && is_alone()).then(|| parser.text(first));
            match part.section {
                Section::Header | Section::Preamble => {
                    Err(parser.expected("a section such as `SORTS`"))
                }
                Section::Sorts => self.sorts(parser),
                Section::Constructors => self.operation(parser, true),
                Section::Operations => self.operation(parser, false),
                Section::Variables => self.variables(parser, &mut variables_here),
                Section::Rules => self.rule(parser),
                Section::Eval => self.eval(parser),
                Section::Commands => self.command(parser),
            }
            .and_then(|()| parser.expect_line_end("the end of the line"))
            .map_err(|error| error.help(suspect.and_then(near_keyword)))?;
        }
        Ok(())
    }

    /// `REC-SPEC Name : Imported Others`
    fn header(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        name(parser, "the specification's name")?;
        if !parser.eat(TokenKind::Colon)? {
            return parser.expect_line_end("`:` or the end of the line");
        }
        while !parser.at_line_end() {
            let token = name(parser, "the name of a specification to import")?;
            let (file, at) = (format!("{}.rec", parser.name(token)), parser.span(token));
            let path = self.loader.find(&[&file.to_lowercase(), &file], &FOLDERS, &at)?;
            if let Some(source) = self.loader.import(&path, &at)? {
                self.specification(&source)?;
                self.loader.leave();
            }
        }
        Ok(())
    }

    fn sorts(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        while !parser.at_line_end() {
            let token = name(parser, "the name of a sort")?;
            self.loader.builder.signature.declare_sort(&parser.name(token));
        }
        Ok(())
    }

    fn sort(&self, parser: &mut Parser<'_>, what: &str) -> Result<usize> {
        let token = name(parser, what)?;
        let (sort, signature) = (parser.name(token), &self.loader.builder.signature);
        signature.sort(&sort).ok_or_else(|| {
            let message = format!("the sort `{sort}` is not declared");
            parser.error(token, message).help(near_name(&sort, &signature.sorts))
        })
    }

    /// `name : Argument Sorts -> Result`
    fn operation(&mut self, parser: &mut Parser<'_>, is_constructor: bool) -> Result<()> {
        let token = name(parser, "the name of an operation")?;
        parser.expect(TokenKind::Colon, "`:`")?;
        let mut arguments = Vec::new();
        while !parser.eat(TokenKind::Arrow)? {
            arguments.push(self.sort(parser, "a sort or `->`")?);
        }
        let symbol = Symbol::new(&parser.name(token), arguments.len());
        let sorts = Some((arguments, self.sort(parser, "the result's sort")?));
        let signature = &mut self.loader.builder.signature;
        match signature.get(symbol.name()) {
            None => signature.declare(Declaration { symbol, sorts, is_constructor }),
            Some(earlier) if earlier.sorts == sorts => {}
            Some(_) => {
                let message = format!(
                    "`{}` is already declared with other sorts, and overloading is not supported",
                    symbol.name()
                );
                return Err(parser.error(token, message));
            }
        }
        self.variables.remove(symbol.name());
        Ok(())
    }

    /// `X Y : Sort`. The names that this section has declared so far are in `here`.
    fn variables(&mut self, parser: &mut Parser<'_>, here: &mut FxHashSet<String>) -> Result<()> {
        let mut tokens = vec![name(parser, "the name of a variable")?];
        while !parser.eat(TokenKind::Colon)? {
            tokens.push(name(parser, "the name of a variable or `:`")?);
        }
        let sort = Some(self.sort(parser, "a sort")?);
        for token in tokens {
            let variable = parser.name(token).into_owned();
            let earlier = self.variables.insert(variable.clone(), sort);
            let clash = if self.loader.builder.signature.get(&variable).is_some() {
                "as an operation"
            } else if !here.insert(variable.clone()) && earlier != Some(sort) {
                "with another sort"
            } else {
                continue;
            };
            let message = format!("`{variable}` is already declared {clash}");
            return Err(parser.error(token, message));
        }
        Ok(())
    }

    fn rule(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let start = parser.token.start;
        let left = self.side(parser)?;
        parser.expect(TokenKind::Arrow, "`->`")?;
        let (left, right) = self.other_side(parser, left, "rule")?;
        let mut rule = Rule::new(left, right);
        let mut has_condition = parser.eat_word("if")?;
        while has_condition {
            let first = self.side(parser)?;
            let relation = match parser.token.kind {
                TokenKind::Equal | TokenKind::Joins => Condition::Equal,
                TokenKind::Different => Condition::Different,
                TokenKind::Yields => Condition::Matches,
                _ => return Err(parser.expected("`-><-`, `->/<-`, `=` or `<>`")),
            };
            parser.advance()?;
            let (first, second) = self.other_side(parser, first, "condition")?;
            rule = rule.when(relation(first, second));
            has_condition = parser.eat_word("and-if")? || parser.eat(TokenKind::Comma)?;
        }
        self.loader.builder.push(parser.assembler.locate(rule, start..parser.consumed));
        Ok(())
    }

    fn side(&self, parser: &mut Parser<'_>) -> Result<ParsedTerm> {
        let (first, second) = (parser.token, parser.ahead().next()?);
        let is_keyword = ["if", "and-if"].contains(&parser.text(second));
        if first.kind == TokenKind::Name && second.kind == TokenKind::Name && !is_keyword {
            let (head, next) = (parser.text(first), parser.text(second));
            let message = match head {
                "if" | "and-if" => format!("`{head}` belongs on the line of its rule"),
                _ => format!("the arguments of `{head}` need brackets, as in `{head}({next})`"),
            };
            return Err(parser.source.error(first.start..second.end, message));
        }
        parser.term(Scope::new(&self.loader.builder, Variables::Declared(&self.variables)))
    }

    /// Reads the second side of a rule or a condition, which must have the sort of the first.
    fn other_side(
        &self,
        parser: &mut Parser<'_>,
        first: ParsedTerm,
        of: &str,
    ) -> Result<(Term, Term)> {
        let second = self.side(parser)?;
        if let Some((wanted, found)) = first.sort.zip(second.sort).filter(|(a, b)| a != b) {
            let sorts = &self.loader.builder.signature.sorts;
            let (wanted, found) = (&sorts[wanted], &sorts[found]);
            let message =
                format!("this side of the {of} has sort {found}, but the other has sort {wanted}");
            return Err(parser.source.error(second.start()..parser.consumed, message));
        }
        Ok((parser.assembler.side(first), parser.assembler.side(second)))
    }

    fn eval(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let term = self.side(parser)?;
        if let Some((variable, offset)) = term.variables().next() {
            let message =
                format!("a term to evaluate cannot hold the variable `{}`", variable.name());
            return Err(word(parser.source, offset).error(message));
        }
        self.loader.add_eval(term, parser.consumed);
        Ok(())
    }

    fn command(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let start = parser.token.start;
        let mut words = Vec::new();
        while parser.token.kind == TokenKind::Name && words.len() < 4 {
            words.push(parser.text(parser.token));
            // What follows may be prose, which need not even be made of tokens.
            if parser.advance().is_err() {
                break;
            }
        }
        let message = match words[..] {
            ["get", "normal", "form", "for"] => {
                parser.expect(TokenKind::Colon, "`:`")?;
                return self.eval(parser);
            }
            ["check", "the", "confluence", "of"] => "`check the confluence of:` is not supported",
            _ => "only `get normal form for:` and comments may follow `END-SPEC`",
        };
        Err(parser.source.error(start..parser.consumed.max(start), message))
    }
}

fn name(parser: &mut Parser<'_>, what: &str) -> Result<Token> {
    if parser.at_name() { parser.advance() } else { Err(parser.expected(what)) }
}
