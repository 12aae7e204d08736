//! Conditions that only apply built-ins to literals, as most guards of an optimiser do. They are
//! computed on the spot, with no copy into a rewriter.

use smallvec::SmallVec;

use crate::error::Result;
use crate::rules::{Builtin, Condition, Limits, Rule, RuleSet};
use crate::term::{Head, Symbol, Term, Tree};

enum Step {
    Variable(usize),
    Constant(Head<'static>),
    Apply(Builtin, usize),
    /// Takes two values, and fails unless their equality is this.
    Test(bool),
}

/// A rule's conditions in postfix order.
pub(super) struct Direct(Vec<Step>);

/// Values as the leaves that built-ins read.
struct Values<'a>(SmallVec<[Head<'a>; 4]>);

impl Tree for Values<'_> {
    type Node = usize;

    #[inline]
    fn head(&self, index: usize) -> Head<'_> {
        match &self.0[index] {
            Head::Literal(literal) => Head::Literal(std::borrow::Cow::Borrowed(literal)),
            Head::Symbol(symbol) => (*symbol).into(),
        }
    }

    fn child(&self, _: usize, _: usize) -> usize {
        unreachable!("every value is a leaf")
    }
}

impl Direct {
    /// For each rule with conditions of that kind.
    pub fn all(rules: &RuleSet) -> Vec<Option<Direct>> {
        let truths = [false, true].map(Symbol::truth);
        let heads = || rules.rules().iter().filter_map(|rule| rule.left().root().symbol());
        let truths_are_normal = !heads().any(|head| truths.contains(&head));
        rules
            .rules()
            .iter()
            .map(|rule| Direct::new(rules, rule).filter(|_| truths_are_normal))
            .collect()
    }

    fn new(rules: &RuleSet, rule: &Rule) -> Option<Direct> {
        let mut steps = Vec::new();
        for condition in rule.conditions() {
            let is_constant = |pattern: &Term| {
                pattern.nodes().len() == 1 && !pattern.symbols().any(Symbol::is_variable)
            };
            if !condition.pattern().is_none_or(is_constant) {
                return None;
            }
            for node in condition.sides().into_iter().map(|side| side.is_tree().then_some(side)) {
                let mut postorder: Vec<_> = Vec::new();
                let mut pending = vec![node?.root()];
                while let Some(next) = pending.pop() {
                    pending.extend(next.children());
                    postorder.push(next);
                }
                for node in postorder.into_iter().rev() {
                    steps.push(match node.symbol() {
                        Some(symbol) if symbol.is_variable() => Step::Variable(rule.slot(symbol)?),
                        Some(symbol) if ![false, true].map(Symbol::truth).contains(&symbol) => {
                            Step::Apply(rules.builtin(symbol)?, symbol.arity())
                        }
                        _ => Step::Constant(node.head().into_owned()),
                    });
                }
            }
            steps.push(Step::Test(!matches!(condition, Condition::Different(..))));
        }
        Some(Direct(steps))
    }

    /// Whether the conditions hold, and how many built-ins were applied. It is `None` if a variable
    /// is not a literal or a built-in is stuck, as rules may then have a say.
    pub fn holds<T: Tree>(
        &self,
        tree: &T,
        bindings: &[T::Node],
        limits: &Limits,
    ) -> Result<Option<(bool, u64)>> {
        let (mut values, mut applied) = (Values(SmallVec::new()), 0);
        for step in &self.0 {
            let (taken, value) = match step {
                Step::Variable(slot) => match tree.head(bindings[*slot]) {
                    Head::Symbol(_) => return Ok(None),
                    literal => (0, literal),
                },
                Step::Constant(head) => (0, head.clone()),
                Step::Apply(builtin, arity) => {
                    let arguments: SmallVec<[usize; 4]> =
                        (values.0.len() - arity..values.0.len()).collect();
                    let Some(outcome) = builtin.apply(&values, &arguments, limits)? else {
                        return Ok(None);
                    };
                    applied += 1;
                    (*arity, outcome.into_head())
                }
                Step::Test(wanted) if (values.0.pop() == values.0.pop()) == *wanted => continue,
                Step::Test(_) => return Ok(Some((false, applied))),
            };
            values.0.truncate(values.0.len() - taken);
            values.0.push(value);
        }
        Ok(Some((true, applied)))
    }
}
