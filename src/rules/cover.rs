//! Cover rules: a nonterminal, a pattern and a cost.

use rustc_hash::FxHashSet;

use super::{Rule, RuleSet, RuleSetBuilder};
use crate::error::{Error, Result, Span, near_name};
use crate::term::{Literal, Subterm, Symbol, Term};

/// One way to cover a tree, such as `reg := add(?a:reg, ?b:imm) -> addi(?a, ?b) cost 1`. A
/// [`Tiler`](crate::Tiler) chooses among them, and nothing else heeds them.
///
/// ```
/// let rules: matchset::RuleSet = "load: reg := ?n:int -> li(?n) cost 1".parse()?;
/// let rule = &rules.cover_rules()[0];
/// assert_eq!((rule.name(), rule.nonterminal()), ("load", "reg"));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CoverRule {
    /// Its right side is from [`CoverRule::right`].
    pub(crate) rule: Rule,
    pub(crate) nonterminal: &'static str,
    /// In written order.
    pub(crate) operands: Vec<Operand>,
    pub(crate) template: Option<String>,
    pub(crate) code: Option<String>,
}

/// A variable that stands for a subtree which is covered too.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub variable: &'static str,
    pub nonterminal: &'static str,
    pub span: Span,
}

/// What a grammar declares beside its rules.
#[derive(Clone, Default)]
pub(crate) struct Grammar {
    pub rules: Vec<CoverRule>,
    pub start: Option<(&'static str, Span)>,
    pub terminals: Vec<&'static str>,
}

impl CoverRule {
    /// Its label, its external number in burg's format, or else its position among the cover rules
    /// from 1.
    pub fn name(&self) -> &str {
        self.rule.name()
    }

    /// What it covers a tree as.
    pub fn nonterminal(&self) -> &str {
        self.nonterminal
    }

    /// Where it was written.
    pub fn span(&self) -> &Span {
        self.rule.span().expect("it was read from text")
    }

    /// In lburg's format, its template, with C's escapes read.
    pub fn template(&self) -> Option<&str> {
        self.template.as_deref()
    }

    /// In lburg's format, its cost if that is C code, for which the host supplies a built-in.
    pub fn cost_code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    /// A cost and a result as one term, so that all that holds of right sides holds of both.
    pub(crate) fn right(cost: Term, result: Option<Term>) -> Term {
        let parts = Vec::from_iter([cost].into_iter().chain(result));
        Term::apply(Symbol::control("cover", parts.len()), &parts)
    }

    pub(crate) fn cost(&self) -> Subterm<'_> {
        self.rule.right().root().children().next().expect("it has a cost")
    }

    pub(crate) fn result(&self) -> Option<Subterm<'_>> {
        self.rule.right().root().children().nth(1)
    }

    /// The cost that a term stands for.
    pub(crate) fn price(&self, cost: Subterm<'_>) -> Result<u64> {
        let fault = match cost.literal() {
            Some(Literal::Int(n)) => match n.to_i64().map(u64::try_from) {
                Some(Ok(cost)) => return Ok(cost),
                _ if *n < 0.into() => "is negative",
                _ => "is past the limit of 2^63 - 1",
            },
            _ => "is not an integer",
        };
        let value = cost.literal().map(|_| format!(": {cost}")).unwrap_or_else(|| {
            let name = cost.symbol().filter(|symbol| !symbol.is_builtin());
            name.map_or(": a built-in in it is stuck".into(), |s| format!(": it comes to {s:?}"))
        });
        let value = crate::error::visible(&value, 100);
        Err(self.span().error(format!("the cost of rule {} {fault}{value}", self.name())))
    }
}

impl RuleSetBuilder {
    /// Names and checks the cover rules.
    pub(super) fn settle_covers(&mut self) -> Result<()> {
        let mut number = 0;
        for CoverRule { rule, .. } in &mut self.grammar.rules {
            number += usize::from(!rule.is_continuation);
            if !rule.is_named {
                rule.name = format!("{number}{}", rule.member);
            }
        }
        let Grammar { rules, start, .. } = &self.grammar;
        let defined = FxHashSet::from_iter(rules.iter().map(|rule| rule.nonterminal));
        let operands = rules.iter().flat_map(|rule| &rule.operands);
        let mut used = (start.iter().map(|(name, span)| (*name, span)))
            .chain(operands.map(|operand| (operand.nonterminal, &operand.span)));
        if let Some((name, span)) = used.find(|(name, _)| !defined.contains(name)) {
            let known = rules
                .iter()
                .map(|rule| rule.nonterminal)
                .chain(self.grammar.terminals.iter().copied());
            return Err(span
                .error(format!("no rule covers a tree as `{name}`"))
                .help(near_name(name, known)));
        }
        rules
            .iter()
            .try_for_each(|rule| self.check_cover(rule).map_err(|e| e.at(rule.span().clone())))
    }

    fn check_cover(&self, cover: &CoverRule) -> Result<()> {
        let rule = &cover.rule;
        rule.clone().by_head(|_| false)?;
        let is_operand = |name: Subterm<'_>| {
            name.symbol()
                .is_some_and(|name| cover.operands.iter().any(|o| o.variable == name.name()))
        };
        for node in rule.left().nodes() {
            if self.is_flexible_at(node) || node.as_rest().is_some() {
                return Err(Error::new(
                    "a cover rule's pattern can have no associative symbol, sequence or default",
                ));
            } else if node.as_alias().is_some_and(|[name, _]| is_operand(name)) {
                return Err(Error::new("a variable with a nonterminal cannot stand before `@`"));
            }
        }
        if let Some(variable) = rule.unbound() {
            return Err(self.unbound_error(rule, variable));
        }
        cover.cost().literal().map_or(Ok(()), |_| cover.price(cover.cost()).map(drop))
    }
}

impl RuleSet {
    /// The cover rules, in order. One that is written for a family is here once for each member.
    pub fn cover_rules(&self) -> &[CoverRule] {
        &self.parts().grammar.rules
    }
}
