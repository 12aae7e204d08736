//! A program's text as a tree of forms. The right side of a rule is read as a pattern is.

use crate::error::{Error, Result, Source, Span};
use crate::hedge::NodeKind;
use crate::hedge::document::{Token, Tokens};
use crate::hedge::pattern::{Count, DEEPEST_PATTERN};

pub(super) struct Form {
    pub shape: Shape,
    pub span: Span,
}

pub(super) enum Shape {
    Any,
    Atom(NodeKind, String),
    /// A string pattern.
    Quoted(String),
    /// `name[...]`, and whether the name is in backticks, so that it cannot be an operator.
    Tree(String, bool, Box<Form>),
    /// `@name[...]`
    Attribute(String, Box<Form>),
    /// `@*`
    Attributes,
    Sequence(Vec<Form>),
    Choice(Vec<Form>),
    Pipe(Vec<Form>),
    Repeat(Box<Form>, Count),
    Rule(Box<Form>, Box<Form>),
    /// `<name: ...>` or `<name>`
    Field(String, Option<Box<Form>>),
}

impl Form {
    /// One part stands for itself.
    fn joining(mut parts: Vec<Form>, join: fn(Vec<Form>) -> Shape, span: Span) -> Form {
        if parts.len() == 1 { parts.remove(0) } else { Form { shape: join(parts), span } }
    }

    /// The items of a sequence. Any other form is its own one item.
    pub fn items(&self) -> &[Form] {
        if let Shape::Sequence(items) = &self.shape { items } else { std::slice::from_ref(self) }
    }

    /// The arms of a choice. Any other form is its own one arm.
    pub fn arms(&self) -> &[Form] {
        if let Shape::Choice(arms) = &self.shape { arms } else { std::slice::from_ref(self) }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self.span.clone())
    }
}

/// A variable that a pattern names, and if that is to define it, where.
pub(super) type Mention = (String, Option<Span>);

/// The program, and its mentions of variables in order.
pub(super) fn parse(source: &Source) -> Result<(Form, Vec<Mention>)> {
    let mut parser = Parser { tokens: Tokens::new(source)?, mentions: Vec::new(), depth: 0 };
    let is_empty = parser.tokens.token == Token::End;
    let program = parser.pipe()?;
    if is_empty || parser.tokens.token != Token::End {
        return Err(parser.tokens.expected("a pattern"));
    }
    Ok((program, parser.mentions))
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    mentions: Vec<Mention>,
    depth: usize,
}

impl Parser<'_> {
    fn span(&self) -> Span {
        self.tokens.source.span(self.tokens.bytes.clone())
    }

    fn eat(&mut self, mark: &'static str) -> Result<bool> {
        if !self.is_at(&[mark]) {
            return Ok(false);
        }
        self.tokens.advance().map(|_| true)
    }

    fn is_at(&self, marks: &[&str]) -> bool {
        matches!(self.tokens.token, Token::Mark(mark) if marks.contains(&mark))
    }

    fn is_at_end_of_sequence(&self) -> bool {
        self.tokens.token == Token::End || self.is_at(&["]", ")", "}", ">", "|", "||", "->"])
    }

    /// A pattern and the mark that ends it.
    fn until(&mut self, mark: &'static str) -> Result<Box<Form>> {
        let form = self.pipe()?;
        if !self.eat(mark)? {
            return Err(self.tokens.expected(&format!("`{mark}`")));
        }
        Ok(Box::new(form))
    }

    fn joined(
        &mut self,
        mark: &'static str,
        part: fn(&mut Self) -> Result<Form>,
        join: fn(Vec<Form>) -> Shape,
    ) -> Result<Form> {
        let (span, mut parts) = (self.span(), vec![part(self)?]);
        while self.eat(mark)? {
            parts.push(part(self)?);
        }
        Ok(Form::joining(parts, join, span))
    }

    fn pipe(&mut self) -> Result<Form> {
        self.joined("||", |parser| parser.joined("|", Self::sequence, Shape::Choice), Shape::Pipe)
    }

    fn sequence(&mut self) -> Result<Form> {
        let (span, mut items) = (self.span(), Vec::new());
        while !self.is_at_end_of_sequence() {
            items.push(self.item()?);
        }
        Ok(Form::joining(items, Shape::Sequence, span))
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        let too_deep = || {
            Error::new(format!("the program nests past the limit of {}", DEEPEST_PATTERN / 2))
                .at(self.span())
        };
        if self.depth > DEEPEST_PATTERN / 2 { Err(too_deep()) } else { Ok(()) }
    }

    fn item(&mut self) -> Result<Form> {
        let (span, depth) = (self.span(), self.depth);
        self.deeper()?;
        let mut shape = if self.eat("?")? {
            Shape::Repeat(Box::new(self.item()?), Count::OPTIONAL)
        } else {
            self.primary(&span)?
        };
        while let Token::Mark(mark @ ("*" | "+")) = self.tokens.token {
            self.deeper()?;
            self.tokens.advance()?;
            let count = match (mark, &shape) {
                ("*", Shape::Any) => Count::FEWEST,
                ("*", _) => Count::ANY,
                _ => Count::SOME,
            };
            shape = Shape::Repeat(Box::new(Form { shape, span: span.clone() }), count);
        }
        self.depth = depth;
        Ok(Form { shape, span })
    }

    fn primary(&mut self, span: &Span) -> Result<Shape> {
        if self.is_at_end_of_sequence() || self.is_at(&["[", "*", "+", ":"]) {
            return Err(self.tokens.expected("a pattern"));
        }
        Ok(match self.tokens.advance()? {
            Token::Atom(kind, text) => Shape::Atom(kind, text.into()),
            Token::Quoted(text) => Shape::Quoted(text.into()),
            Token::Functor(name, is_quoted) => {
                Shape::Tree(name.into(), is_quoted, self.until("]")?)
            }
            Token::Mark("(") => Shape::Sequence(vec![*self.until(")")?]),
            Token::Mark("{") => {
                let (left, in_patterns) = (self.until("->")?, self.mentions.len());
                let right = self.until("}")?;
                self.mentions.truncate(in_patterns);
                Shape::Rule(left, right)
            }
            Token::Mark("<") => self.field(span)?,
            Token::Mark("@") if self.eat("*")? => Shape::Attributes,
            Token::Mark("@") => {
                let Token::Functor(name, _) = self.tokens.token.clone() else {
                    return Err(self.tokens.expected("`name[`"));
                };
                self.tokens.advance()?;
                Shape::Attribute(name.into(), self.until("]")?)
            }
            _ => Shape::Any,
        })
    }

    fn field(&mut self, span: &Span) -> Result<Shape> {
        let (Token::Atom(NodeKind::Symbol, _) | Token::Functor(_, false)) = self.tokens.token
        else {
            return Err(self.tokens.expected("a variable's name"));
        };
        // In `<x:y>` the colon ends the name, though elsewhere `x:y` is one.
        let word = &self.tokens.source.text()[self.tokens.bytes.clone()];
        let name = word.split_once([':', '[']).map_or(word, |halves| halves.0).to_owned();
        self.tokens.restart(self.tokens.bytes.start + name.len())?;
        let is_defined = self.eat(":")?;
        if !is_defined && !self.eat(">")? {
            return Err(self.tokens.expected("`:` or `>`"));
        }
        self.mentions.push((name.clone(), is_defined.then(|| span.clone())));
        Ok(Shape::Field(name, if is_defined { Some(self.until(">")?) } else { None }))
    }
}
