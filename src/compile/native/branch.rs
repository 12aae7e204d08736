//! Branches on states, and the tables that stand in for them.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, JumpTableData, MemFlagsData};

use super::emitter::{Destination, Emitter, Input, Next};
use super::table::Table;
use crate::compile::cases::Cases;
use crate::compile::layout::Constructor;
use crate::compile::value::{Shape, State, Value, state};

/// Up to this many comparisons are cheaper than an indirect jump.
const MOST_COMPARISONS: usize = 6;

impl Emitter<'_> {
    /// A value's state less `first`, as a whole word.
    pub(super) fn state(&mut self, value: ir::Value, first: State) -> ir::Value {
        let state = self.b.ins().ireduce(I16, value);
        let state = self.b.ins().uextend(I64, state);
        if first == 0 { state } else { self.b.ins().iadd_imm_s(state, -i64::from(first)) }
    }

    fn is_constant(&self, state: State) -> bool {
        state >= state::FIRST_SYMBOL && self.module.layout.shape(state) == Shape::Immediate
    }

    pub(super) fn switch(&mut self, on: Input, cases: &Cases<Destination>) {
        let on = match on {
            Input::Word(word) => word,
            Input::Constant(value) => return self.jump(cases.target(value.state()).block),
        };
        let (tables, mut singles) = cases.cluster(MOST_COMPARISONS);
        singles.sort_by_key(|case| std::cmp::Reverse(case.1.likelihood));
        let mut whole_state = None;
        let likeliest = singles.first().map_or(0, |case| case.1.likelihood);
        let rivals = singles.iter().filter(|case| case.1.likelihood == likeliest).count();
        for (index, (range, target)) in singles.iter().cloned().enumerate() {
            let is_last = index + 1 == singles.len() && tables.is_empty();
            let is_usual = target.likelihood > cases.otherwise.likelihood
                && (is_last || index == 0 && rivals == 1);
            let test = |this: &mut Self, condition: IntCC, value, number| {
                let condition = if is_usual { condition.complement() } else { condition };
                this.b.ins().icmp_imm_u(condition, value, number)
            };
            let is_taken = if range.len() == 1 && self.is_constant(range.start) {
                test(self, IntCC::Equal, on, i64::from(range.start))
            } else {
                let state = *whole_state.get_or_insert_with(|| self.state(on, 0));
                if range.start == 0 {
                    test(self, IntCC::UnsignedLessThan, state, i64::from(range.end))
                } else if range.len() == 1 {
                    test(self, IntCC::Equal, state, i64::from(range.start))
                } else {
                    let index = self.b.ins().iadd_imm_s(state, -i64::from(range.start));
                    test(self, IntCC::UnsignedLessThan, index, range.len() as i64)
                }
            };
            // Cranelift lays out the second target next.
            let onward = if is_last { cases.otherwise.block } else { self.b.create_block() };
            let [first, second] =
                if is_usual { [onward, target.block] } else { [target.block, onward] };
            self.b.ins().brif(is_taken, first, &[], second, &[]);
            if is_last {
                return;
            }
            self.b.switch_to_block(onward);
        }
        for (number, (first, targets)) in tables.iter().enumerate() {
            let is_last = number + 1 == tables.len();
            let onward = if is_last { cases.otherwise.block } else { self.b.create_block() };
            let mut edge = |block| self.b.func.dfg.block_call(block, &[]);
            let default = edge(onward);
            let edges: Vec<_> = targets.iter().map(|target| edge(target.block)).collect();
            let table = self.b.create_jump_table(JumpTableData::new(default, &edges));
            let index = self.state(on, *first);
            let index = self.b.ins().ireduce(I32, index);
            self.b.ins().br_table(index, table);
            if is_last {
                return;
            }
            self.b.switch_to_block(onward);
        }
        self.jump(cases.otherwise.block);
    }

    /// Delivers a function's result from its table, or jumps to `miss`.
    pub(super) fn look_up(
        &mut self,
        table: &Table,
        arguments: &[Input],
        miss: ir::Block,
        next: &Next,
    ) {
        let (first, width) = (table.states.start, table.states.len() as i64);
        let are_constants = table.states.clone().all(|state| self.is_constant(state));
        let digits = arguments.iter().map(|&argument| {
            let word = self.word(argument);
            // A constant's word is its state, and every other word is far larger.
            if are_constants {
                self.b.ins().iadd_imm_s(word, -i64::from(first))
            } else {
                self.state(word, first)
            }
        });
        let digits: Vec<ir::Value> = digits.collect();
        let checked = match width.count_ones() {
            1 => Vec::from_iter(digits.iter().copied().reduce(|a, b| self.b.ins().bor(a, b))),
            _ => digits.clone(),
        };
        checked.into_iter().for_each(|d| self.require(IntCC::UnsignedLessThan, d, width, miss));
        let index = digits.into_iter().reduce(|index, digit| {
            let index = match width.count_ones() {
                1 => self.b.ins().ishl_imm_u(index, i64::from(width.ilog2())),
                _ => self.b.ins().imul_imm_u(index, width),
            };
            self.b.ins().iadd(index, digit)
        });
        let cell = self.element(&table.cells, index.expect("a table has an argument"));
        if table.cells.contains(&Value::ZERO) {
            self.require(IntCC::NotEqual, cell, 0, miss);
        }
        self.deliver(Input::Word(cell), next);
    }

    /// The state of a new node with these words.
    pub(super) fn transition(
        &mut self,
        constructor: &Constructor,
        words: &[ir::Value],
    ) -> ir::Value {
        match constructor {
            Constructor::Fixed(state) => self.b.ins().iconst(I64, i64::from(*state)),
            Constructor::Unary { word, table } => {
                let state = self.state(words[*word], 0);
                self.element(table, state)
            }
            Constructor::Table { axes, cells } => {
                let mut cell = self.b.ins().iconst(I64, 0);
                for (word, axis) in axes {
                    let state = self.state(words[*word], 0);
                    let offset = self.element(axis, state);
                    cell = self.b.ins().iadd(cell, offset);
                }
                self.element(cells, cell)
            }
        }
    }

    /// Loads from an array of unsigned integers that outlives the code.
    fn element<T>(&mut self, array: &[T], index: ir::Value) -> ir::Value {
        let base = self.b.ins().iconst(I64, array.as_ptr().expose_provenance() as i64);
        let offset = self.b.ins().ishl_imm_u(index, i64::from(size_of::<T>().ilog2()));
        let address = self.b.ins().iadd(base, offset);
        let flags = MemFlagsData::trusted();
        match size_of::<T>() {
            2 => self.b.ins().uload16(I64, flags, address, 0),
            4 => self.b.ins().uload32(flags, address, 0),
            _ => self.b.ins().load(I64, flags, address, 0),
        }
    }
}
