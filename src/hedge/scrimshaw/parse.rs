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
    Sequence(Vec<Form>),
    Choice(Vec<Form>),
    Pipe(Vec<Form>),
    Repeat(Box<Form>, Count),
    Rule(Box<Form>, Box<Form>),
    /// `<name: ...>` or `<name>`
    Field(String, Option<Box<Form>>),
}

impl Form {
    /// The items of a sequence. Any other form is its own one item.
    pub fn items(&self) -> &[Form] {
        if let Shape::Sequence(items) = &self.shape { items } else { std::slice::from_ref(self) }
    }

    pub fn parts(&self) -> Vec<&Form> {
        match &self.shape {
            Shape::Any | Shape::Atom(..) | Shape::Quoted(_) | Shape::Field(_, None) => Vec::new(),
            Shape::Tree(_, _, inner)
            | Shape::Attribute(_, inner)
            | Shape::Repeat(inner, _)
            | Shape::Field(_, Some(inner)) => vec![inner],
            Shape::Sequence(parts) | Shape::Choice(parts) | Shape::Pipe(parts) => {
                parts.iter().collect()
            }
            Shape::Rule(left, right) => vec![left, right],
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self.span.clone())
    }
}

pub(super) fn parse(source: &Source) -> Result<Form> {
    let mut parser = Parser { tokens: Tokens::new(source)?, depth: 0 };
    if parser.tokens.token == Token::End {
        return Err(parser.tokens.expected("a pattern"));
    }
    let program = parser.pipe()?;
    if parser.tokens.token == Token::End {
        Ok(program)
    } else {
        Err(parser.tokens.expected("a pattern"))
    }
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    depth: usize,
}

impl Parser<'_> {
    fn span(&self) -> Span {
        self.tokens.source.span(self.tokens.bytes.clone())
    }

    fn eat(&mut self, mark: &'static str) -> Result<bool> {
        if self.tokens.token == Token::Mark(mark) {
            self.tokens.advance().map(|_| true)
        } else {
            Ok(false)
        }
    }

    /// A pattern and the mark that ends it.
    fn until(&mut self, mark: &'static str) -> Result<Box<Form>> {
        let form = self.pipe()?;
        if self.eat(mark)? {
            Ok(Box::new(form))
        } else {
            Err(self.tokens.expected(&format!("`{mark}`")))
        }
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
        Ok(if parts.len() == 1 { parts.remove(0) } else { Form { shape: join(parts), span } })
    }

    fn pipe(&mut self) -> Result<Form> {
        self.joined("||", |parser| parser.joined("|", Self::sequence, Shape::Choice), Shape::Pipe)
    }

    fn sequence(&mut self) -> Result<Form> {
        let (span, mut items) = (self.span(), Vec::new());
        while !matches!(
            self.tokens.token,
            Token::End | Token::Mark("]" | ")" | "}" | ">" | "|" | "||" | "->")
        ) {
            items.push(self.item()?);
        }
        Ok(if items.len() == 1 {
            items.remove(0)
        } else {
            Form { shape: Shape::Sequence(items), span }
        })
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
            self.primary()?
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

    fn primary(&mut self) -> Result<Shape> {
        if let Token::Mark("[" | "*" | "+" | ":")
        | Token::End
        | Token::Mark("]" | ")" | "}" | ">" | "|" | "||" | "->") = self.tokens.token
        {
            return Err(self.tokens.expected("a pattern"));
        }
        Ok(match self.tokens.advance()? {
            Token::Atom(kind, text) => Shape::Atom(kind, text.into()),
            Token::Quoted(text) => Shape::Quoted(text.into()),
            Token::Functor(name, is_quoted) => {
                Shape::Tree(name.into(), is_quoted, self.until("]")?)
            }
            Token::Mark("(") => Shape::Sequence(vec![*self.until(")")?]),
            Token::Mark("{") => Shape::Rule(self.until("->")?, self.until("}")?),
            Token::Mark("<") => self.field()?,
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

    fn field(&mut self) -> Result<Shape> {
        let (Token::Atom(NodeKind::Symbol, word) | Token::Functor(word, false)) =
            &self.tokens.token
        else {
            return Err(self.tokens.expected("a variable's name"));
        };
        // In `<x:y>` the colon ends the name, though elsewhere `x:y` is one.
        let start = self.tokens.bytes.start;
        let name = self.tokens.source.text()[start..self.tokens.bytes.end]
            .split([':', '['])
            .next()
            .unwrap_or(word)
            .to_owned();
        self.tokens.restart(start + name.len())?;
        match (self.eat(">")?, self.tokens.token == Token::Mark(":")) {
            (true, _) => Ok(Shape::Field(name, None)),
            (_, true) => self.eat(":").and_then(|_| Ok(Shape::Field(name, Some(self.until(">")?)))),
            _ => Err(self.tokens.expected("`:` or `>`")),
        }
    }
}
