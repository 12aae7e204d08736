//! Terms written `f(a, b)`, as `.rules`, REC and `.trs` files have them.

mod family;
mod lexer;
mod parser;
mod term;

pub(super) use lexer::{Lexer, Token, TokenKind, is_plain_name, rule_name_end};

pub(super) use parser::Parser;
