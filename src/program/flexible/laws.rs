//! The rules that only take members out of a bag: a unit, idempotence, and twins that cancel.
//!
//! Sets and rings spend most of their rewrites on these. So where no earlier rule could apply, they
//! are applied as the members come in, and what they take out is never put in.

use super::bag::{Base, Twins};
use super::name::{Attempt, Law, Reach};
use super::ropes::{Nodes, Ropes};
use super::shape::Token;
use crate::error::Result;
use crate::program::{Frame, Heap, Program, Rewrite, Sight};
use crate::rules::Rule;
use crate::term::{Members, Subterm, Symbol};

impl Law {
    /// Of a rule under an associative and commutative name, after the attempts of the earlier ones.
    pub fn of(rule: &Rule, earlier: &[Attempt], program: &Program) -> Option<Law> {
        let (left, right) = (rule.left().root(), rule.right().root());
        let [a, b] = Vec::from_iter(left.children()).try_into().ok()?;
        let is_variable = |node: Subterm<'_>| {
            node.symbol()
                .is_some_and(|s| s.is_variable() && s.restriction().is_none() && !s.is_wildcard())
        };
        let is_value = |node: Subterm<'_>| {
            node.head().kind().is_some()
                && node.symbol().is_none_or(|s| program.defined(s).is_none())
        };
        if !rule.conditions().is_empty() || left.as_alias().is_some() {
            return None;
        } else if a != b {
            let is_unit = |unit, other| is_value(unit) && is_variable(other) && other == right;
            return (is_unit(a, b) || is_unit(b, a)).then_some(Law::Unit);
        } else if !is_variable(a) {
            return None;
        } else if a == right {
            return Some(Law::Idempotence);
        }
        let has_units = is_value(right) && earlier.iter().all(|unit| unit.law == Some(Law::Unit));
        let unit = [Token::of(right.head())];
        earlier
            .iter()
            .position(|known| has_units && *known.shape.tokens == unit)
            .map(Law::Cancellation)
    }
}

impl<H: Heap> Ropes<'_, H> {
    /// A normal bag, or none, with new members. Those that vanish may be taken out of `new`. Also
    /// gives how many of the first attempts are known to fail in the result.
    #[inline]
    pub(super) fn absorb(
        &mut self,
        base: Base<H::Node>,
        new: &mut Nodes<H::Node>,
        program: &Program,
        callers: &[Frame],
    ) -> Result<(H::Node, usize)> {
        let (attempts, mut twins, mut done) = (&self.name.attempts, Twins::Stay, 0);
        while let Some(attempt) = attempts.get(done).filter(|_| twins == Twins::Stay) {
            match attempt.law {
                Some(Law::Idempotence) => twins = Twins::Merge,
                Some(Law::Cancellation(_)) => twins = Twins::Cancel,
                Some(Law::Unit) => {
                    while let Some(at) = attempt.first_fit(self.heap, new)
                        && let Some(other) = base.bag.or(new.get(usize::from(at == 0)).copied())
                    {
                        self.note(attempt, [new.remove(at), other], program, callers)?;
                    }
                }
                None if attempt.reach == Reach::Whole => break,
                None if attempt.first_fit(self.heap, new).is_some() => break,
                None => {}
            }
            done += 1;
        }
        let mut met = Nodes::new();
        let mut node = self.with(base, new, twins, &mut met)?;
        for (count, &twin) in (1..).zip(&met) {
            let attempt = &attempts[done - 1];
            self.note(attempt, [twin; 2], program, callers)?;
            if let Some(Law::Cancellation(unit)) = attempt.law
                && let Some(head) = attempts[unit].shape.tokens[0].head()
            {
                let constant = self.make(&head, &[])?;
                match self.heap.length(node) {
                    0 if count == met.len() => node = self.rope(&[constant])?,
                    0 => self.note(&attempts[unit], [constant, met[count]], program, callers)?,
                    _ => {
                        self.note(&attempts[unit], [constant, self.term(node)], program, callers)?
                    }
                }
            }
        }
        Ok((node, done))
    }

    /// Counts and shows the application of a law to two arguments, the second being its variable.
    #[inline]
    fn note(
        &mut self,
        law: &Attempt,
        pair: [H::Node; 2],
        program: &Program,
        callers: &[Frame],
    ) -> Result<()> {
        self.heap.count()?;
        if self.heap.is_traced() {
            let (clause, symbol): (_, Symbol) =
                (program.clause(law.clause), self.name.arities.0[2]);
            let mut registers = vec![pair[1]; clause.registers];
            registers[clause.redex.expect("its name is flexible")] = self.node(symbol, &pair)?;
            self.heap.show(Rewrite { symbol, by: Ok(clause), registers: &registers, callers });
        }
        if self.heap.is_watched() {
            self.heap.see(Sight::Fire { rule: program.clause(law.clause).rule, is_told: true })?;
        }
        Ok(())
    }
}
