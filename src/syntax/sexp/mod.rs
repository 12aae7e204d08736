//! Terms written `(f a b)`, as ARI, Scheme and SMT-LIB files have them.

mod lexer;
mod parser;

pub(crate) use lexer::{ABBREVIATIONS, Flavor, Lexer, Token, TokenKind, is_opener, is_plain_name};
pub(super) use parser::Parser;
