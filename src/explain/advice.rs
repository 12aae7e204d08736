//! The declaration or the strategy that fits what a witness saw.

use super::recursion::{Guard, Site, calls, leading_to};
use super::witness::Witness;
use crate::program::{OperatorId, Program};
use crate::rules::Dialect;
use crate::term::Symbol;

/// Fewer calls in a row are no sign of a recursion that is out of hand.
const FEW: usize = 4;

/// The calls in some rules of one operator that may lead back to it.
pub(super) fn recursions<'a>(
    program: &'a Program,
    head: OperatorId,
) -> impl Fn(usize) -> Vec<Site<'a>> {
    let leading = leading_to(program, head);
    move |rule| {
        let mut sites = calls(program, &program.rules.rules()[rule]);
        sites.retain(|site| leading.contains(&site.callee));
        sites
    }
}

impl Witness {
    /// For one of the rules that were running.
    pub(super) fn advice(&self, program: &Program, rule: usize, is_lazy: bool) -> Option<String> {
        let (head, name) = (program.head(rule)?, program.rules.rules()[rule].name());
        let (symbol, recursions) = (program.operator(head).symbol, recursions(program, head));
        let (sites, firings) =
            (recursions(rule), self.fired.get(&rule).copied().unwrap_or_default());
        let is_circle = self.circle().iter().any(|call| call.rule == Some(rule));
        let is_deep = is_circle || self.waiting.get(&symbol).is_some_and(|w| w.calls >= FEW);
        let has_fired = |symbol: Symbol| {
            self.fired.keys().any(|&rule| program.rules.rules()[rule].head() == Some(symbol))
        };
        // Finite data has a rule that ends it, or is made from other data.
        let is_endless = || {
            let mut own = program.operator(head).rules.iter();
            let others = sites.iter().flat_map(|site| &program.operator(site.callee).rules);
            let rule = &program.rules.rules()[rule];
            rule.conditions().is_empty()
                && rule
                    .left()
                    .root()
                    .children()
                    .all(|a| a.symbol().is_some_and(Symbol::is_variable))
                && own.by_ref().chain(others).all(|&rule| !recursions(rule).is_empty())
        };
        for guard in sites.iter().filter_map(|site| site.guard).filter(|_| is_deep && !is_lazy) {
            let (parent, remedy) = (guard.symbol().name(), guard.remedy(program));
            match guard {
                Guard::Choice(choice, _) if !has_fired(choice) => {
                    return Some(format!(
                        "rule {name} recurses in an argument of `{parent}`, which is evaluated \
                         before `{parent}` can choose: {remedy}"
                    ));
                }
                Guard::Data(..) if is_endless() => {
                    return Some(format!("rule {name} makes endless data: {remedy}"));
                }
                _ => {}
            }
        }
        let branches = sites.iter().any(|site| site.term != sites[0].term);
        let repeats = firings.repeats >= FEW && 2 * firings.repeats >= firings.all;
        let may_declare =
            program.rules.parts().dialect == Dialect::Rules && !program.rules.is_memo(symbol);
        (branches && repeats && may_declare && !is_circle).then(|| {
            let name = symbol.name();
            format!(
                "`{name}` was called again and again with equal arguments: declare `memo {name}`"
            )
        })
    }
}
