//! The cover rules of `.rules`.

use super::Reader;
use super::expand::{Locals, Side};
use crate::error::Result;
use crate::rules::CoverRule;
use crate::syntax::prefix::TokenKind;
use crate::term::{Kind, Symbol, Term};

impl Reader<'_> {
    /// Whether a name and `:=` come next. Where `=` is a prefix operator, that is a rule's label.
    pub(super) fn starts_cover(&self) -> bool {
        let (mut ahead, notation) = (self.parser.ahead(), &self.parser.notation);
        let [colon, sign] = [(); 2].map(|()| ahead.next_in(notation).ok());
        self.parser.at_name()
            && notation.find("=", 1, false).is_none()
            && colon.zip(sign).is_some_and(|(colon, sign)| {
                colon.kind == TokenKind::Colon
                    && colon.end == sign.start
                    && self.parser.text(sign) == "="
            })
    }

    /// `reg := add(?a:reg, ?b:imm) -> addi(?a, ?b) cost 1 if ...`
    pub(super) fn cover(&mut self, start: usize, name: Option<(&str, usize)>) -> Result<()> {
        let first = self.parser.advance()?;
        let nonterminal = Symbol::new(&self.parser.name(first), 0).name();
        if Kind::named(nonterminal).is_some() {
            return Err(self.parser.error(
                first,
                format!("`{nonterminal}` is a kind, so it cannot be a nonterminal"),
            ));
        }
        self.parser.advance()?;
        self.equals_sign()?;
        self.parser.operands = Some(Vec::new());
        let left = self.side(Side::Pattern)?;
        let operands = self.parser.operands.take().unwrap_or_default();
        let has_result = self.parser.eat(TokenKind::Arrow)?;
        let result = has_result.then(|| self.side(Side::Value)).transpose()?;
        let (mut cost, mut conditions, mut locals) = (None, Vec::new(), Locals::default());
        self.clauses(&mut conditions, &mut locals)?;
        if self.parser.eat_word("cost")? {
            cost = Some(self.side(Side::Value)?);
            self.clauses(&mut conditions, &mut locals)?;
        }
        self.parser.expect_line_end(match (has_result, &cost) {
            (_, Some(_)) => "`if` or the end of the line",
            (true, None) => "`cost`, `if` or the end of the line",
            (false, None) => "`->`, `cost`, `if` or the end of the line",
        })?;
        let right = CoverRule::right(cost.unwrap_or_else(|| Term::literal(0)), result);
        let mut rule = self.finish_rule(start, name, locals.rule(left, right, conditions))?;
        rule.is_sugared = true;
        self.keep(start);
        let cover = CoverRule { rule, nonterminal, operands, template: None, code: None };
        self.loader.builder.grammar.rules.push(cover);
        Ok(())
    }
}
