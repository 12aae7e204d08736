//! The grammars of burg, iburg and lburg, which `docs/covers.md` describes.
//!
//! They differ only after a rule's pattern: a number and a constant cost, or a template and a cost
//! that may be C code.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result, Source, near_name};
use crate::rules::{Condition, CoverRule, Operand, Operation, Rule, RuleSetBuilder};
use crate::syntax::escapes::{C, decode};
use crate::syntax::text::{expected, is_blank, line_end, unclosed};
use crate::term::{Symbol, Term, TermBuilder};

/// In lburg, a cost of this or more says that the rule does not apply.
const NEVER: i64 = 0x7fff;

/// Whether some line starts as only these formats' do.
pub(super) fn is_grammar(text: &str) -> bool {
    let mut firsts =
        text.lines().filter_map(|line| line.split(is_blank).find(|word| !word.is_empty()));
    firsts.any(|word| ["%%", "%term", "%start"].contains(&word))
}

pub(super) fn read(builder: &mut RuleSetBuilder, source: &Source) -> Result<()> {
    let (terminals, codes) = Default::default();
    let mut reader = Reader { builder, source, at: 0, consumed: 0, terminals, codes };
    reader.skip()?;
    while !reader.rest().is_empty() && !reader.eat("%%")? {
        reader.declaration()?;
    }
    while !reader.rest().is_empty() && !reader.rest().starts_with("%%") {
        reader.rule()?;
    }
    Ok(())
}

struct Reader<'a> {
    builder: &'a mut RuleSetBuilder,
    source: &'a Source,
    /// Where the next token starts, and where the last one ends.
    at: usize,
    consumed: usize,
    /// Each with its arity, once a rule has shown that.
    terminals: FxHashMap<&'static str, Option<usize>>,
    /// The built-in that stands for each piece of C code that is no plain call.
    codes: FxHashMap<String, Symbol>,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    /// Goes past blanks, comments and sections of C.
    fn skip(&mut self) -> Result<()> {
        loop {
            let rest = self.rest().trim_start_matches(is_blank);
            self.at = self.source.text().len() - rest.len();
            let end = match rest.as_bytes() {
                [b'/', b'*', ..] => rest[2..].find("*/").map(|end| end + 4),
                [b'/', b'/', ..] => Some(line_end(rest, 0)),
                [b'%', b'{', ..] => section_end(rest),
                _ => return Ok(()),
            };
            self.at += end.ok_or_else(|| unclosed(self.source, self.at..self.at + 2))?;
        }
    }

    fn advance(&mut self, length: usize) -> Result<()> {
        self.at += length;
        self.consumed = self.at;
        self.skip()
    }

    fn eat(&mut self, mark: &str) -> Result<bool> {
        if self.rest().starts_with(mark) {
            self.advance(mark.len()).map(|()| true)
        } else {
            Ok(false)
        }
    }

    fn expect(&mut self, mark: &str, what: &str) -> Result<()> {
        if self.eat(mark)? { Ok(()) } else { Err(self.expected(what)) }
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        let is_on_later_line = self.source.text()[self.consumed..self.at].contains('\n');
        let length = self.word().len().max(self.rest().chars().next().map_or(0, char::len_utf8));
        let found =
            if is_on_later_line { self.consumed..self.consumed } else { self.at..self.at + length };
        expected(self.source, found, what, "the end of the line")
    }

    fn word(&self) -> &'a str {
        let rest = self.rest();
        &rest[..rest.find(|c| !is_word(c)).unwrap_or(rest.len())]
    }

    fn at_name(&self) -> bool {
        is_name(self.word())
    }

    fn name(&mut self, what: &str) -> Result<(&'static str, Range<usize>)> {
        let (word, start) = (self.word(), self.at);
        if !self.at_name() {
            return Err(self.expected(what));
        }
        self.advance(word.len())?;
        Ok((Symbol::new(word, 0).name(), start..self.consumed))
    }

    fn integer(&mut self, what: &str) -> Result<i64> {
        let is_negative = self.eat("-")?;
        let value = integer(self.word()).ok_or_else(|| self.expected(what))?;
        self.advance(self.word().len())?;
        Ok(if is_negative { -value } else { value })
    }

    fn declaration(&mut self) -> Result<()> {
        if self.eat("%term")? {
            while self.at_name() {
                let name = self.name("a terminal")?.0;
                if self.terminals.insert(name, None).is_none() {
                    self.builder.grammar.terminals.push(name);
                }
                self.expect("=", "`=` and the terminal's number")?;
                self.integer("the terminal's number")?;
            }
        } else if self.eat("%start")? {
            let (name, bytes) = self.name("a nonterminal")?;
            let span = self.source.span(bytes);
            if self
                .builder
                .grammar
                .start
                .replace((name, span.clone()))
                .is_some_and(|old| old.0 != name)
            {
                return Err(span.error("there is already a `%start`"));
            }
        } else if self.eat("%gram")? {
            while self.at_name() {
                self.name("a nonterminal")?;
            }
        } else {
            self.consumed = self.at;
            return Err(self.expected("`%term`, `%start` or `%%`"));
        }
        Ok(())
    }

    fn rule(&mut self) -> Result<()> {
        self.consumed = self.at;
        let (nonterminal, first) = self.name("a nonterminal")?;
        if self.terminals.contains_key(nonterminal) {
            return Err(self
                .source
                .error(first, format!("`{nonterminal}` is a terminal, so no rule can derive it")));
        }
        self.expect(":", "`:`")?;
        let (pattern, operands) = self.pattern()?;
        let results = operands.iter().map(|operand| variable(operand.variable));
        let (rule, template, code) = if self.eat("=")? {
            let number = self.integer("the rule's number")?;
            let result = Term::new(&format!("rule{number}"), &Vec::from_iter(results));
            let right = CoverRule::right(Term::literal(self.constant_cost()?), Some(result));
            self.expect(";", "`;`")?;
            (Rule::new(pattern, right).named(number.to_string()), None, None)
        } else {
            let (template, code) = self.template_and_code()?;
            let parts = [Term::literal(&*template)].into_iter().chain(results);
            let result = Some(Term::new("asm", &Vec::from_iter(parts)));
            let (rule, is_computed) = self.with_cost(pattern, result, &code)?;
            (rule, Some(template), is_computed.then_some(code))
        };
        let rule = rule.located(self.source.span(first.start..self.consumed), Vec::new());
        self.builder.grammar.rules.push(CoverRule { rule, nonterminal, operands, template, code });
        Ok(())
    }

    /// Its nonterminals become the variables `k0`, `k1` and so on.
    fn pattern(&mut self) -> Result<(Term, Vec<Operand>)> {
        let (mut builder, mut operands) = (TermBuilder::new(), Vec::new());
        let (mut open, mut done) = (Vec::new(), Vec::new());
        loop {
            let (name, bytes) = self.name("a terminal or a nonterminal")?;
            if self.eat("(")? {
                open.push((name, bytes, done.len()));
                continue;
            }
            let leaf = if self.terminals.contains_key(name) {
                self.terminal(name, 0, bytes)?
            } else {
                let variable = Symbol::variable(&format!("k{}", operands.len()), None);
                operands.push(Operand {
                    variable: variable.name(),
                    nonterminal: name,
                    span: self.source.span(bytes),
                });
                variable
            };
            done.push(builder.apply(leaf, &[]));
            while open.is_empty() || !self.eat(",")? {
                let Some((name, bytes, first)) = open.pop() else {
                    return Ok((builder.finish_last(), operands));
                };
                self.expect(")", "`,` or `)`")?;
                let node =
                    builder.apply(self.terminal(name, done.len() - first, bytes)?, &done[first..]);
                done.splice(first.., [node]);
            }
        }
    }

    fn terminal(&mut self, name: &str, arity: usize, bytes: Range<usize>) -> Result<Symbol> {
        let Some(known) = self.terminals.get_mut(name) else {
            let error = self
                .source
                .error(bytes, format!("`{name}` has arguments, but no `%term` declares it"));
            return Err(error.help(near_name(name, &self.builder.grammar.terminals)));
        };
        match *known.get_or_insert(arity) {
            earlier if earlier == arity => Ok(Symbol::new(name, arity)),
            earlier => Err(self
                .source
                .error(bytes, format!("`{name}` has arity {arity} here, but {earlier} before"))),
        }
    }

    /// Of a vector of costs burg compares only the first, unless it is told otherwise.
    fn constant_cost(&mut self) -> Result<i64> {
        if !self.eat("(")? {
            return Ok(0);
        }
        let cost = self.integer("a cost")?;
        while self.eat(",")? {
            self.integer("a cost")?;
        }
        self.expect(")", "`)`").map(|()| cost)
    }

    /// A template has no double quote, and its cost is the rest of the line.
    fn template_and_code(&mut self) -> Result<(String, String)> {
        let line = self.rest()[..line_end(self.rest(), 0)].trim_end_matches(is_blank);
        let text = line
            .strip_prefix('"')
            .ok_or_else(|| self.expected("`=` and a number, or a template"))?;
        let (template, code) =
            text.split_once('"').ok_or_else(|| unclosed(self.source, self.at..self.at + 1))?;
        self.source.check_decoded(self.at..self.at + template.len() + 2)?;
        // A comment may go on past the line.
        let open_comment = code.rfind("/*").filter(|&start| !code[start..].contains("*/"));
        let code = &code[..open_comment.unwrap_or(code.len())];
        self.advance(template.len() + 2 + code.len())?;
        Ok((decode(template, C).unwrap_or(template.into()).into_owned(), without_comments(code)))
    }

    /// The rule, and whether its cost is the host's to compute. That is given the node, as `a`.
    fn with_cost(
        &mut self,
        pattern: Term,
        result: Option<Term>,
        code: &str,
    ) -> Result<(Rule, bool)> {
        let constant =
            if code.is_empty() { Some(0) } else { signed(code.trim_matches(['(', ')', ' '])) };
        if let Some(cost) = constant.filter(|&cost| cost < NEVER) {
            return Ok((Rule::new(pattern, CoverRule::right(Term::literal(cost), result)), false));
        }
        let cost = constant.map(Term::literal).or_else(|| call(code)).unwrap_or_else(|| {
            let fresh =
                Symbol::builtin(&format!("cost_{}", self.builder.grammar.rules.len() + 1), 1);
            Term::apply(*self.codes.entry(code.to_owned()).or_insert(fresh), &[variable("a")])
        });
        self.builder.hosted.extend(cost.root().symbol());
        let applies =
            Term::apply(Symbol::builtin("lt", 2), &[variable("cost"), Term::literal(NEVER)]);
        let left = Term::apply(Symbol::alias(), &[variable("a"), pattern]);
        let rule = Rule::new(left, CoverRule::right(variable("cost"), result));
        Ok((
            rule.when(Condition::Matches(cost, variable("cost"))).when(Condition::holds(applies)),
            constant.is_none(),
        ))
    }
}

/// Where a section that starts a text ends: at a `%}` that starts a line, or else at any.
fn section_end(text: &str) -> Option<usize> {
    let mut ends = text.match_indices("%}").map(|(at, _)| at);
    let first_line = line_end(text, 0);
    let is_end =
        |&at: &usize| at < first_line || text[..at].trim_end_matches([' ', '\t']).ends_with('\n');
    ends.clone().find(is_end).or_else(|| ends.next()).map(|at| at + 2)
}

fn variable(name: &str) -> Term {
    Term::apply(Symbol::variable(name, None), &[])
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn is_name(word: &str) -> bool {
    word.chars().all(is_word) && word.starts_with(|c: char| !c.is_ascii_digit())
}

fn integer(word: &str) -> Option<i64> {
    let (digits, radix) = word.strip_prefix("0x").map_or((word, 10), |digits| (digits, 16));
    i64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with(['+', '-']))
}

fn signed(word: &str) -> Option<i64> {
    word.strip_prefix('-').map_or_else(|| integer(word), |digits| Some(-integer(digits)?))
}

/// C code that only calls a function on the node and on integers, as a call of a built-in.
fn call(code: &str) -> Option<Term> {
    let (name, arguments) = code.strip_suffix(')')?.split_once('(')?;
    let argument = |text: &str| match text.trim() {
        "a" => Some(variable("a")),
        // C would read it as octal.
        text if text
            .trim_start_matches('-')
            .strip_prefix('0')
            .is_some_and(|r| r.starts_with(char::is_numeric)) =>
        {
            None
        }
        text => signed(text).map(Term::literal),
    };
    let arguments: Vec<Term> = arguments.split(',').map(argument).collect::<Option<_>>()?;
    let builtin = is_name(name.trim()).then(|| Symbol::builtin(name.trim(), arguments.len()))?;
    Operation::of(builtin).is_none().then(|| Term::apply(builtin, &arguments))
}

fn without_comments(mut code: &str) -> String {
    let mut kept = String::new();
    while let Some((before, (_, after))) =
        code.split_once("/*").and_then(|(before, rest)| Some((before, rest.split_once("*/")?)))
    {
        kept.extend([before, " "]);
        code = after;
    }
    kept += code;
    kept[..kept.find("//").unwrap_or(kept.len())].trim_matches(is_blank).to_owned()
}
