//! A rule as the tests that it must pass and the value that it then gives. Patterns, repeated
//! variables and conditions all become the same two kinds of test.

use rustc_hash::FxHashMap;

use super::Context;
use super::expr::{Expr, ExprId, ExprIds, Exprs};
use crate::compile::layout::StateSet;
use crate::compile::runtime::{Value, state};
use crate::rules::{Condition, Variant};
use crate::term::{Head, Role, Subterm, Symbol, Term};

/// What a test looks at. One branch on it settles every row's tests of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    State(ExprId),
    /// The answer is [`YES`] or [`NO`].
    Equality([ExprId; 2]),
    /// Whether the first is the smaller as a word. No rule asks this, only [`super::bisect`].
    Below([ExprId; 2]),
}

pub const NO: u16 = 0;
pub const YES: u16 = 1;

impl Question {
    pub fn operands(&self) -> &[ExprId] {
        match self {
            Question::State(expr) => std::slice::from_ref(expr),
            Question::Equality(pair) | Question::Below(pair) => pair,
        }
    }
}

pub struct Test {
    pub question: Question,
    pub accepted: StateSet,
}

pub struct Row {
    /// In order: a test may only be made once those before it have passed.
    pub tests: Vec<Test>,
    pub result: ExprId,
    /// None for a built-in and for the stuck term.
    pub rule: Option<usize>,
}

/// A symbol's rows in order of priority. The last has no tests and gives the stuck term.
pub fn rows(
    context: &mut Context<'_>,
    exprs: &mut Exprs,
    symbol: Symbol,
    variants: &[&Variant],
) -> Vec<Row> {
    let arguments: ExprIds = (0..symbol.arity() as ExprId).collect();
    let mut rows = Vec::new();
    if context.rules.builtin(symbol).is_some() {
        rows = Reader::new(context, exprs).builtin(&arguments);
    }
    for variant in variants {
        rows.push(Reader::new(context, exprs).rule(variant));
    }
    let stuck = Reader::new(context, exprs).construct(symbol, &arguments);
    rows.push(Row { tests: Vec::new(), result: stuck, rule: None });
    rows
}

/// The normal form of a ground term, if it takes no call.
pub fn constant(context: &mut Context<'_>, term: &Term) -> Option<Value> {
    let mut exprs = Exprs::default();
    let result = Reader::new(context, &mut exprs).value(term);
    exprs.constant(result)
}

struct Reader<'a, 'r> {
    context: &'a mut Context<'r>,
    exprs: &'a mut Exprs,
    tests: Vec<Test>,
    bindings: FxHashMap<&'static str, ExprId>,
    /// Nodes that the pattern has matched, to be reused instead of built again.
    matched: FxHashMap<(Symbol, ExprIds), ExprId>,
}

impl<'a, 'r> Reader<'a, 'r> {
    fn new(context: &'a mut Context<'r>, exprs: &'a mut Exprs) -> Self {
        let (bindings, matched) = Default::default();
        Reader { context, exprs, tests: Vec::new(), bindings, matched }
    }

    fn builtin(mut self, arguments: &ExprIds) -> Vec<Row> {
        let outcome = self.exprs.add(Expr::Primitive(arguments.clone()));
        let row = |accepted, result| Row {
            tests: vec![Test { question: Question::State(outcome), accepted }],
            result,
            rule: None,
        };
        let mut rows = Vec::new();
        for truth in [false, true] {
            if self.context.function_of.contains_key(&Symbol::truth(truth)) {
                let accepted = StateSet::one(self.context.layout.truth(truth).state());
                rows.push(row(accepted, self.apply(Symbol::truth(truth), &[])));
            }
        }
        rows.push(row(self.context.layout.all_but(state::NONE), outcome));
        rows
    }

    fn rule(mut self, variant: &Variant) -> Row {
        let (rule, pattern) = (&self.context.rules.rules()[variant.rule], &variant.pattern);
        let mut repeats = Vec::new();
        for (index, argument) in pattern.root().children().enumerate() {
            self.pattern(argument, index as ExprId, &mut repeats);
        }
        repeats.drain(..).for_each(|pair| self.compare(pair, true));
        for condition in rule.conditions() {
            let [left, right] = condition.sides();
            let left = self.value(left);
            if let Condition::Matches(..) = condition {
                if right.root().symbol().is_some_and(Symbol::is_variable) {
                    // No test of the pattern would compute it, yet it may never end.
                    self.require(left, self.context.layout.all_but(state::NONE));
                }
                self.pattern(right.root(), left, &mut repeats);
                repeats.drain(..).for_each(|pair| self.compare(pair, true));
            } else {
                let right = self.value(right);
                self.compare([left, right], matches!(condition, Condition::Equal(..)));
            }
        }
        let result = self.value(rule.right());
        Row { tests: self.tests, result, rule: Some(variant.rule) }
    }

    fn require(&mut self, expr: ExprId, accepted: StateSet) {
        self.tests.push(Test { question: Question::State(expr), accepted });
    }

    fn compare(&mut self, [a, b]: [ExprId; 2], wants_equal: bool) {
        let layout = &self.context.layout;
        for (expr, other) in [(a, b), (b, a)] {
            // A constant with a state of its own is the only value in that state.
            let state = self.exprs.constant(other).map(Value::state);
            if let Some(state) = state.filter(|&s| layout.symbol(s).is_some_and(|s| s.arity() == 0))
            {
                let accepted =
                    if wants_equal { StateSet::one(state) } else { layout.all_but(state) };
                return self.require(expr, accepted);
            }
        }
        let accepted = StateSet::one(if wants_equal { YES } else { NO });
        let known = Question::Equality([b, a]);
        let is_swapped = b < a && !(self.exprs.takes_a_call(a) && self.exprs.takes_a_call(b));
        let question = if is_swapped { known } else { Question::Equality([a, b]) };
        self.tests.push(Test { question, accepted });
    }

    /// Adds the tests that `expr` matches `pattern`, binding its variables.
    fn pattern(&mut self, pattern: Subterm<'_>, expr: ExprId, repeats: &mut Vec<[ExprId; 2]>) {
        enum Visit<'p> {
            /// With whether an ancestor's state has vouched for it.
            Enter(Subterm<'p>, ExprId, bool),
            Leave(Symbol, ExprId),
        }
        let mut pending = vec![Visit::Enter(pattern, expr, false)];
        // What `value` would make of each finished node.
        let mut done: Vec<ExprId> = Vec::new();
        while let Some(visit) = pending.pop() {
            let (node, expr, is_vouched) = match visit {
                Visit::Enter(node, expr, is_vouched) => (node, expr, is_vouched),
                Visit::Leave(symbol, expr) => {
                    let children: ExprIds = done.drain(done.len() - symbol.arity()..).collect();
                    let is_ground = children.iter().all(|&c| self.exprs.constant(c).is_some());
                    let known = if is_ground { self.construct(symbol, &children) } else { expr };
                    done.push(*self.matched.entry((symbol, children)).or_insert(known));
                    continue;
                }
            };
            let symbol = match node.head() {
                Head::Symbol(symbol) => symbol,
                Head::Literal(literal) => {
                    let value = self.context.statics.literal(&literal);
                    let constant = self.exprs.add(Expr::Constant(value));
                    self.compare([expr, constant], true);
                    done.push(constant);
                    continue;
                }
            };
            if let Role::Variable(kind) = symbol.role() {
                if let (Some(kind), false) = (kind, is_vouched) {
                    self.require(expr, self.context.layout.of_kind(kind));
                }
                let first = match symbol.is_wildcard() {
                    true => expr,
                    false => *self.bindings.entry(symbol.name()).or_insert(expr),
                };
                repeats.extend((first != expr).then_some([first, expr]));
                done.push(first);
                continue;
            }
            let tracked = if is_vouched { None } else { self.context.layout.matching(node) };
            let vouches = is_vouched || tracked.is_some();
            let mut offset = 0;
            if let Some(accepted) = tracked {
                self.require(expr, accepted);
            } else if !is_vouched {
                offset = self.require_symbol(expr, symbol);
            }
            pending.push(Visit::Leave(symbol, expr));
            for (index, child) in node.children().enumerate().rev() {
                let field = self.exprs.add(Expr::Field(expr, offset + index as u32));
                pending.push(Visit::Enter(child, field, vouches));
            }
        }
    }

    /// Adds the tests that `expr` has this symbol, and says at which word its children start.
    fn require_symbol(&mut self, expr: ExprId, symbol: Symbol) -> u32 {
        let layout = &self.context.layout;
        if let Some(accepted) = layout.of_symbol(symbol) {
            self.require(expr, accepted);
            return 0;
        }
        let (word, expected) = match layout.node(symbol).1.filter(|_| symbol.arity() > 0) {
            Some([_, number]) => {
                self.require(expr, StateSet::one(state::FOREIGN_NODE));
                (self.exprs.add(Expr::Field(expr, 1)), number)
            }
            None => (expr, layout.leaf(symbol)),
        };
        let expected = self.exprs.add(Expr::Constant(expected));
        self.compare([word, expected], true);
        2
    }

    /// The normal form of a term under the bindings.
    fn value(&mut self, term: &Term) -> ExprId {
        term.fold(|node, children| match node.head() {
            Head::Symbol(symbol) if symbol.is_variable() => self.bindings[symbol.name()],
            Head::Symbol(symbol) => self.apply(symbol, children),
            Head::Literal(literal) => {
                self.exprs.add(Expr::Constant(self.context.statics.literal(&literal)))
            }
        })
    }

    fn apply(&mut self, symbol: Symbol, arguments: &[ExprId]) -> ExprId {
        if let Some(&matched) = self.matched.get(&(symbol, arguments.into())) {
            matched
        } else if let Some(&value) = self.context.constants.get(&symbol) {
            self.exprs.add(Expr::Constant(value))
        } else if let Some(&function) = self.context.function_of.get(&symbol) {
            self.exprs.add(Expr::Call(function, arguments.into()))
        } else {
            self.construct(symbol, arguments)
        }
    }

    /// The node itself, with no rule tried. A ground one is built now.
    fn construct(&mut self, symbol: Symbol, arguments: &[ExprId]) -> ExprId {
        let layout = &self.context.layout;
        if arguments.is_empty() {
            return self.exprs.add(Expr::Constant(layout.leaf(symbol)));
        }
        let (constructor, prefix) = layout.node(symbol);
        let prefix = prefix.into_iter().flatten().map(|word| self.exprs.add(Expr::Constant(word)));
        let words: ExprIds = prefix.chain(arguments.iter().copied()).collect();
        let ground: Option<Vec<Value>> = words.iter().map(|&w| self.exprs.constant(w)).collect();
        self.exprs.add(match ground {
            Some(words) => {
                let state = layout.constructor(constructor).state(|index| words[index].state());
                Expr::Constant(self.context.statics.object(state, words))
            }
            None => Expr::Build(constructor, words),
        })
    }
}
