//! Terms written `(f a b)`, as ARI, Scheme and SMT-LIB files have them.

mod lexer;
mod parser;

pub(super) use lexer::{Flavor, Token, TokenKind, is_plain_name};
pub(super) use parser::Parser;
