//! Rules as code for the executor: the translation of the paper's section 4.
//!
//! Tests go in the order of the stream, and every register is let go at its last use, as that is
//! what allows the input to skip or copy a subtree in place of buffering it.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::rows::{Candidates, Place, Rows, Way};
use super::transducer::{Address, Branch, Function, Op, Reached, Transducer, Use};
use super::value::Token;
use crate::error::{Error, Result};
use crate::program::{Action, Make, Operator, Program, Purpose, Register, Step, Wanted};
use crate::rules::RuleSet;
use crate::term::{Role, Symbol};

const MOST_OPERATIONS: usize = 1 << 20;

impl Transducer {
    pub fn new(rules: &RuleSet, entry: Symbol) -> Result<Transducer> {
        let mut defined = FxHashSet::from_iter([entry]);
        for rule in rules.rules() {
            let is_function = |head: &Symbol| {
                head.role() == Role::Function && ![false, true].map(Symbol::truth).contains(head)
            };
            let message =
                "in a stream, a rule cannot rewrite a literal, a built-in, `true` or `false`";
            let head = rule.left().root().symbol().filter(is_function);
            defined.insert(head.ok_or_else(|| Error::new(message).at(rule.span().cloned()))?);
        }
        let (program, mut reached, mut functions) =
            (Program::new(rules), Reached::from_iter([entry]), Vec::new());
        while let Some(&symbol) = reached.get_index(functions.len()) {
            functions.push(Function::new(&program, &mut reached, symbol)?);
        }
        Ok(Transducer { rules: rules.clone(), functions, reached, defined })
    }
}

impl Function {
    /// Adds the functions that it calls to `reached`.
    fn new(program: &Program, reached: &mut Reached, symbol: Symbol) -> Result<Function> {
        let rules = program.find(symbol).into_iter().flat_map(|operator| &operator.rules);
        let clauses: Vec<_> = rules.map(|&rule| program.lower(rule, Purpose::Stream)).collect();
        let ways: Vec<_> = clauses
            .iter()
            .flat_map(|clause| clause.paths().map(move |steps| Way { clause, steps }))
            .collect();
        let rows = Rows::new(program, symbol, &ways)?;
        let (states, made, places) = Default::default();
        let mut coder = Coder {
            program,
            reached,
            rows: &rows,
            ways: &ways,
            ops: vec![Op::Stuck],
            states,
            held: rows.arguments.iter().copied().collect(),
            made,
            places,
            fresh: 0,
            registers: rows.paths.len(),
        };
        coder.ops[0] = Op::Go(coder.branch(rows.candidates((0..rows.rows.len()).collect(), 0)));
        let mut done = 0;
        while let Some((state, &address)) = coder.states.get_index(done) {
            let state = state.clone();
            coder.ops[address] = coder.state(&state);
            done += 1;
            if coder.ops.len() + state.alive.len() * coder.states.len() / 64 > MOST_OPERATIONS {
                let message = format!(
                    "the rules of `{}` overlap past the limit of a million steps for a stream",
                    symbol.name()
                );
                return Err(Error::new(message)
                    .at(program.rules.rules()[rows.rows[0].rule].span().cloned()));
            }
        }
        let Coder { ops, registers, states, .. } = coder;
        Ok(Function { rows, registers, ops, states: states.into_keys().collect() })
    }
}

struct Coder<'a> {
    program: &'a Program,
    reached: &'a mut Reached,
    rows: &'a Rows,
    ways: &'a [Way<'a>],
    ops: Vec<Op>,
    /// With the address of the one operation that each starts with.
    states: IndexMap<Candidates, Address, FxBuildHasher>,
    /// The registers that may be set here.
    held: BTreeSet<Place>,
    /// For the clause at hand: the step that makes each of its registers, with how often that is
    /// read, or else where it is held. And the next register that is free.
    made: FxHashMap<Register, (&'a Make, usize)>,
    places: FxHashMap<Register, Place>,
    fresh: Place,
    registers: usize,
}

impl<'a> Coder<'a> {
    fn branch(&mut self, to: Candidates) -> Branch {
        let drops = self.held.difference(&self.rows.live(&to)).copied().collect();
        Branch { drops, target: self.address(to), ..Branch::default() }
    }

    fn address(&mut self, state: Candidates) -> Address {
        *self.states.entry(state).or_insert_with(|| {
            self.ops.push(Op::Stuck);
            self.ops.len() - 1
        })
    }

    fn state(&mut self, state: &Candidates) -> Op {
        let Some(&first) = state.alive.first() else { return Op::Stuck };
        self.held = self.rows.live(state);
        match self.rows.rows[first].next_test(state.from) {
            Some(_) => self.test(state),
            None => Op::Go(Branch { target: self.attempt(state), ..Branch::default() }),
        }
    }

    fn test(&mut self, state: &Candidates) -> Op {
        let (rows, place, mut checks) = (self.rows, state.from, Vec::new());
        for check in state.alive.iter().filter_map(|&row| rows.rows[row].tests.get(&place)) {
            checks.extend((!checks.contains(&Some(check))).then_some(Some(check)));
        }
        // The first case that fits is taken, so each comes before those that include it.
        checks.sort_by_key(|check| match check {
            Some(Wanted::Kind(kind)) => 1 + u8::from(kind.wider().is_none()),
            _ => 0,
        });
        let cases = checks.into_iter().chain([None]).map(|check| {
            let next = rows.after(state, check);
            let (live, mut children) = (rows.live(&next), Vec::new());
            for &child in live.range(place + 1..rows.ends[place]) {
                children.resize(rows.paths[child][rows.paths[place].len()], None);
                children.push(Some(child));
            }
            (check.cloned(), Branch { children, keeps: live.contains(&place), ..self.branch(next) })
        });
        Op::Test(place, cases.collect())
    }

    /// The conditions and the right side of the first candidate, whose tests have all passed.
    fn attempt(&mut self, state: &Candidates) -> Address {
        let (row, way) = (&self.rows.rows[state.alive[0]], &self.ways[state.alive[0]]);
        let others = self.rows.candidates(state.alive[1..].to_vec(), state.from);
        // Its address comes first, so that the code below is in one piece.
        if self.program.is_guarded(row.rule) {
            self.address(others.clone());
        }
        self.made.clear();
        (self.places, self.fresh) =
            (row.places.iter().copied().enumerate().collect(), self.rows.paths.len());
        let (start, mut children) = (self.ops.len(), FxHashMap::<_, Vec<_>>::default());
        for &step in &way.steps {
            for read in step.reads() {
                self.made.entry(read).and_modify(|made| made.1 += 1);
            }
            match *step {
                Step::Make(ref make) => _ = self.made.insert(make.to, (make, 0)),
                Step::Bind { to, of, index } if to >= row.places.len() => {
                    children.entry(of).or_default().push((index, to))
                }
                _ => {}
            }
        }
        for &step in &way.steps {
            match *step {
                Step::Make(Make { to, action: Action::Normalize, ref operands, .. }) => {
                    let held =
                        self.places.get(&operands[0].register).copied().unwrap_or_else(|| {
                            self.term(operands[0].register, Use::Condition);
                            self.store(operands[0].register)
                        });
                    self.places.insert(to, held);
                }
                Step::Test { of, ref wanted, expects } if of >= row.places.len() => {
                    let (place, failed) = (self.places[&of], self.branch(others.clone()));
                    let mut children = children.remove(&of).unwrap_or_default();
                    children.sort_unstable();
                    let children =
                        children.into_iter().map(|(_, to)| Some(self.hold(to))).collect();
                    let passed =
                        Branch { children, target: self.ops.len() + 1, ..Branch::default() };
                    let [fits, differs] = if expects { [passed, failed] } else { [failed, passed] };
                    self.ops.push(Op::Test(
                        place,
                        [(Some(wanted.clone()), fits), (None, differs)].into(),
                    ));
                }
                Step::Compare { first, second, expects } => {
                    [first, second].into_iter().for_each(|side| self.term(side, Use::Condition));
                    let otherwise = self.branch(others.clone());
                    self.ops.push(Op::Require(expects, otherwise));
                }
                Step::Holds => self.ops.push(Op::Commit {
                    drops: self.held.iter().copied().collect(),
                    forgets: false,
                }),
                Step::Return(result) => self.term(result, Use::Whole),
                _ => {}
            }
        }
        self.ops.push(Op::Return);
        mark_last_uses(&mut self.ops[start..], &self.rows.live(&others));
        start
    }

    fn hold(&mut self, register: Register) -> Place {
        self.places.insert(register, self.fresh);
        self.held.insert(self.fresh);
        self.fresh += 1;
        self.registers = self.registers.max(self.fresh);
        self.fresh - 1
    }

    /// Moves the latest value to a register.
    fn store(&mut self, register: Register) -> Place {
        let place = self.hold(register);
        self.ops.push(Op::Store(place));
        place
    }

    /// What is written is not kept, and so is made again if it is used again.
    fn term(&mut self, root: Register, used: Use) {
        let (mut pending, remembers) = (vec![(root, used, false)], used == Use::Condition);
        while let Some((register, used, is_entered)) = pending.pop() {
            if let Some(&place) = self.places.get(&register) {
                self.ops.push(Op::Variable { place, is_last: false, used });
                continue;
            }
            let (make, reads) = self.made[&register];
            let op = match make.action {
                Action::Call(operator) => match self.program.operator(operator) {
                    Operator { symbol, builtin: Some(builtin), .. } => {
                        Op::Builtin(*symbol, builtin.clone(), used)
                    }
                    operator => Op::Call(self.reached.insert_full(operator.symbol).0, used),
                },
                Action::Build(ref head) => Op::Build(Token::Head(head.clone()), used),
                Action::Normalize => unreachable!("a normal form is held"),
            };
            let is_written = used.is_result() && matches!(op, Op::Build(..));
            if !is_entered {
                if let (Op::Build(token, _), true) = (&op, is_written) {
                    self.ops.push(Op::Write(token.clone()));
                }
                pending.push((register, used, true));
                for (from_last, operand) in make.operands.iter().rev().enumerate() {
                    let used = match used {
                        Use::Condition | Use::Argument => used,
                        _ if !is_written => Use::Argument,
                        Use::Whole | Use::LastPart if from_last == 0 => Use::LastPart,
                        _ => Use::Part,
                    };
                    pending.push((operand.register, used, false));
                }
                continue;
            }
            let (shared, arity) = (make.shared.filter(|_| !is_written), make.operands.len());
            self.ops.extend(shared.map(|shared| Op::Recall {
                class: shared.class,
                arity,
                used,
                remembers,
                forgets: false,
            }));
            self.ops.push(op);
            self.ops.extend(shared.filter(|_| remembers).map(|_| Op::Remember));
            if reads > 1 && !used.is_result() {
                self.store(register);
                pending.push((register, used, false));
            }
        }
    }
}

/// Has each register let go at its last use in one rule's code. Until the conditions hold, the
/// `later` rules need theirs too.
fn mark_last_uses(ops: &mut [Op], later: &BTreeSet<Place>) {
    let (mut needed, mut has_forgotten) = (BTreeSet::new(), false);
    for op in ops.iter_mut().rev() {
        match op {
            Op::Variable { place, is_last, .. } => *is_last = needed.insert(*place),
            Op::Test(place, cases) => {
                let keeps = !needed.insert(*place);
                cases.iter_mut().for_each(|case| case.1.keeps = keeps);
            }
            Op::Recall { forgets, .. } => *forgets = !std::mem::replace(&mut has_forgotten, true),
            Op::Commit { drops, forgets } => {
                *forgets = !std::mem::replace(&mut has_forgotten, true);
                drops.retain(|place| !needed.contains(place));
                needed.extend(later);
            }
            _ => {}
        }
    }
}
