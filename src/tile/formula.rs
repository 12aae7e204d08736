//! Answers a question without the evaluator, where it only compares subtrees, computes with machine
//! words and calls the host. For any other rule or value it has no answer, and the evaluator decides.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::grammar::Variant;
use crate::error::Result;
use crate::program::Program;
use crate::rules::{Builtin, Condition, Operation};
use crate::term::{Glance, Head, Members, Subterm, Symbol, Term, Tree, Value};

const MOST_STEPS: usize = 8;

pub(crate) type Place = SmallVec<[u32; 4]>;

#[derive(Clone)]
pub(crate) enum Operand {
    At(Place),
    Int(i64),
    /// What an earlier step gave.
    Result(usize),
}

pub(crate) enum Action {
    Standard(Operation, [Operand; 2]),
    Host(Symbol, Vec<Operand>),
}

/// What a step's value is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Operand,
    /// An integer that is a whole side of a condition.
    Side,
    Truth,
}

pub(crate) struct Formula {
    pub pairs: Vec<[Place; 2]>,
    pub steps: Vec<(Action, Purpose)>,
    pub cost: Operand,
    /// `false` and `true`.
    truths: [Glance; 2],
}

pub(crate) enum Verdict {
    Fails,
    Costs(i64),
    /// The evaluator must tell.
    Open,
}

type Bound = FxHashMap<&'static str, Operand>;

impl Formula {
    pub fn new(program: &Program, variant: &Variant) -> Option<Formula> {
        let ((rule, arguments), truths) =
            (variant.question.as_ref()?, [false, true].map(Symbol::truth));
        truths.iter().all(|&truth| program.defined(truth).is_none()).then_some(())?;
        let (pairs, steps, truths) = (Vec::new(), Vec::new(), truths.map(Glance::Symbol));
        let (mut formula, mut bound) =
            (Formula { pairs, steps, cost: Operand::Int(0), truths }, Bound::default());
        for (name, path) in arguments.iter().map(|&at| &variant.variables[at]) {
            if let Some(Operand::At(other)) = bound.get(name) {
                formula.pairs.push([other.clone(), path[..].into()]);
            } else {
                bound.insert(name, Operand::At(path[..].into()));
            }
        }
        for condition in rule.conditions() {
            let [left, right] = condition.sides();
            (left.size() + right.size() <= 8 * MOST_STEPS as u64).then_some(())?;
            let mut read =
                |term: &Term, purpose| formula.read(program, &bound, term.root(), purpose);
            let operation = match (condition, right.root().symbol()) {
                (Condition::Equal(..), _) => Operation::Eq,
                (Condition::Different(..), _) => Operation::Ne,
                (_, Some(truth))
                    if truth == Symbol::truth(true) && left.root().operator().is_some() =>
                {
                    read(left, Purpose::Truth)?;
                    continue;
                }
                (_, Some(name)) if name == Symbol::variable(name.name(), None) => {
                    let value = read(left, Purpose::Side)?;
                    bound.insert(name.name(), value).is_none().then_some(())?;
                    continue;
                }
                _ => return None,
            };
            let sides = [read(left, Purpose::Side)?, read(right, Purpose::Side)?];
            formula.steps.push((Action::Standard(operation, sides), Purpose::Truth));
        }
        formula.cost = formula.read(program, &bound, rule.right().root(), Purpose::Side)?;
        (formula.steps.len() <= MOST_STEPS).then_some(formula)
    }

    fn read(
        &mut self,
        program: &Program,
        bound: &Bound,
        term: Subterm<'_>,
        purpose: Purpose,
    ) -> Option<Operand> {
        let symbol = match term.head() {
            Head::Literal(literal) => return literal.to_i64().map(Operand::Int),
            Head::Symbol(symbol) if symbol.is_variable() => {
                return bound.get(symbol.name()).cloned();
            }
            Head::Symbol(symbol) => symbol,
        };
        let operator = program.find(symbol).filter(|operator| operator.rules.is_empty())?;
        let operands =
            term.children().map(|child| self.read(program, bound, child, Purpose::Operand));
        let operands: Vec<Operand> = operands.collect::<Option<_>>()?;
        let action = match *operator.builtin.as_ref()? {
            Builtin::Standard(Operation::Before | Operation::Occurs) => return None,
            Builtin::Standard(operation) => {
                Action::Standard(operation, [operands.first()?.clone(), operands.last()?.clone()])
            }
            Builtin::Host => Action::Host(symbol, operands),
            Builtin::Closure(_) => return None,
        };
        self.steps.push((action, purpose));
        Some(Operand::Result(self.steps.len() - 1))
    }

    /// Takes a node at which the pattern's shape matches.
    #[inline(always)]
    pub fn answer<T: Tree>(&self, tree: &T, root: T::Node) -> Result<Verdict> {
        let at = |place: &Place| {
            place.iter().fold(root, |node, &index| tree.child(node, index as usize))
        };
        if !self.pairs.iter().all(|[first, second]| tree.are_equal(at(first), at(second))) {
            return Ok(Verdict::Fails);
        }
        let mut results = [0; MOST_STEPS];
        let word = |operand: &Operand, results: &[i64; MOST_STEPS]| match *operand {
            Operand::At(ref place) => tree.look(at(place)).int(),
            Operand::Int(n) => Some(n),
            Operand::Result(step) => Some(results[step]),
        };
        for (position, (action, purpose)) in self.steps.iter().enumerate() {
            let value = match action {
                Action::Standard(operation, [a, b]) => {
                    let operands = word(a, &results).zip(word(b, &results));
                    operands.and_then(|(a, b)| operation.on_words(a, b)).unwrap_or(Glance::Other)
                }
                Action::Host(symbol, operands) => {
                    let value = |operand: &Operand| match *operand {
                        Operand::At(ref place) => Value::Node(at(place)),
                        Operand::Int(n) => n.into(),
                        Operand::Result(step) => results[step].into(),
                    };
                    let answer = match &operands[..] {
                        [a] => tree.builtin(*symbol, &[value(a)]),
                        [a, b, c] => tree.builtin(*symbol, &[value(a), value(b), value(c)]),
                        [a, b] => tree.builtin(*symbol, &[value(a), value(b)]),
                        all => tree.builtin(*symbol, &Vec::from_iter(all.iter().map(value))),
                    };
                    match answer? {
                        Some(value) => value.head(tree).glance(),
                        None if *purpose == Purpose::Operand => Glance::Other,
                        None => return Ok(Verdict::Fails),
                    }
                }
            };
            match (value, purpose) {
                (_, Purpose::Truth) if value == self.truths[0] => return Ok(Verdict::Fails),
                (_, Purpose::Truth) if value == self.truths[1] => {}
                (Glance::Int(n), Purpose::Operand | Purpose::Side) => results[position] = n,
                _ => return Ok(Verdict::Open),
            }
        }
        Ok(word(&self.cost, &results).map_or(Verdict::Open, Verdict::Costs))
    }
}
