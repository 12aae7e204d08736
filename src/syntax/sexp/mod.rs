//! Terms written `(f a b)`, as the Lisps, SMT-LIB and ARI have them.
//!
//! A [`Flavor`] is one language's row of data. The lexer finds tokens by it, `atoms` says what they
//! mean and writes new ones, and the reader matches brackets for every command.

mod atoms;
mod flavor;
mod lexer;
mod parser;
mod reader;

pub(crate) use atoms::Class;
pub(crate) use flavor::Flavor;
pub(crate) use lexer::{Lexer, Token, TokenKind};
pub(super) use parser::Parser;
#[cfg(feature = "xml")]
pub(super) use reader::Nesting;
pub(crate) use reader::Reader;
