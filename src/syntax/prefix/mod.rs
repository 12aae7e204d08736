//! Terms written `f(a, b)`, as `.rules`, REC and `.trs` files have them.

mod lexer;
mod operator;
mod parser;

pub(super) use lexer::{Lexer, Token, TokenKind, is_plain_name};
pub(super) use operator::Operator;
pub(super) use parser::Parser;
