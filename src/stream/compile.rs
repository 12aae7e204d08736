//! Rules as code for the machine: the translation of the paper's section 4.
//!
//! Tests go in the order of the stream, and every register is let go at its last use, as that is
//! what allows the input to skip or copy a subtree in place of buffering it.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::program::{Address, Branch, Function, Op, Program, Use};
use super::rows::{Candidates, Check, Place, Rows};
use super::value::Label;
use crate::error::{Error, Result};
use crate::rules::{Condition, Rule, RuleSet};
use crate::term::{Role, Subterm, Symbol};

const MOST_OPERATIONS: usize = 1 << 20;

impl Program {
    pub fn new(rules: &RuleSet, entry: Symbol) -> Result<Program> {
        let mut variants: FxHashMap<Symbol, Vec<usize>> =
            [(entry, Vec::new())].into_iter().collect();
        for (number, variant) in rules.variants().iter().enumerate() {
            match variant.pattern.root().symbol().filter(|&head| {
                head.role() == Role::Function && ![false, true].map(Symbol::truth).contains(&head)
            }) {
                Some(head) => variants.entry(head).or_default().push(number),
                None => {
                    let message = "in a stream, a rule cannot rewrite a literal, a built-in, \
                                   `true` or `false`";
                    return Err(Error::new(message).at(rules.rules()[variant.rule].span().cloned()));
                }
            }
        }
        let mut is_defined =
            vec![false; variants.keys().map(|symbol| symbol.index() + 1).max().unwrap_or(0)];
        variants.keys().for_each(|symbol| is_defined[symbol.index()] = true);
        let (mut order, mut numbers, mut done) =
            (vec![entry], FxHashMap::from_iter([(entry, 0)]), 0);
        while let Some(next) = order.get(done) {
            let own = variants[next]
                .iter()
                .map(|&variant| &rules.rules()[rules.variants()[variant].rule]);
            for symbol in
                own.flat_map(evaluated).flat_map(Subterm::preorder).filter_map(Subterm::symbol)
            {
                if variants.contains_key(&symbol) && !numbers.contains_key(&symbol) {
                    numbers.insert(symbol, order.len());
                    order.push(symbol);
                }
            }
            done += 1;
        }
        let functions = order.iter().map(|&symbol| {
            Function::new(rules, &numbers, Rows::new(rules, symbol, &variants[&symbol])?)
        });
        Ok(Program { functions: functions.collect::<Result<_>>()?, numbers, is_defined })
    }
}

/// The terms that a rule normalises, in order.
fn evaluated(rule: &Rule) -> impl Iterator<Item = Subterm<'_>> {
    rule.conditions()
        .iter()
        .flat_map(Condition::evaluated)
        .chain([rule.right()])
        .map(|term| term.root())
}

impl Function {
    fn new(rules: &RuleSet, numbers: &FxHashMap<Symbol, usize>, rows: Rows) -> Result<Function> {
        let (ops, states, addresses, held, uses) = Default::default();
        let mut coder = Coder {
            rules,
            numbers,
            rows: &rows,
            ops,
            states,
            addresses,
            held,
            uses,
            registers: rows.paths.len(),
        };
        coder.held = rows.arguments().into_iter().collect();
        coder.ops.push(Op::Stuck);
        coder.ops[0] = Op::Go(coder.branch(rows.candidates((0..rows.rows.len()).collect(), 0)));
        let mut done = 0;
        while let Some(state) = coder.states.get(done).cloned() {
            coder.state(&state);
            done += 1;
            if coder.ops.len() + state.alive.len() * coder.states.len() / 64 > MOST_OPERATIONS {
                let message = format!(
                    "the rules of `{}` overlap past the limit of a million steps for a stream",
                    rows.symbol.name()
                );
                return Err(
                    Error::new(message).at(rules.rules()[rows.rows[0].rule].span().cloned())
                );
            }
        }
        let Coder { ops, states, registers, .. } = coder;
        Ok(Function { arguments: rows.arguments(), rows, registers, ops, states })
    }
}

struct Coder<'a> {
    rules: &'a RuleSet,
    numbers: &'a FxHashMap<Symbol, usize>,
    rows: &'a Rows,
    ops: Vec<Op>,
    states: Vec<Candidates>,
    /// Of the one operation that each state starts with.
    addresses: FxHashMap<Candidates, Address>,
    /// The registers that may be set here, and how many more times each is used.
    held: BTreeSet<Place>,
    uses: FxHashMap<Place, usize>,
    registers: usize,
}

impl Coder<'_> {
    fn branch(&mut self, to: Candidates) -> Branch {
        let drops = self.held.difference(&self.rows.live(&to)).copied().collect();
        Branch { drops, target: self.address(to), ..Branch::default() }
    }

    fn address(&mut self, state: Candidates) -> Address {
        *self.addresses.entry(state).or_insert_with_key(|state| {
            self.states.push(state.clone());
            self.ops.push(Op::Stuck);
            self.ops.len() - 1
        })
    }

    fn state(&mut self, state: &Candidates) {
        let (rows, address) = (self.rows, self.addresses[state]);
        let Some(&first) = state.alive.first() else { return };
        self.held = rows.live(state);
        self.ops[address] = match rows.rows[first].next_test(state.from) {
            Some(_) => self.test(state),
            None => Op::Go(Branch { target: self.attempt(state), ..Branch::default() }),
        };
    }

    fn test(&mut self, state: &Candidates) -> Op {
        let (rows, place, mut checks) = (self.rows, state.from, Vec::new());
        for (_, check) in state
            .alive
            .iter()
            .filter_map(|&row| rows.rows[row].next_test(place))
            .filter(|test| test.0 == place)
        {
            checks.extend((!checks.contains(&Some(check))).then_some(Some(check)));
        }
        checks.sort_by_key(|check| matches!(check, Some(Check::Kind(_))));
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
        let (row, others) = (
            &self.rows.rows[state.alive[0]],
            self.rows.candidates(state.alive[1..].to_vec(), state.from),
        );
        let rule = &self.rules.rules()[row.rule];
        let mut slots: Vec<Option<Place>> =
            (0..rule.variables().len()).map(|slot| row.variable(slot).map(|v| v.place)).collect();
        let is_guarded = !rule.conditions().is_empty()
            || row.variables.iter().any(|v| slots[v.slot] != Some(v.place));
        // Its address comes first, so that the code below is in one piece.
        if is_guarded {
            self.address(others.clone());
        }
        let (start, mut fresh) = (self.ops.len(), self.rows.paths.len());

        // Until the conditions hold, every variable that is still to be used must be kept.
        self.uses = self.rows.live(&others).into_iter().map(|place| (place, 1)).collect();
        let repeats: Vec<_> = row
            .variables
            .iter()
            .filter_map(|v| Some([slots[v.slot].filter(|&first| first != v.place)?, v.place]))
            .collect();
        let terms = rule.terms().skip(1).flat_map(|term| term.root().preorder());
        let mut counts = vec![0; slots.len()];
        terms.filter_map(|node| rule.slot(node.symbol()?)).for_each(|slot| counts[slot] += 1);
        let later =
            slots.iter().zip(&counts).filter_map(|(place, &count)| Some(((*place)?, count)));
        later
            .chain(repeats.iter().flatten().map(|&place| (place, 1)))
            .for_each(|(place, count)| *self.uses.entry(place).or_default() += count);
        for pair in repeats {
            self.compare(pair, &others);
        }
        for condition in rule.conditions() {
            condition
                .evaluated()
                .for_each(|term| self.term(rule, &slots, term.root(), Use::Condition));
            let Some(pattern) = condition.pattern() else {
                let otherwise = self.branch(others.clone());
                self.ops.push(Op::Require(matches!(condition, Condition::Equal(..)), otherwise));
                continue;
            };
            self.ops.push(Op::Store(fresh));
            self.held.insert(fresh);
            let mut pending = vec![(pattern.root(), fresh)];
            fresh += 1;
            while let Some((node, place)) = pending.pop() {
                let slot = node.symbol().and_then(|symbol| rule.slot(symbol));
                if let Some(check) = Check::of(node) {
                    let children = fresh..fresh + node.children().len();
                    let passed = Branch {
                        children: children.clone().map(Some).collect(),
                        keeps: slot.is_some(),
                        drops: Vec::new(),
                        target: self.ops.len() + 1,
                    };
                    let cases = [(Some(check), passed), (None, self.branch(others.clone()))];
                    self.ops.push(Op::Test(place, cases.into()));
                    self.held.extend(children.clone());
                    fresh = children.end;
                    pending.extend(node.children().zip(children).rev());
                }
                match slot.map(|slot| (slot, slots[slot])) {
                    Some((slot, None)) => {
                        slots[slot] = Some(place);
                        self.uses.insert(place, counts[slot] - 1);
                    }
                    Some((_, Some(first))) => {
                        self.uses.insert(place, 1);
                        self.compare([first, place], &others);
                    }
                    None => {}
                }
            }
        }
        self.registers = self.registers.max(fresh);

        self.uses.clear();
        let wanted =
            rule.right().root().preorder().filter_map(|node| slots[rule.slot(node.symbol()?)?]);
        wanted.for_each(|place| *self.uses.entry(place).or_default() += 1);
        let drops: Vec<Place> =
            self.held.iter().copied().filter(|place| !self.uses.contains_key(place)).collect();
        let target = self.ops.len() + 1;
        self.ops.extend(
            (!drops.is_empty()).then(|| Op::Go(Branch { drops, target, ..Branch::default() })),
        );
        self.ops.push(Op::Count);
        self.term(rule, &slots, rule.right().root(), Use::Whole);
        self.ops.push(Op::Return);
        start
    }

    fn compare(&mut self, places: [Place; 2], others: &Candidates) {
        places.into_iter().for_each(|place| self.variable(place, Use::Condition));
        let otherwise = self.branch(others.clone());
        self.ops.push(Op::Require(true, otherwise));
    }

    fn variable(&mut self, place: Place, used: Use) {
        let left = self.uses.get_mut(&place).expect("its uses were counted");
        *left -= 1;
        self.ops.push(Op::Variable { place, is_last: *left == 0, used });
    }

    fn term(&mut self, rule: &Rule, slots: &[Option<Place>], root: Subterm<'_>, used: Use) {
        let mut pending = vec![(root, used, false)];
        while let Some((node, used, is_entered)) = pending.pop() {
            let (symbol, label) = (node.symbol(), || Label::Head(node.head().into_owned()));
            let call = symbol.and_then(|symbol| match self.rules.builtin(symbol) {
                Some(builtin) => Some(Op::Builtin(symbol, builtin, used)),
                None => Some(Op::Call(*self.numbers.get(&symbol)?, used)),
            });
            if let Some(slot) = symbol.and_then(|symbol| rule.slot(symbol)) {
                self.variable(slots[slot].expect("the rule is runnable"), used);
            } else if is_entered {
                self.ops.push(call.unwrap_or_else(|| Op::Build(label(), used)));
            } else {
                self.ops.extend((call.is_none() && used.is_result()).then(|| Op::Write(label())));
                pending.push((node, used, true));
                pending.extend(node.children().rev().enumerate().map(|(from_last, child)| {
                    let used = match used {
                        Use::Condition | Use::Argument => used,
                        _ if call.is_some() => Use::Argument,
                        Use::Whole | Use::LastPart if from_last == 0 => Use::LastPart,
                        _ => Use::Part,
                    };
                    (child, used, false)
                }));
            }
        }
    }
}
