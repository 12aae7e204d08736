//! Rebuilds a function an instruction at a time, replacing each that a rule applies to.

use matchset::{Head, Limits, Literal, Result, RuleSet, Source, Subterm, Tracker};

use crate::ir::{Function, Instruction, Op, Value};

pub fn rules() -> Result<RuleSet> {
    let mut builder = RuleSet::builder().guard("fits_shift", 2, |arguments| {
        let count = |index| arguments.int(index).filter(|count| (0..64).contains(count));
        count(0).zip(count(1)).is_some_and(|(a, b)| a + b < 64)
    });
    for op in Op::ALL.into_iter().filter(|op| op.arity() == 2) {
        let name = format!("fold_{}", op.name());
        builder = builder.builtin(&name, 2, move |a| Some(op.apply([a.int(0)?, a.int(1)?, 0])));
    }
    builder.parse(&Source::new("peephole.rules", include_str!("peephole.rules")))?.build()
}

pub struct Optimiser {
    rules: RuleSet,
    tracker: Tracker,
    output: Function,
    /// How often each rule has been applied.
    pub uses: Vec<usize>,
}

impl Optimiser {
    pub fn new() -> Result<Optimiser> {
        let rules = rules()?;
        let uses = vec![0; rules.rules().len()];
        Ok(Optimiser { tracker: Tracker::new(&rules), rules, output: Function::new(), uses })
    }

    pub fn optimise(&mut self, input: &Function) -> Result<Function> {
        self.tracker.clear();
        let mut new: Vec<Value> = Vec::new();
        for &instruction in &input.instructions {
            new.push(self.add(match instruction {
                Instruction::Apply(op, mut operands) => {
                    operands[..op.arity()].iter_mut().for_each(|old| *old = new[*old as usize]);
                    Instruction::Apply(op, operands)
                }
                leaf => leaf,
            })?);
        }
        self.output.results = input.results.iter().map(|&old| new[old as usize]).collect();
        Ok(std::mem::replace(&mut self.output, Function::new()))
    }

    /// The value of an instruction whose operands are already as good as they get.
    fn add(&mut self, instruction: Instruction) -> Result<Value> {
        let value = self.output.push(instruction);
        let mut first = None;
        self.tracker.matches(&self.output, [value], |found| {
            first.get_or_insert_with(|| (found.rule_index(), found.bindings().collect::<Vec<_>>()));
        })?;
        let Some((rule, bindings)) = first else { return Ok(value) };
        self.uses[rule] += 1;
        let rules = self.rules.clone();
        self.instantiate(rules.rules()[rule].right().root(), &bindings)
    }

    fn instantiate(&mut self, term: Subterm<'_>, bindings: &[(&str, Value)]) -> Result<Value> {
        let operands: Vec<Value> =
            term.children().map(|c| self.instantiate(c, bindings)).collect::<Result<_>>()?;
        let head = match term.symbol() {
            Some(symbol) if symbol.is_variable() => {
                return Ok(bindings
                    .iter()
                    .find(|bound| bound.0 == symbol.name())
                    .expect("it is bound")
                    .1);
            }
            Some(symbol) => match self.output.op(symbol) {
                Some(op) => {
                    let padded = std::array::from_fn(|i| operands.get(i).copied().unwrap_or(0));
                    return self.add(Instruction::Apply(op, padded));
                }
                None => {
                    self.rules.apply_builtin(symbol, &self.output, &operands, &Limits::new())?
                }
            },
            None => Some(term.head()),
        };
        let Some(Head::Literal(literal)) = head else {
            unreachable!("the rules' built-ins give numbers")
        };
        let Literal::Int(n) = &*literal else { unreachable!("the rules' literals are integers") };
        self.add(Instruction::Constant(n.to_i64().expect("the rules' numbers fit")))
    }
}
