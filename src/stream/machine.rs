//! Runs a program. A call whose result is the next part of the output writes it; any other builds
//! it.

use std::rc::Rc;

use smallvec::SmallVec;

use super::input::Input;
use super::output::Output;
use super::program::{Address, Branch, Function, Op, Program, Use};
use super::rows::{Check, Place};
use super::value::{self, Label, Node, Value};
use crate::error::{Limit, Result};
use crate::rules::{Builtin, Operation};
use crate::term::{Head, NodeId, Symbol, Tree};

#[derive(Clone, Copy)]
struct Frame<'a> {
    function: &'a Function,
    next: Address,
    /// Where its registers start.
    base: usize,
    writes: bool,
    /// Only in a condition is a call that no rule applies to not an error.
    is_in_condition: bool,
}

pub struct Machine<'a> {
    program: &'a Program,
    input: Input<'a>,
    output: Output<'a>,
    frames: Vec<Frame<'a>>,
    registers: Vec<Option<Value>>,
    values: Vec<Value>,
    steps: u64,
    /// What ruled out a function's last rule, for the message.
    culprit: Option<Label>,
}

/// The arguments of a built-in that looks only at heads.
struct Leaves<'a>(&'a [&'a Head<'static>]);

impl Tree for Leaves<'_> {
    type Node = usize;

    fn head(&self, index: usize) -> Head<'_> {
        self.0[index].clone()
    }

    fn child(&self, _: usize, _: usize) -> usize {
        unreachable!("every argument is a leaf")
    }
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, input: Input<'a>, mut output: Output<'a>) -> Machine<'a> {
        let (frames, registers, values) = Default::default();
        output.memory = input.limits.memory();
        Machine { program, input, output, frames, registers, values, steps: 0, culprit: None }
    }

    pub fn run(mut self) -> Result<()> {
        while let Some(term) = self.input.start()? {
            match self.apply(term) {
                Err(error) if error.output_error().is_none() => {
                    self.output.flush()?;
                    return Err(error.at(self.input.error(String::new()).span().cloned()));
                }
                done => done?,
            }
            self.output.finish()?;
        }
        Ok(())
    }

    fn apply(&mut self, term: Value) -> Result<()> {
        self.steps = 0;
        self.values.push(term);
        let mut frame = self.enter(0, true, false);
        loop {
            let op = &frame.function.ops[frame.next];
            frame.next += 1;
            match op {
                Op::Test(place, cases) => self.test(&mut frame, *place, cases)?,
                Op::Go(branch) => self.go(&mut frame, branch),
                Op::Write(label) if frame.writes => self.output.put(label)?,
                Op::Write(_) => {}
                Op::Build(_, used) if frame.writes && used.is_result() => {}
                Op::Build(label, _) => {
                    let children = self.values.drain(self.values.len() - label.arity()..).collect();
                    self.values.push(Node::new(label.clone(), children));
                }
                Op::Variable { place, is_last, used } => {
                    let register = &mut self.registers[frame.base + place];
                    let value = if *is_last { register.take() } else { register.clone() };
                    self.deliver(
                        value.expect("a live register is set"),
                        frame.writes && used.is_result(),
                    )?;
                }
                Op::Call(function, used) => {
                    if *used == Use::Whole || *used == Use::LastPart && frame.writes {
                        self.registers.truncate(frame.base);
                    } else {
                        self.frames.push(frame);
                        self.input.limits.check_nesting(self.frames.len())?;
                    }
                    self.input.tick(
                        size_of_val(&self.frames[..])
                            + 8 * (self.registers.len() + self.values.len()),
                    )?;
                    frame = self.enter(
                        *function,
                        frame.writes && used.is_result(),
                        frame.is_in_condition || *used == Use::Condition,
                    );
                }
                Op::Builtin(symbol, builtin, used) => {
                    let label = self.builtin(*symbol, builtin)?;
                    if label.is_none() && !frame.is_in_condition && *used != Use::Condition {
                        return Err(self.input.error(format!(
                            "`${}` does not apply to its arguments here",
                            symbol.name()
                        )));
                    }
                    self.deliver(
                        Node::new(label.unwrap_or(Label::Stuck(*symbol)), SmallVec::new()),
                        frame.writes && used.is_result(),
                    )?;
                }
                Op::Require(is_equal, otherwise) => {
                    let (b, a) = (self.pop(), self.pop());
                    if self.input.are_equal(a, b)? != *is_equal {
                        self.go(&mut frame, otherwise);
                    }
                }
                Op::Store(place) => self.registers[frame.base + place] = Some(self.pop()),
                Op::Count => self.count()?,
                Op::Stuck | Op::Return => {
                    if let Op::Stuck = op {
                        self.stuck(&frame)?;
                    }
                    self.registers.truncate(frame.base);
                    let Some(caller) = self.frames.pop() else { return self.input.finish() };
                    frame = caller;
                }
            }
        }
    }

    #[inline]
    fn pop(&mut self) -> Value {
        self.values.pop().expect("the code computed it")
    }

    #[inline]
    fn enter(&mut self, function: usize, writes: bool, is_in_condition: bool) -> Frame<'a> {
        let (function, base) = (&self.program.functions[function], self.registers.len());
        self.registers.resize_with(base + function.registers, || None);
        function
            .arguments
            .iter()
            .rev()
            .for_each(|place| self.registers[base + place] = self.values.pop());
        Frame { function, next: 0, base, writes, is_in_condition }
    }

    #[inline]
    fn count(&mut self) -> Result<(), Limit> {
        self.steps += 1;
        self.input
            .limits
            .steps
            .filter(|&most| self.steps > most)
            .map_or(Ok(()), |most| Err(Limit::Steps(most)))
    }

    #[inline]
    fn go(&mut self, frame: &mut Frame<'_>, branch: &Branch) {
        branch.drops.iter().for_each(|place| self.registers[frame.base + place] = None);
        frame.next = branch.target;
    }

    #[inline]
    fn deliver(&mut self, value: Value, is_written: bool) -> Result<()> {
        if is_written {
            return self.input.walk(value, |label| self.output.put(label));
        }
        self.values.push(value);
        Ok(())
    }

    #[inline]
    fn test(
        &mut self,
        frame: &mut Frame<'_>,
        place: Place,
        cases: &[(Option<Check>, Branch)],
    ) -> Result<()> {
        let node = self.registers[frame.base + place].take().expect("a live register is set");
        let mut choose = |label: &Label| {
            let case =
                cases.iter().find(|case| case.0.as_ref().is_none_or(|check| check.passes(label)));
            let (check, branch) = case.expect("the last case takes anything");
            if check.is_none() && matches!(frame.function.ops[branch.target], Op::Stuck) {
                self.culprit = Some(label.clone());
            }
            branch
        };
        let (branch, content) = match node.content() {
            Some(content) => (choose(&content.label), content),
            None => {
                let label = self.input.reach(&node)?;
                let branch = choose(&label);
                if !branch.keeps && Rc::strong_count(&node) == 1 {
                    for index in (0..label.arity()).rev() {
                        match branch.children.get(index) {
                            Some(Some(child)) => {
                                self.registers[frame.base + child] = Some(self.input.expect())
                            }
                            _ => self.input.ignore(),
                        }
                    }
                    self.go(frame, branch);
                    return Ok(());
                }
                (branch, self.input.fill(&node, label))
            }
        };
        for (index, child) in branch.children.iter().enumerate() {
            match (child, content.children.get(index), &content.label) {
                (Some(_), None, Label::Stuck(symbol)) => return Err(value::stuck(*symbol)),
                (Some(child), value, _) => self.registers[frame.base + child] = value.cloned(),
                _ => {}
            }
        }
        self.registers[frame.base + place] = branch.keeps.then_some(node);
        self.go(frame, branch);
        Ok(())
    }

    #[cold]
    fn stuck(&mut self, frame: &Frame<'_>) -> Result<()> {
        let (symbol, culprit) = (frame.function.rows.symbol, self.culprit.take());
        if !frame.is_in_condition {
            let cause = culprit.map_or("a condition fails".to_owned(), |label| {
                format!("found `{}`", label.describe())
            });
            return Err(self
                .input
                .error(format!("no rule of `{}` applies here: {cause}", symbol.name())));
        }
        self.values.push(Node::new(Label::Stuck(symbol), SmallVec::new()));
        Ok(())
    }

    fn builtin(&mut self, symbol: Symbol, builtin: &Builtin) -> Result<Option<Label>> {
        let arguments: SmallVec<[Value; 2]> =
            self.values.drain(self.values.len() - symbol.arity()..).collect();
        let mut heads = SmallVec::<[_; 2]>::new();
        for argument in &arguments {
            match &self.input.force(argument)?.label {
                Label::Head(head) if head.arity() == 0 => heads.push(head),
                _ => {}
            }
        }
        let outcome = match builtin {
            _ if heads.len() == arguments.len() => builtin.apply(
                &Leaves(&heads),
                &SmallVec::<[_; 2]>::from_iter(0..heads.len()),
                self.input.limits,
            )?,
            Builtin::Closure(_) | Builtin::Standard(Operation::Before | Operation::Occurs) => {
                let (mut labels, memory) =
                    (vec![Label::Head(symbol.into())], self.input.limits.memory());
                for argument in &arguments {
                    self.input.walk(argument.clone(), |label| {
                        labels.push(label.clone());
                        if 3 * size_of_val(&labels[..]) > memory {
                            Err(Limit::Memory(memory).into())
                        } else {
                            Ok(())
                        }
                    })?;
                }
                let call = value::term(labels)?;
                let arguments: Vec<NodeId> =
                    call.root().children().map(|argument| argument.id()).collect();
                builtin.apply(&call, &arguments, self.input.limits)?
            }
            Builtin::Standard(_) => None,
        };
        let Some(outcome) = outcome else { return Ok(None) };
        self.count()?;
        Ok(Some(Label::Head(outcome.into_head())))
    }
}
