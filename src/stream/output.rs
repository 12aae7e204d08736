//! A result's tokens, in preorder, as the text that `Printer` would give for the whole term.

use std::io::Write;

use super::value::{self, Token};
use crate::error::{Error, Result, Source};
use crate::rules::RuleSet;
use crate::syntax::xml::Markup;
use crate::syntax::{Printer, Syntax};
use crate::term::{Head, Role};

const CHUNK: usize = 1 << 15;

/// A node with arguments still to come after the current one. The last argument needs no frame, so
/// a list of any length takes none.
struct Frame {
    /// How many, unless they come as a list.
    left: Option<usize>,
    is_started: bool,
    closers: usize,
}

pub struct Output<'a> {
    out: &'a mut dyn Write,
    text: Vec<u8>,
    printer: Printer,
    syntax: Syntax,
    is_at_root: bool,
    markup: Option<Markup>,
    frames: Vec<Frame>,
    /// The brackets to close once the current argument is written.
    closers: usize,
    /// A subterm whose form depends on its arguments, and how many of those are missing.
    gathered: Vec<Token>,
    missing: usize,
    memory: usize,
}

impl<'a> Output<'a> {
    pub fn new(
        rules: &RuleSet,
        name: &str,
        syntax: Syntax,
        memory: usize,
        out: &'a mut dyn Write,
    ) -> Output<'a> {
        let (text, frames, gathered) = Default::default();
        let printer = Printer::for_source(rules, syntax, &Source::new(name, ""));
        Output {
            out,
            text,
            printer,
            syntax,
            is_at_root: true,
            markup: None,
            frames,
            closers: 0,
            gathered,
            missing: 0,
            memory,
        }
    }

    pub fn line(&mut self, line: &str) {
        self.text.extend(line.bytes().chain([b'\n']));
    }

    pub fn finish(&mut self) -> Result<()> {
        self.text.push(b'\n');
        self.is_at_root = true;
        self.flush()
    }

    pub fn flush(&mut self) -> Result<()> {
        self.out.write_all(&self.text).map_err(Error::of_output)?;
        self.text.clear();
        Ok(())
    }

    #[inline]
    pub fn put(&mut self, token: &Token) -> Result<()> {
        if self.text.len() >= CHUNK {
            self.flush()?;
        }
        if std::mem::take(&mut self.is_at_root) && self.syntax == Syntax::Xml {
            self.markup = if let Token::Head(head) = token { Markup::starting(head) } else { None };
        }
        match (&mut self.markup, token) {
            (Some(markup), Token::Head(head)) => markup
                .put(head, &mut self.text)
                .map_err(|cause| Error::new(format!("the result is not XML: {cause}"))),
            (_, Token::Stuck(symbol)) => Err(value::stuck(*symbol)),
            _ => self.put_term(token),
        }
    }

    fn put_term(&mut self, token: &Token) -> Result<()> {
        let role = if let Token::Spelled(_) = token { Role::Spelling } else { Role::Function };
        let (name, arity) = match token {
            _ if self.missing > 0 => return self.gather(token),
            Token::Head(Head::Symbol(symbol)) | Token::Stuck(symbol) => {
                (symbol.name(), Some(symbol.arity()))
            }
            Token::Spelled(both) => {
                (&*both.1, Some(token.arity()).filter(|_| !matches!(both.0, Token::Open(_))))
            }
            Token::Name(name) => (&**name, Some(0)),
            Token::Open(name) => (&**name, None),
            Token::Head(Head::Literal(literal)) => {
                self.printer.put_literal(literal, &mut self.text);
                return self.complete();
            }
            Token::More => {
                let list = self.frames.last_mut().expect("its list was opened");
                if std::mem::replace(&mut list.is_started, true) {
                    self.separate();
                }
                return Ok(());
            }
            Token::End => {
                self.closers = self.frames.pop().expect("its list was opened").closers;
                return self.complete();
            }
        };
        if !self.printer.put_opening((name, role), arity, &mut self.text) {
            self.missing = 1;
            return self.gather(token);
        }
        match arity {
            Some(0) => return self.complete(),
            Some(1) => self.closers += 1,
            _ => self.frames.push(Frame {
                left: arity.map(|n| n - 1),
                is_started: false,
                closers: 1 + std::mem::take(&mut self.closers),
            }),
        }
        Ok(())
    }

    fn gather(&mut self, token: &Token) -> Result<()> {
        value::gather(&mut self.gathered, token, self.memory)?;
        self.missing = self.missing - 1 + token.arity();
        if self.missing > 0 {
            return Ok(());
        }
        let term = value::term(std::mem::take(&mut self.gathered))?;
        self.printer.write(term.root(), &mut self.text).map_err(Error::of_output)?;
        self.complete()
    }

    fn separate(&mut self) {
        self.text.extend_from_slice(if self.printer.is_sexp() { b" " } else { b", " });
    }

    /// After a whole argument.
    fn complete(&mut self) -> Result<()> {
        while self.closers > 0 {
            let run = self.closers.min(CHUNK);
            self.text.resize(self.text.len() + run, b')');
            self.closers -= run;
            if run == CHUNK {
                self.flush()?;
            }
        }
        if let Some(Frame { left: Some(left), closers, .. }) = self.frames.last_mut() {
            *left -= 1;
            if *left == 0 {
                self.closers = *closers;
                self.frames.pop();
            }
            self.separate();
        }
        Ok(())
    }
}
