//! Which question a function asks next, where asking may start an evaluation that never ends.
//!
//! Compiled code gives what the first rule that fits the *values* of the arguments gives. Outermost
//! rewriting applies a rule that fits the arguments as they stand, and does not wait for an earlier
//! one. The two agree unless a rule can overtake one with another result, and this finds those too.

use rustc_hash::FxHashMap;

use crate::compile::layout::Layout;
use crate::compile::lower::decide::{Candidate, Choice};
use crate::compile::lower::expr::{Expr, ExprId, ExprIds, Exprs};
use crate::compile::lower::row::{Question, Row, Test};
use crate::compile::value::{State, Value};
use crate::program::OperatorId;

pub struct Demand<'a> {
    pub operator: Option<OperatorId>,
    pub rows: &'a [Row],
    pub exprs: &'a Exprs,
    pub layout: &'a Layout,
}

fn place(test: &Test) -> ExprId {
    test.question.operands()[0]
}

impl Demand<'_> {
    /// None if the result depends on how far the arguments have been evaluated.
    pub fn choose(&self, candidates: &[Candidate], evaluated: &[ExprId]) -> Option<Choice> {
        let mut waiting: Vec<(&Row, ExprIds)> = Vec::new();
        for (index, candidate) in candidates.iter().enumerate() {
            let row = &self.rows[candidate.row()];
            let open = || candidate.open(row.pattern).map(|test| &row.tests[test]);
            if let Some(test) = open().find(|&test| evaluated.contains(&place(test))) {
                return Some(Choice::Ask(test.question));
            }
            let places = ExprIds::from_iter(open().map(place));
            if places.is_empty() {
                return match candidate.open(row.tests.len()).next() {
                    Some(test) if index == 0 => Some(Choice::Ask(row.tests[test].question)),
                    _ => self.overtake(row, &waiting),
                };
            }
            let is_outermost = |&at: &ExprId| self.parent(at).is_none_or(|p| !places.contains(&p));
            waiting.push((row, places.iter().copied().filter(is_outermost).collect()));
        }
        let is_needed = |at: &ExprId| {
            waiting.iter().all(|(row, places)| places.contains(at) || self.normalizes(row, *at))
        };
        let mut places = ExprIds::from_iter(waiting[0].1.iter().copied().find(is_needed));
        if places.is_empty() {
            for (_, own) in &waiting {
                places.extend((!own.iter().any(|at| places.contains(at))).then_some(own[0]));
            }
        }
        Some(Choice::Force(places))
    }

    /// For a row whose pattern matches while earlier ones are waiting.
    fn overtake(&self, row: &Row, waiting: &[(&Row, ExprIds)]) -> Option<Choice> {
        if row.is_conditional {
            let mut places = waiting.iter().flat_map(|(_, places)| places);
            let is_decided = places.all(|&at| self.normalizes(row, at));
            return is_decided.then(|| Choice::Force(waiting[0].1[..1].into()));
        }
        let agrees = |earlier: &(&Row, _)| Overlap::new(self, [earlier.0, row]).has_one_result();
        waiting.iter().all(agrees).then_some(Choice::Skip(waiting.len()))
    }

    fn parent(&self, place: ExprId) -> Option<ExprId> {
        if let Expr::Field(of, _) = *self.exprs.get(place) { Some(of) } else { None }
    }

    /// Whether a row's first condition cannot end before a place is normal.
    fn normalizes(&self, row: &Row, place: ExprId) -> bool {
        let mut above = std::iter::successors(Some(place), |&at| self.parent(at));
        above.any(|at| row.normalized.contains(&at))
    }
}

/// The most general node that the patterns of two rows both match.
struct Overlap<'a> {
    demand: &'a Demand<'a>,
    rows: [&'a Row; 2],
    /// What the patterns say of each place that they fix.
    tests: FxHashMap<ExprId, &'a Test>,
    terms: Exprs,
}

impl<'a> Overlap<'a> {
    fn new(demand: &'a Demand<'a>, rows: [&'a Row; 2]) -> Self {
        let tests = rows.iter().flat_map(|row| &row.tests[..row.pattern]);
        let tests = tests.filter(|test| head(demand, test).is_some()).map(|t| (place(t), t));
        Overlap { demand, rows, tests: tests.collect(), terms: demand.exprs.clone() }
    }

    fn has_one_result(mut self) -> bool {
        let [a, b] = self.rows.map(|row| self.instance(row.result, false));
        a == b
    }

    /// With the patterns filled in, and a recursive call under a constructor taken one step further.
    fn instance(&mut self, id: ExprId, is_under_constructor: bool) -> ExprId {
        let Demand { exprs, layout, operator, .. } = *self.demand;
        let mut all = |ids: &[ExprId], is_under| -> ExprIds {
            ids.iter().map(|&id| self.instance(id, is_under)).collect()
        };
        let expr = match *exprs.get(id) {
            Expr::Build(constructor, ref words) => Expr::Build(constructor, all(words, true)),
            Expr::Call(callee, ref arguments) => {
                let arguments = all(arguments, false);
                let is_stepped = is_under_constructor && Some(callee) == operator;
                match is_stepped.then(|| self.step(&arguments)).flatten() {
                    Some(result) => return result,
                    None => Expr::Call(callee, arguments),
                }
            }
            _ => match self.tests.get(&id).and_then(|test| head(self.demand, test)) {
                None => return id,
                Some(Err(leaf)) => Expr::Constant(leaf),
                Some(Ok(state)) => {
                    let symbol = layout.symbol(state).expect("the state is a symbol's");
                    let fields = (0..symbol.arity() as u32).map(|index| {
                        let field = self.terms.add(Expr::Field(id, index));
                        let is_known = (field as usize) < exprs.len();
                        if is_known { self.instance(field, false) } else { field }
                    });
                    Expr::Build(layout.node(symbol).0, fields.collect())
                }
            },
        };
        self.terms.add(expr)
    }

    /// What one of the two rows gives for these arguments, if it is sure to apply.
    fn step(&mut self, arguments: &[ExprId]) -> Option<ExprId> {
        let (demand, terms) = (self.demand, &mut self.terms);
        self.rows.into_iter().filter(|row| !row.is_conditional).find_map(|row| {
            let holds = row.tests[..row.pattern].iter().all(|test| {
                let term = terms.substitute(demand.exprs, place(test), arguments);
                match (terms.get(term), head(demand, test)) {
                    (Expr::Constant(value), Some(Err(leaf))) => *value == leaf,
                    (Expr::Build(constructor, _), Some(Ok(state))) => {
                        demand.layout.constructor(*constructor).state(|_| 0) == state
                    }
                    _ => false,
                }
            });
            holds.then(|| terms.substitute(demand.exprs, row.result, arguments))
        })
    }
}

/// The first state of the symbol that a pattern's test asks for, or else the leaf. None for a kind.
fn head(demand: &Demand<'_>, test: &Test) -> Option<Result<State, Value>> {
    let [range] = test.accepted.ranges() else { return None };
    match test.question {
        Question::Word(_) => {
            demand.exprs.constant(demand.exprs.words[usize::from(range.start) - 1]).map(Err)
        }
        Question::State(_) => match demand.layout.symbol(range.start)? {
            symbol if symbol.arity() > 0 => Some(Ok(range.start)),
            symbol => Some(Err(demand.layout.leaf(symbol))),
        },
        _ => None,
    }
}
