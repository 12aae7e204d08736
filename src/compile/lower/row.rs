//! One way through a clause as the tests that it must pass and the value that it then gives.

use rustc_hash::FxHashMap;

use super::expr::{Expr, ExprId, ExprIds, Exprs};
use super::target::Target;
use crate::compile::layout::{Layout, StateSet};
use crate::compile::postorder::postorder;
use crate::compile::value::{State, Value, state};
use crate::program::{Action, Clause, OperatorId, Step, Wanted};
use crate::term::{Head, Symbol};

/// What a test looks at. One branch on it settles every row's tests of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    State(ExprId),
    /// The answer is one more than its position in [`Exprs::words`], or 0.
    Word(ExprId),
    /// The answer is [`YES`] or [`NO`].
    Equality([ExprId; 2]),
    /// Whether the first is the smaller as a word. No rule asks this, only [`super::bisect`].
    Below([ExprId; 2]),
}

pub const NO: u16 = 0;
pub const YES: u16 = 1;

impl Question {
    /// A bound on its answers, in a layout with this many states.
    pub fn answers(self, states: State) -> State {
        match self {
            Question::State(_) => states,
            Question::Word(_) => State::MAX,
            Question::Equality(_) | Question::Below(_) => 2,
        }
    }

    /// Whether it takes more than a look at heads.
    pub fn compares_terms(&self, exprs: &Exprs, layout: &Layout) -> bool {
        let is_leaf = |id| exprs.constant(id).is_some_and(|value| layout.is_leaf(value));
        matches!(*self, Question::Equality(pair) if !pair.into_iter().any(is_leaf))
    }

    pub fn operands(&self) -> &[ExprId] {
        match self {
            Question::State(expr) | Question::Word(expr) => std::slice::from_ref(expr),
            Question::Equality(pair) | Question::Below(pair) => pair,
        }
    }
}

#[derive(Clone)]
pub struct Test {
    pub question: Question,
    pub accepted: StateSet,
}

#[derive(Clone, Default)]
pub struct Row {
    /// In order: a test may only be made once those before it have passed.
    pub tests: Vec<Test>,
    pub result: ExprId,
    /// None for a built-in and for the stuck term.
    pub rule: Option<usize>,
    pub is_stuck: bool,
    /// How many of the tests are its pattern's, and whether conditions follow.
    pub pattern: usize,
    pub is_conditional: bool,
    /// What its first condition is sure to normalise.
    pub normalized: ExprIds,
    /// The rule's own result, if a call in that has been inlined.
    pub written: Option<ExprId>,
}

impl Row {
    pub fn new(result: ExprId) -> Row {
        Row { result, ..Row::default() }
    }

    pub fn stuck(result: ExprId) -> Row {
        Row { is_stuck: true, ..Row::new(result) }
    }
}

/// An operator's rows in order of priority. The last has no tests and gives the stuck term.
/// None if a pattern looks under a symbol that has no state, or at a lazy place.
pub fn rows(target: &Target, exprs: &mut Exprs, id: OperatorId) -> Option<Vec<Row>> {
    let operator = target.program.operator(id);
    let arguments: ExprIds = (0..operator.symbol.arity() as ExprId).collect();
    let mut rows = Vec::new();
    if operator.builtin.is_some() {
        rows = Reader::new(target, exprs).builtin(&arguments);
    }
    for clause in operator.rules.iter().map(|&rule| target.program.clause(rule)) {
        for path in clause.paths() {
            rows.push(Reader::new(target, exprs).path(clause, &path, &arguments)?);
        }
    }
    let stuck = Reader::new(target, exprs).construct(operator.symbol, &arguments);
    rows.push(Row::stuck(stuck));
    Some(rows)
}

/// What a rule for a constant gives, if that takes no call.
pub fn constant(target: &Target, rule: usize) -> Option<Value> {
    let (mut exprs, clause) = (Exprs::default(), target.program.clause(rule));
    let row = Reader::new(target, &mut exprs).path(clause, &clause.paths().next()?, &[])?;
    exprs.constant(row.result)
}

pub(super) struct Reader<'a> {
    pub target: &'a Target,
    pub exprs: &'a mut Exprs,
    /// Statics have room only for the terms as the rules have them.
    makes_statics: bool,
    tests: Vec<Test>,
    /// The sides of conditions that no test has computed yet. They may never end, so they are
    /// computed in their turn all the same.
    untested: Vec<ExprId>,
}

/// What a register of the clause holds.
#[derive(Clone, Copy, Default)]
struct Place {
    expr: ExprId,
    /// Whether an argument's state has already shown that it fits the pattern.
    is_tracked: bool,
}

impl<'a> Reader<'a> {
    pub fn new(target: &'a Target, exprs: &'a mut Exprs) -> Self {
        Reader { target, exprs, makes_statics: true, tests: Vec::new(), untested: Vec::new() }
    }

    /// For what is inlined in another rule.
    pub fn within(target: &'a Target, exprs: &'a mut Exprs) -> Self {
        Reader { makes_statics: false, ..Reader::new(target, exprs) }
    }

    fn builtin(mut self, arguments: &ExprIds) -> Vec<Row> {
        let outcome = self.exprs.add(Expr::Primitive(arguments.clone()));
        let test = |accepted| Test { question: Question::State(outcome), accepted };
        let row = |accepted, result| Row { tests: vec![test(accepted)], ..Row::new(result) };
        let mut rows = Vec::new();
        for truth in [false, true] {
            if let Some(operator) = self.target.program.defined(Symbol::truth(truth)) {
                let accepted = StateSet::one(self.target.layout.truth(truth).state());
                rows.push(row(accepted, self.call(operator, ExprIds::new())));
            }
        }
        rows.push(row(self.target.layout.all_but(state::NONE), outcome));
        rows
    }

    /// Any call among the `given` arguments is made, whether or not the clause uses it.
    pub fn path(mut self, clause: &Clause, steps: &[&Step], given: &[ExprId]) -> Option<Row> {
        let rules = &self.target.program.rules;
        if rules.looks_under_lazy(&rules.rules()[clause.rule]) {
            return None;
        }
        self.untested.extend(given.iter().filter(|&&expr| self.exprs.takes_a_call(expr)));
        let mut places = vec![Place::default(); clause.registers];
        let arguments = self.target.program.rules.rules()[clause.rule].left().root().children();
        let mut tracked: Vec<_> = arguments.map(|part| self.target.layout.matching(part)).collect();
        given.iter().zip(&mut places).for_each(|(&expr, place)| place.expr = expr);
        let mut row = Row { rule: Some(clause.rule), ..Row::default() };
        for step in steps {
            match **step {
                Step::Bind { to, of, index } => {
                    let expr = self.exprs.add(Expr::Field(places[of].expr, index as u32));
                    places[to] = Place { expr, ..places[of] };
                }
                Step::Move { to, from } => places[to] = places[from],
                Step::Test { of, ref wanted, expects } => {
                    let place = &mut places[of];
                    if let Some(accepted) = tracked.get_mut(of).and_then(Option::take) {
                        self.require(Question::State(place.expr), accepted);
                        place.is_tracked = true;
                    } else if !place.is_tracked {
                        self.test(place.expr, wanted, expects)?;
                    }
                    // A leaf that is used again is then a constant, which needs no register.
                    match wanted {
                        Wanted::Head(head) if expects && head.arity() == 0 => {
                            place.expr = self.build(head, &[])
                        }
                        _ => {}
                    }
                }
                Step::Compare { first, second, expects } => {
                    self.compare([first, second].map(|at| places[at].expr), expects)
                }
                Step::Make(ref make) => {
                    let operands: ExprIds =
                        make.operands.iter().map(|o| places[o.register].expr).collect();
                    places[make.to].expr = match make.action {
                        Action::Build(ref head) => self.build(head, &operands),
                        Action::Call(operator) => self.call(operator, operands),
                        Action::Normalize => {
                            if self.tests.len() == row.pattern {
                                row.normalized.extend(self.normalized_with(operands[0]));
                            }
                            let takes_a_call = self.exprs.takes_a_call(operands[0]);
                            self.untested.extend(takes_a_call.then_some(operands[0]));
                            operands[0]
                        }
                    };
                }
                Step::Matched => (row.pattern, row.is_conditional) = (self.tests.len(), true),
                Step::Holds if row.is_conditional => self.compute_all_but(&[]),
                Step::Holds => {
                    row.pattern = self.tests.len();
                    // Statics have room for a pattern in one order. Lazy code compares the results of
                    // rules by the places in them.
                    let is_single = rules.variant_count(&rules.rules()[clause.rule]) == 1;
                    if self.makes_statics && is_single && !self.target.layout.is_lazy() {
                        self.name_ground_places(steps, &mut places);
                    }
                }
                Step::Return(register) => row.result = places[register].expr,
                _ => {}
            }
        }
        Some(Row { tests: self.tests, ..row })
    }

    /// Takes what a ground pattern has matched for a constant, so that a result made of it is one too.
    fn name_ground_places(&mut self, steps: &[&Step], places: &mut [Place]) {
        let mut children: FxHashMap<usize, ExprIds> = FxHashMap::default();
        for step in steps.iter().rev() {
            match **step {
                Step::Bind { to, of, .. } => {
                    children.entry(of).or_default().insert(0, places[to].expr)
                }
                Step::Test { of, wanted: Wanted::Head(Head::Symbol(symbol)), .. }
                    if let Some(all) = children.get(&of)
                        && all.iter().all(|&child| self.exprs.constant(child).is_some()) =>
                {
                    places[of].expr = self.construct(symbol, all)
                }
                _ => {}
            }
        }
    }

    /// An expression and those under it that have only constructors and built-ins above them.
    fn normalized_with(&self, root: ExprId) -> Vec<ExprId> {
        postorder([root], |id| match self.exprs.get(id) {
            Expr::Call(callee, _) if self.target.program.operator(*callee).builtin.is_none() => {
                None
            }
            Expr::Field(..) => Some(ExprIds::new()),
            expr => Some(expr.operands().into()),
        })
    }

    fn require(&mut self, question: Question, accepted: StateSet) {
        self.compute_all_but(question.operands());
        self.tests.push(Test { question, accepted });
    }

    fn compute_all_but(&mut self, tested: &[ExprId]) {
        for expr in self.untested.drain(..).filter(|expr| !tested.contains(expr)) {
            let accepted = self.target.layout.all_but(state::NONE);
            self.tests.push(Test { question: Question::State(expr), accepted });
        }
    }

    fn test(&mut self, expr: ExprId, wanted: &Wanted, expects: bool) -> Option<()> {
        let layout = &self.target.layout;
        match *wanted {
            Wanted::Kind(kind) => self.require(Question::State(expr), layout.of_kind(kind)),
            Wanted::Builtin => {
                let is_stuck = |state| layout.symbol(state).is_some_and(Symbol::is_builtin);
                let states = (0..layout.state_count()).filter(|&state| is_stuck(state) == expects);
                self.target
                    .program
                    .rules
                    .builtin_symbols()
                    .try_for_each(|s| layout.of_symbol(s).map(drop))?;
                self.require(Question::State(expr), states.map(|state| state..state + 1).collect())
            }
            Wanted::Head(Head::Literal(ref literal)) => {
                let word = self.target.statics().literal(literal);
                self.word(expr, word, expects)
            }
            Wanted::Head(Head::Symbol(symbol)) if symbol.arity() == 0 => {
                self.word(expr, layout.leaf(symbol), expects)
            }
            Wanted::Head(Head::Symbol(symbol)) => {
                self.require(Question::State(expr), layout.of_symbol(symbol)?)
            }
        }
        Some(())
    }

    /// Tests for a leaf of the rules, which is one word wherever it occurs.
    fn word(&mut self, expr: ExprId, word: Value, expects: bool) {
        // A constant with a state of its own is the only value in that state.
        let (question, answer) = if self.target.layout.symbol(word.state()).is_some() {
            (Question::State(expr), word.state())
        } else {
            let constant = self.exprs.add(Expr::Constant(word));
            match State::try_from(self.exprs.words.insert_full(constant).0 + 2) {
                Ok(end) => (Question::Word(expr), end - 1),
                Err(_) => (Question::Equality([expr, constant]), YES),
            }
        };
        let others = [0..answer, answer + 1..question.answers(self.target.layout.state_count())];
        let accepted = if expects { StateSet::one(answer) } else { others.into_iter().collect() };
        self.require(question, accepted);
    }

    fn compare(&mut self, [a, b]: [ExprId; 2], expects: bool) {
        for (expr, other) in [(a, b), (b, a)] {
            let constant = self.exprs.constant(other);
            if let Some(word) = constant.filter(|&word| self.target.layout.is_leaf(word)) {
                return self.word(expr, word, expects);
            }
        }
        let is_swapped = b < a && !(self.exprs.takes_a_call(a) && self.exprs.takes_a_call(b));
        let question = Question::Equality(if is_swapped { [b, a] } else { [a, b] });
        self.require(question, StateSet::one(if expects { YES } else { NO }));
    }

    /// The normal form of a node over normal forms.
    pub fn apply(&mut self, symbol: Symbol, arguments: ExprIds) -> ExprId {
        match self.target.program.defined(symbol) {
            Some(operator) => self.call(operator, arguments),
            None => self.construct(symbol, &arguments),
        }
    }

    pub fn call(&mut self, operator: OperatorId, arguments: ExprIds) -> ExprId {
        if let Some(value) = self.control(operator, &arguments) {
            return value;
        }
        let constant = self.target.constants.get(&operator);
        self.exprs.add(constant.map_or(Expr::Call(operator, arguments), |&v| Expr::Constant(v)))
    }

    fn build(&mut self, head: &Head<'_>, arguments: &[ExprId]) -> ExprId {
        match head {
            Head::Symbol(symbol) => self.construct(*symbol, arguments),
            Head::Literal(literal) => {
                self.exprs.add(Expr::Constant(self.target.statics().literal(literal)))
            }
        }
    }

    /// The node itself, with no rule tried.
    fn construct(&mut self, symbol: Symbol, arguments: &[ExprId]) -> ExprId {
        let node = self.node(symbol, arguments);
        if self.target.program.rules.has_lazy() {
            self.exprs.nodes.insert(node, (symbol, arguments.into()));
        }
        node
    }

    /// A ground one is built now.
    fn node(&mut self, symbol: Symbol, arguments: &[ExprId]) -> ExprId {
        let layout = &self.target.layout;
        if arguments.is_empty() {
            return self.exprs.add(Expr::Constant(layout.leaf(symbol)));
        }
        let (constructor, prefix) = layout.node(symbol);
        let prefix = prefix.into_iter().flatten().map(|word| self.exprs.add(Expr::Constant(word)));
        let words: ExprIds = prefix.chain(arguments.iter().copied()).collect();
        let ground: Option<Vec<Value>> = words.iter().map(|&w| self.exprs.constant(w)).collect();
        self.exprs.add(match ground.filter(|_| self.makes_statics) {
            Some(words) => {
                let state = layout.constructor(constructor).state(|index| words[index].state());
                Expr::Constant(self.target.statics().object(layout.marked(state), words))
            }
            None => Expr::Build(constructor, words),
        })
    }
}
