//! Runs a program. A call whose result is the next part of the output writes it; any other builds
//! it.

use std::rc::Rc;

use smallvec::SmallVec;

use super::input::Input;
use super::output::Output;
use super::rows::{Place, passes};
use super::transducer::{Address, Branch, Function, Op, Transducer, Use};
use super::value::{self, Node, Token, Value};
use crate::error::{Error, Limit, Result};
use crate::program::Wanted;
use crate::rules::Builtin;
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

pub struct Executor<'a> {
    transducer: &'a Transducer,
    input: Input<'a>,
    output: Output<'a>,
    frames: Vec<Frame<'a>>,
    registers: Vec<Option<Value>>,
    values: Vec<Value>,
    /// The calls that a later rule may make again: the depth, the class, the operands and the value.
    remembered: Vec<(usize, u32, Vec<Value>)>,
    steps: u64,
    /// What ruled out a function's last rule, for the message.
    culprit: Option<Token>,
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

impl<'a> Executor<'a> {
    pub fn new(transducer: &'a Transducer, input: Input<'a>, output: Output<'a>) -> Executor<'a> {
        let (frames, registers, values, remembered) = Default::default();
        Executor {
            transducer,
            input,
            output,
            frames,
            registers,
            values,
            remembered,
            steps: 0,
            culprit: None,
        }
    }

    /// An error that names no place is given the one that the input has reached.
    pub fn run(mut self) -> Result<()> {
        while let Some(term) = self.input.start()? {
            self.input.language().inspect(|line| self.output.line(line));
            match self.apply(term) {
                Err(error) if error.output_error().is_none() => {
                    self.output.flush()?;
                    return Err(error.at(self.input.span()));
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
                Op::Write(token) if frame.writes => self.output.put(token)?,
                Op::Write(_) => {}
                Op::Build(_, used) if frame.writes && used.is_result() => {}
                Op::Build(token, _) => {
                    let children = self.values.drain(self.values.len() - token.arity()..).collect();
                    self.values.push(Node::new(token.clone(), children));
                }
                Op::Variable { place, is_last, used } => {
                    let register = &mut self.registers[frame.base + place];
                    let value = if *is_last { register.take() } else { register.clone() };
                    self.deliver(&frame, value.expect("a live register is set"), *used)?;
                }
                Op::Call(function, used) => {
                    if *used == Use::Whole || *used == Use::LastPart && frame.writes {
                        self.registers.truncate(frame.base);
                    } else {
                        self.frames.push(frame);
                        self.input.limits.check_nesting(self.frames.len())?;
                    }
                    let values = self.registers.len() + self.values.len();
                    self.input.tick(size_of_val(&self.frames[..]) + 8 * values)?;
                    let is_in_condition = frame.is_in_condition || *used == Use::Condition;
                    frame =
                        self.enter(*function, frame.writes && used.is_result(), is_in_condition);
                }
                Op::Builtin(symbol, builtin, used) => {
                    let token = self.builtin(*symbol, builtin)?;
                    if token.is_none() && !frame.is_in_condition && *used != Use::Condition {
                        let name = symbol.name();
                        let message = format!("`${name}` does not apply to its arguments here");
                        return Err(Error::new(message));
                    }
                    let value = Node::new(token.unwrap_or(Token::Stuck(*symbol)), SmallVec::new());
                    self.deliver(&frame, value, *used)?;
                }
                Op::Require(is_equal, otherwise) => {
                    let (b, a) = (self.pop(), self.pop());
                    if self.input.are_equal(a, b)? != *is_equal {
                        self.go(&mut frame, otherwise);
                    }
                }
                Op::Store(place) => self.registers[frame.base + place] = Some(self.pop()),
                &Op::Recall { class, arity, used, remembers, forgets } => {
                    let value = self.recall(class, arity, remembers);
                    self.forget(forgets);
                    if let Some(value) = value {
                        frame.next += 1 + usize::from(remembers);
                        self.deliver(&frame, value, used)?;
                    }
                }
                Op::Remember => {
                    let pending = self.remembered.last_mut().expect("a recall came before");
                    pending.2.extend(self.values.last().cloned());
                }
                Op::Commit { drops, forgets } => {
                    drops.iter().for_each(|place| self.registers[frame.base + place] = None);
                    self.forget(*forgets);
                    self.count()?;
                }
                Op::Stuck | Op::Return => {
                    if let Op::Stuck = op {
                        self.forget(true);
                        self.stuck(&frame)?;
                    }
                    self.registers.truncate(frame.base);
                    let Some(caller) = self.frames.pop() else { return self.input.finish() };
                    frame = caller;
                }
            }
        }
    }

    /// Takes the latest values if their result is known.
    fn recall(&mut self, class: u32, arity: usize, remembers: bool) -> Option<Value> {
        let (depth, first) = (self.frames.len(), self.values.len() - arity);
        let is_leaf = |token: &Token| token.arity() == 0 && !matches!(token, Token::Stuck(_));
        let is_same = |(a, b): (&Value, &Value)| {
            let contents = a.content().zip(b.content());
            Rc::ptr_eq(a, b)
                || contents.is_some_and(|(a, b)| is_leaf(&a.token) && a.token == b.token)
        };
        let mut own = self.remembered.iter().rev().take_while(|old| old.0 == depth);
        let Some(old) =
            own.find(|old| old.1 == class && old.2.iter().zip(&self.values[first..]).all(is_same))
        else {
            self.remembered
                .extend(remembers.then(|| (depth, class, self.values[first..].to_vec())));
            return None;
        };
        self.values.truncate(first);
        Some(old.2[arity].clone())
    }

    #[inline]
    fn forget(&mut self, is_due: bool) {
        while self.remembered.pop_if(|old| is_due && old.0 == self.frames.len()).is_some() {}
    }

    #[inline]
    fn pop(&mut self) -> Value {
        self.values.pop().expect("the code computed it")
    }

    #[inline]
    fn enter(&mut self, function: usize, writes: bool, is_in_condition: bool) -> Frame<'a> {
        let (function, base) = (&self.transducer.functions[function], self.registers.len());
        self.registers.resize_with(base + function.registers, || None);
        for place in function.rows.arguments.iter().rev() {
            self.registers[base + place] = self.values.pop();
        }
        Frame { function, next: 0, base, writes, is_in_condition }
    }

    #[inline]
    fn count(&mut self) -> Result<(), Limit> {
        self.steps += 1;
        match self.input.limits.steps {
            Some(most) if self.steps > most => Err(Limit::Steps(most)),
            _ => Ok(()),
        }
    }

    #[inline]
    fn go(&mut self, frame: &mut Frame<'_>, branch: &Branch) {
        branch.drops.iter().for_each(|place| self.registers[frame.base + place] = None);
        frame.next = branch.target;
    }

    #[inline]
    fn deliver(&mut self, frame: &Frame<'_>, value: Value, used: Use) -> Result<()> {
        if frame.writes && used.is_result() {
            return self.input.walk(value, |token| self.output.put(token));
        }
        self.values.push(value);
        Ok(())
    }

    #[inline]
    fn test(
        &mut self,
        frame: &mut Frame<'_>,
        place: Place,
        cases: &[(Option<Wanted>, Branch)],
    ) -> Result<()> {
        let node = self.registers[frame.base + place].take().expect("a live register is set");
        let mut choose = |token: &Token| {
            let case =
                cases.iter().find(|case| case.0.as_ref().is_none_or(|check| passes(check, token)));
            let (check, branch) = case.expect("the last case takes anything");
            if check.is_none() && matches!(frame.function.ops[branch.target], Op::Stuck) {
                self.culprit = Some(token.clone());
            }
            branch
        };
        let (branch, content) = match node.content() {
            Some(content) => (choose(&content.token), content),
            None => {
                let token = self.input.reach(&node)?;
                let branch = choose(&token);
                if !branch.keeps && Rc::strong_count(&node) == 1 {
                    for index in (0..token.arity()).rev() {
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
                (branch, self.input.fill(&node, token))
            }
        };
        for (index, child) in branch.children.iter().enumerate() {
            match (child, content.children.get(index), &content.token) {
                (Some(_), None, Token::Stuck(symbol)) => return Err(value::stuck(*symbol)),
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
            let cause = culprit.map_or("a condition fails".to_owned(), |token| {
                format!("found `{}`", token.describe())
            });
            return Err(Error::new(format!(
                "no rule of `{}` applies here: {cause}",
                symbol.name()
            )));
        }
        self.values.push(Node::new(Token::Stuck(symbol), SmallVec::new()));
        Ok(())
    }

    fn builtin(&mut self, symbol: Symbol, builtin: &Builtin) -> Result<Option<Token>> {
        let arguments: SmallVec<[Value; 2]> =
            self.values.drain(self.values.len() - symbol.arity()..).collect();
        let mut heads = SmallVec::<[_; 2]>::new();
        for argument in &arguments {
            match self.input.force(argument)?.token.meaning() {
                Token::Head(head) if head.arity() == 0 => heads.push(head),
                _ => {}
            }
        }
        let outcome = match builtin {
            _ if heads.len() == arguments.len() => builtin.leaf(
                &Leaves(&heads),
                &SmallVec::<[_; 2]>::from_iter(0..heads.len()),
                &self.input.budget,
            )?,
            Builtin::Standard(operation) if !operation.reads_terms() => None,
            Builtin::Host => None,
            _ => {
                let (mut tokens, memory) =
                    (vec![Token::Head(symbol.into())], self.input.limits.memory());
                for argument in &arguments {
                    let gather =
                        |token: &Token| value::gather(&mut tokens, token.meaning(), memory);
                    self.input.walk(argument.clone(), gather)?;
                }
                let call = value::term(tokens)?;
                let arguments: Vec<NodeId> =
                    call.root().children().map(|argument| argument.id()).collect();
                builtin.leaf(&call, &arguments, &self.input.budget)?
            }
        };
        let Some(outcome) = outcome else { return Ok(None) };
        self.count()?;
        Ok(Some(Token::Head(outcome)))
    }
}
