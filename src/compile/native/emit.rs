//! A function of the IR, with the leaves that it inlines, to Cranelift's.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind};

use super::base_cases;
use super::context::{RETURNING, Request, Word};
use super::emitter::{COUNT, Destination, Emitter, Input, LINK, Next, SLOTS};
use super::linker::Routine;
use super::plan::{Shortcut, may_allocate};
use super::registers::Registers;
use super::strides::is_stride;
use crate::compile::cases::Cases;
use crate::compile::frames;
use crate::compile::ir::{Block, Comparison, Exit, FunctionId, Op, Operand, likelihoods};
use crate::compile::layout::Constructor;
use crate::compile::runtime::NativeFrames;
use crate::compile::value::{Value, state};

/// One copy of a function's blocks.
struct Body<'a> {
    function: FunctionId,
    registers: Registers,
    labels: Vec<ir::Block>,
    likelihoods: Vec<u8>,
    /// For an inlined copy, where its results go.
    next: Option<&'a Next>,
    /// Where a tail call to itself goes that is not a descent.
    checked_entry: Option<ir::Block>,
    /// In a copy of only the base cases, where all else goes.
    miss: Option<ir::Block>,
}

impl Emitter<'_> {
    /// The function as its callers see it, with its safe points.
    pub(super) fn function(&mut self, id: FunctionId, parameters: &[ir::Value]) {
        let (function, plans) = (&self.plans[&id].code, self.plans);
        let arguments = self.enter(parameters);
        let is_call = |callee| !plans[&id].leaves.contains(&callee);
        let blocks = frames::plan(function, is_call);
        let mut body = self.body(id, &blocks, &arguments, None, false);
        let [checked_entry, pause] = [self.b.create_block(), self.cold_block()];
        body.checked_entry = Some(checked_entry);

        if function.ops().any(|op| matches!(op, Op::Call { function, .. } if is_call(*function))) {
            let bytes = SLOTS as u32 + 8 * frames::size(&blocks) as u32;
            let frame = StackSlotData::new(StackSlotKind::ExplicitSlot, bytes, 3);
            let frame = self.b.create_sized_stack_slot(frame);
            let link = self.link();
            self.b.ins().stack_store(I64, link, frame, LINK);
            self.frame = Some(frame);
            let limit = self.get(Word::STACK_LIMIT);
            let is_deep = self.b.ins().icmp(IntCC::UnsignedLessThan, link, limit);
            self.unless(is_deep, pause);
        }
        self.jump(checked_entry);

        let registers: Vec<_> = (0..).take(function.arity).map(Operand::Register).collect();
        self.b.switch_to_block(checked_entry);
        let takes_turns = self.module.lazy.as_ref().is_some_and(|lazy| lazy.can_interrupt(id));
        self.unless_past(if takes_turns { Word::ROUND_LIMIT } else { Word::HEAP_LIMIT }, pause);
        let arguments = self.read(&body, &registers);
        self.shortcut(id, &arguments, &Next::Caller { may_have_allocated: false });
        self.jump(body.labels[0]);

        self.b.switch_to_block(pause);
        let arguments = self.read(&body, &registers);
        self.pause(id, &arguments);

        let allocates = may_allocate(function, is_call);
        self.blocks(&mut body, &blocks, &allocates);
    }

    /// A leaf with its arguments, the nursery's top and its result passed through the context.
    pub(super) fn outlined(&mut self, id: FunctionId) {
        let arity = self.module.arity(id);
        let arguments: Vec<_> =
            (0..arity).map(|i| Input::Word(self.get(Word::argument(i)))).collect();
        self.load_top();
        let result = self.join(|this, next| this.inline(id, &arguments, next, false));
        self.set(Word::argument(0), result);
        self.store_top();
        self.b.ins().return_(&[]);
    }

    fn inline(&mut self, id: FunctionId, arguments: &[Input], next: &Next, is_cold: bool) {
        let blocks = &self.plans[&id].code.blocks;
        let mut body = self.body(id, blocks, arguments, Some(next), is_cold);
        self.jump(body.labels[0]);
        self.blocks(&mut body, blocks, &[]);
    }

    /// Delivers the result if this is a base case, and else carries on.
    fn try_base_cases(&mut self, id: FunctionId, arguments: &[Input], next: &Next) {
        let Some(is_base) = base_cases::find(self.module, self.plans, id) else { return };
        let (blocks, miss) = (&self.plans[&id].code.blocks, self.b.create_block());
        let mut body = self.body(id, blocks, arguments, Some(next), false);
        body.miss = Some(miss);
        body.labels.iter_mut().zip(is_base).filter(|label| !label.1).for_each(|l| *l.0 = miss);
        self.jump(body.labels[0]);
        self.blocks(&mut body, blocks, &[]);
        self.b.switch_to_block(miss);
    }

    fn body<'n>(
        &mut self,
        function: FunctionId,
        blocks: &[Block],
        arguments: &[Input],
        next: Option<&'n Next>,
        is_cold: bool,
    ) -> Body<'n> {
        let likelihoods = likelihoods(blocks);
        let label = |&likelihood: &u8| match likelihood == 0 || is_cold {
            true => self.cold_block(),
            false => self.b.create_block(),
        };
        let labels = likelihoods.iter().map(label).collect();
        let registers = Registers::new(&mut self.b, blocks, arguments.len());
        let (checked_entry, miss) = (None, None);
        let mut body = Body { function, registers, labels, likelihoods, next, checked_entry, miss };
        self.pass(&mut body, arguments);
        body
    }

    fn pass(&mut self, body: &mut Body<'_>, arguments: &[Input]) {
        for (register, &argument) in (0..).zip(arguments) {
            let word = self.word(argument);
            body.registers.write(&mut self.b, register, word);
        }
    }

    fn blocks(&mut self, body: &mut Body<'_>, blocks: &[Block], allocates: &[bool]) {
        for (id, block) in blocks.iter().enumerate() {
            if Some(body.labels[id]) == body.miss {
                continue;
            }
            self.b.switch_to_block(body.labels[id]);
            for (index, op) in block.ops.iter().enumerate() {
                let branches_on_it = index + 1 == block.ops.len()
                    && block.exit.reads().first().and_then(|on| on.register()) == op.writes();
                self.op(body, op, branches_on_it.then_some(&block.exit));
            }
            self.exit(body, id, &block.exit, allocates.get(id) == Some(&true));
        }
    }

    fn op(&mut self, body: &mut Body<'_>, op: &Op, branch: Option<&Exit>) {
        let (inputs, plan) = (self.read(body, op.reads()), &self.plans[&body.function]);
        let result = match *op {
            Op::Field { offset, .. } => {
                let value = self.word(inputs[0]);
                let object = self.b.ins().ushr_imm_u(value, 16);
                self.b.ins().load(I64, MemFlagsData::trusted(), object, 8 * offset as i32)
            }
            Op::Copy { step, .. } => match (self.word(inputs[0]), step) {
                (word, 0) => word,
                (word, _) => self.b.ins().iadd_imm_u(word, i64::from(step)),
            },
            Op::Build { constructor, .. } => {
                self.build(self.module.layout.constructor(constructor), &inputs)
            }
            Op::Call { to, function, .. } if plan.leaves.contains(&function) => {
                let cases = branch.and_then(|exit| body.cases(exit));
                // A comparison of small integers goes straight on to its case.
                let compares = matches!(self.plans[&function].shortcut, Some(Shortcut::Arithmetic(o)) if o.compares());
                let block = if compares && cases.is_some() {
                    self.cold_block()
                } else {
                    self.b.create_block()
                };
                let result = match cases {
                    Some(_) => body.registers.variable(&mut self.b, to),
                    None => self.result,
                };
                let next = Next::Local { result, block, cases };
                match (body.miss, &self.plans[&function].shortcut) {
                    (Some(miss), Some(Shortcut::Arithmetic(operation))) => {
                        self.arithmetic(*operation, &inputs, miss, &next)
                    }
                    _ => self.call_leaf(body.function, function, &inputs, &next),
                }
                self.b.switch_to_block(block);
                self.b.use_var(result)
            }
            Op::Call { function, frame: count, .. } => self.join(|this, next| {
                if function == body.function {
                    this.try_base_cases(function, &inputs, next);
                }
                let result =
                    this.call(function, &inputs, NativeFrames::header(Some(body.function), count));
                this.deliver(Input::Word(result), next);
            }),
            Op::Primitive { .. } => {
                self.set_arguments(body.function, &inputs);
                self.call_out(Routine::Request(Request::Builtin))
            }
            Op::Fill { .. } => return self.fill(&inputs),
            Op::Count { rewrites, transitions } => return self.count(rewrites, transitions),
            Op::Save { slot, .. } => {
                let (word, frame) = (self.word(inputs[0]), self.frame());
                self.b.ins().stack_store(I64, word, frame, SLOTS + 8 * slot as i32);
                return;
            }
            Op::Restore { slot, .. } => {
                let frame = self.frame();
                self.b.ins().stack_load(I64, I64, frame, SLOTS + 8 * slot as i32)
            }
        };
        if let Some(register) = op.writes() {
            body.registers.write(&mut self.b, register, result);
        }
    }

    fn frame(&self) -> ir::StackSlot {
        self.frame.expect("a caller has a frame")
    }

    /// Has Rust work on some values.
    fn ask(&mut self, request: Request, inputs: &[Input]) -> ir::Value {
        self.set_arguments(RETURNING, inputs);
        self.call_out(Routine::Request(request))
    }

    /// A call that may collect garbage, from a frame with this header.
    fn call(&mut self, id: FunctionId, arguments: &[Input], header: Value) -> ir::Value {
        let count = self.word(Input::Constant(header));
        let frame = self.frame();
        self.b.ins().stack_store(I64, count, frame, COUNT);
        let link = self.b.ins().stack_addr(I64, frame, 0);
        let (callee, words) = self.call_parts(id, arguments, link);
        let call = self.b.ins().call(callee, &words);
        let &[result, top] = self.b.inst_results(call) else { unreachable!("two are returned") };
        self.b.def_var(self.top, top);
        result
    }

    fn build(&mut self, constructor: &Constructor, inputs: &[Input]) -> ir::Value {
        let words: Vec<ir::Value> = inputs.iter().map(|&input| self.word(input)).collect();
        let object = self.b.use_var(self.top);
        for (offset, &word) in (0..).step_by(8).zip(&words) {
            self.b.ins().store(MemFlagsData::trusted(), word, object, offset);
        }
        let top = self.b.ins().iadd_imm_u(object, 8 * words.len() as i64);
        self.b.def_var(self.top, top);
        let state = self.transition(constructor, &words);
        let address = self.b.ins().ishl_imm_u(object, 16);
        self.b.ins().bor(address, state)
    }

    /// The hole of a node that has grown old is noted for the collector. No constant is young.
    fn fill(&mut self, inputs: &[Input]) {
        let [node, value] = [0, 2].map(|index| self.word(inputs[index]));
        let object = self.b.ins().ushr_imm_u(node, 16);
        let (base, offset) = match inputs[1].small() {
            Some(word) => (object, 8 * word as i32),
            None => {
                let word = self.word(inputs[1]);
                let offset = self.b.ins().ushr_imm_u(word, 16 - 3);
                (self.b.ins().iadd(object, offset), 0)
            }
        };
        self.b.ins().store(MemFlagsData::trusted(), value, base, offset);
        if let Input::Constant(_) = inputs[2] {
            return;
        }
        let (start, bytes) = (self.get(Word::YOUNG), self.get(Word::YOUNG_BYTES));
        let distance = self.b.ins().isub(object, start);
        let is_old = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, distance, bytes);
        let [old, full, done] = [self.cold_block(), self.cold_block(), self.b.create_block()];
        self.b.ins().brif(is_old, old, &[], done, &[]);
        self.b.switch_to_block(old);
        let (hole, note) =
            (self.b.ins().iadd_imm_s(base, i64::from(offset)), self.get(Word::HOLES));
        self.b.ins().store(MemFlagsData::trusted(), hole, note, 0);
        let (next, end) = (self.b.ins().iadd_imm_u(note, 8), self.get(Word::HOLES_END));
        self.set(Word::HOLES, next);
        let is_full = self.b.ins().icmp(IntCC::Equal, next, end);
        self.b.ins().brif(is_full, full, &[], done, &[]);
        self.b.switch_to_block(full);
        self.ask(Request::Holes, &[]);
        self.jump(done);
        self.b.switch_to_block(done);
    }

    fn exit(&mut self, body: &mut Body<'_>, block: usize, exit: &Exit, may_have_allocated: bool) {
        let (inputs, plan) = (self.read(body, exit.reads()), &self.plans[&body.function]);
        let caller = Next::Caller { may_have_allocated };
        let next = body.next.unwrap_or(&caller);
        match *exit {
            Exit::Return(_) => self.deliver(inputs[0], next),
            Exit::TailCall { function, .. } if function == body.function => {
                let is_descent = plan.descents.contains(&block);
                let inputs = match is_descent && is_stride(&plan.code, block) {
                    true => {
                        let own = Vec::from_iter((0..).take(inputs.len()).map(Operand::Register));
                        let moves = own.iter().zip(exit.reads()).map(|(own, passed)| own != passed);
                        let (moves, own) = (Vec::from_iter(moves), self.read(body, &own));
                        self.stride(&own, inputs, &moves)
                    }
                    false => inputs,
                };
                self.pass(body, &inputs);
                self.jump(body.checked_entry.filter(|_| !is_descent).unwrap_or(body.labels[0]));
            }
            Exit::TailCall { function, .. } if plan.leaves.contains(&function) => {
                let caller = Next::Caller { may_have_allocated: true };
                self.call_leaf(body.function, function, &inputs, body.next.unwrap_or(&caller));
            }
            Exit::TailCall { function, .. } => {
                let link = self.link();
                let (callee, words) = self.call_parts(function, &inputs, link);
                self.b.ins().return_call(callee, &words);
            }
            Exit::Jump(target) => self.jump(body.labels[target]),
            Exit::Switch { .. } => {
                self.switch(inputs[0], &body.cases(exit).expect("it is a switch"))
            }
            Exit::Compare { test, yes, no, .. } => {
                self.compare(&inputs, test, body.labels[yes], body.labels[no]);
            }
        }
    }

    fn compare(&mut self, inputs: &[Input], test: Comparison, yes: ir::Block, no: ir::Block) {
        let (a, b) = (self.word(inputs[0]), self.word(inputs[1]));
        let relation =
            if test == Comparison::SmallerWord { IntCC::UnsignedLessThan } else { IntCC::Equal };
        let mut holds = self.b.ins().icmp(relation, a, b);
        if test == Comparison::SameTerm {
            self.unless(holds, yes);
            let difference = self.b.ins().bxor(a, b);
            let states_differ = self.state(difference, 0);
            self.unless(states_differ, no);
            let state = self.state(a, 0);
            self.require(IntCC::NotEqual, state, i64::from(state::SMALL), no);
            let deep = self.cold_block();
            self.jump(deep);
            self.b.switch_to_block(deep);
            holds = self.ask(Request::Equal, inputs);
        }
        self.b.ins().brif(holds, yes, &[], no, &[]);
    }

    fn call_leaf(&mut self, caller: FunctionId, id: FunctionId, arguments: &[Input], next: &Next) {
        let is_cold = self.shortcut(id, arguments, next);
        if self.plans[&caller].inlines && self.plans[&id].is_inlined {
            self.inline(id, arguments, next, is_cold);
        } else {
            self.set_arguments(id, arguments);
            if self.module.is_operator(id) && self.module.program.operator(id).builtin.is_some() {
                let caller = self.b.ins().iconst(I64, caller as i64 + 1);
                self.set(Word::CALLER, caller);
            }
            let result = self.call_out(Routine::Outlined(id));
            self.deliver(Input::Word(result), next);
        }
    }

    /// Tries the function's shortcut, if it has one, and carries on where that misses.
    fn shortcut(&mut self, id: FunctionId, arguments: &[Input], next: &Next) -> bool {
        let Some(shortcut) = &self.plans[&id].shortcut else { return false };
        let miss = self.cold_block();
        match shortcut {
            Shortcut::Table(table) => self.look_up(table, arguments, miss, next),
            Shortcut::Arithmetic(operation) => self.arithmetic(*operation, arguments, miss, next),
        }
        self.b.switch_to_block(miss);
        true
    }

    fn call_parts(
        &mut self,
        id: FunctionId,
        arguments: &[Input],
        link: ir::Value,
    ) -> (ir::FuncRef, Vec<ir::Value>) {
        let mut words: Vec<ir::Value> = arguments.iter().map(|&input| self.word(input)).collect();
        words.extend([self.b.use_var(self.top), link]);
        let routine =
            if self.plans.contains_key(&id) { Routine::Function(id) } else { Routine::Link(id) };
        (self.import(routine), words)
    }

    fn read(&mut self, body: &Body<'_>, operands: &[Operand]) -> Vec<Input> {
        let input = |operand: &Operand| match *operand {
            Operand::Constant(value) => Input::Constant(value),
            Operand::Register(register) => Input::Word(body.registers.read(&mut self.b, register)),
        };
        operands.iter().map(input).collect()
    }
}

impl Body<'_> {
    fn cases(&self, exit: &Exit) -> Option<Cases<Destination>> {
        let Exit::Switch { cases, .. } = exit else { return None };
        let destination =
            |to| Destination { block: self.labels[to], likelihood: self.likelihoods[to] };
        Some(cases.map(destination))
    }
}
