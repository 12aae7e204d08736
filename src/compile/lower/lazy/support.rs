//! The functions that every lazy program has, and those that take up interrupted work.

use std::collections::BTreeMap;

use super::Translation;
use super::blocks::Blocks;
use crate::compile::cases::Cases;
use crate::compile::frames;
use crate::compile::ir::Operand::{Constant, Register};
use crate::compile::ir::{self, BlockId, Comparison, Exit, Function, FunctionId, Op, Operands};
use crate::compile::layout::Layout;
use crate::compile::value::Value;
use crate::program::OperatorId;

/// A place where a function may be interrupted.
pub struct Site {
    /// The block that is to give a thunk for the rest of the work.
    pub interrupted: BlockId,
    /// Where that goes on. None if starting again loses nothing.
    pub resumed: Option<BlockId>,
    /// What has its turn before that.
    pub rivals: Vec<ir::Register>,
}

impl Translation<'_> {
    pub(super) fn add_support(&mut self) {
        let all = [
            (self.turn, self.turn()),
            (self.lazy.normalize, self.normalize()),
            (self.lazy.force, self.force()),
        ];
        self.functions.extend(all.map(|(id, function)| (id, (function, None))));
    }

    /// Evaluates its first argument for as long as it may, and gives the second.
    fn turn(&self) -> Function {
        let mut blocks = Blocks::new(2, &self.target.layout);
        blocks.call(0, self.lazy.force, [Register(0)][..].into());
        blocks.exit(Exit::Return(Register(1)));
        blocks.finish(0, 2)
    }

    fn force(&self) -> Function {
        let (thunk, value, first) = (0, 1, 2);
        let widest = self.thunks.values().map(|thunk| thunk.1).fold(1, usize::max);
        let (layout, function) = (&self.target.layout, self.lazy.force);
        let (mut b, pending) = (Blocks::new(first + widest, layout), layout.first_thunk);
        let force =
            |register| Exit::TailCall { function, arguments: [Register(register)][..].into() };
        let [whole, chained, longer] = [(); 3].map(|()| b.cold_label());
        let [look, known, last, run, update] = [(); 5].map(|()| b.label());
        (b.all[whole].exit, b.all[known].exit) =
            (Exit::Return(Register(thunk)), Exit::Return(Register(value)));
        // The collector may have put the value in the thunk's place.
        b.branch(thunk, pending, whole, look);
        b.field(value, thunk, 0);
        let cases = Cases {
            ranges: vec![(0..pending, known), (pending..pending + 1, run)],
            otherwise: chained,
        };
        b.exit(Exit::Switch { on: Register(value), cases });
        b.current = chained;
        // It gave another thunk. A chain of those is shortened as it is followed.
        b.field(b.spare, value, 0);
        let cases = Cases { ranges: vec![(pending..pending + 1, last)], otherwise: longer };
        b.exit(Exit::Switch { on: Register(b.spare), cases });
        b.all[last].exit = force(value);
        b.current = longer;
        b.fill(thunk, 0, Register(b.spare));
        b.exit(force(thunk));

        let mut ranges = Vec::new();
        for (&function, &(constructor, arity)) in &self.thunks {
            b.current = b.label();
            let state = layout.constructor(constructor).state(|_| 0);
            ranges.push((state..state.saturating_add(1), b.current));
            let arguments = (first as ir::Register..).take(arity);
            for (offset, argument) in (1..).zip(arguments.clone()) {
                b.field(argument, thunk, offset);
                // Or the thunk would keep alive all of a stream that its function consumes.
                b.fill(thunk, offset, Constant(Value::ZERO));
            }
            b.call(value, function, arguments.map(Register).collect());
            b.exit(Exit::Jump(update));
        }
        b.all[run].exit =
            Exit::Switch { on: Register(thunk), cases: Cases { ranges, otherwise: whole } };
        b.current = update;
        b.fill(thunk, 0, Register(value));
        b.branch(value, pending, known, last);
        b.finish(0, 1)
    }

    /// A node's children are replaced by their normal forms, and the reference to it is marked. So a
    /// shared term is walked once.
    fn normalize(&self) -> Function {
        let (node, child, holder, word) = (0, 1, 2, 3);
        let (layout, lazy) = (&self.target.layout, &self.lazy);
        let mut b = Blocks::new(4, layout);
        let mut interruptions = Vec::from_iter(b.force(node, lazy));
        let (dispatch, whole) = (b.current, b.label());
        b.all[whole].exit = Exit::Return(Register(node));
        let mut normalize_child = |b: &mut Blocks, offset| {
            b.field(child, node, offset);
            interruptions.extend(b.normalize(child, lazy));
            b.fill(node, offset, Register(child));
        };
        let (mut ranges, mut by_arity) = (Vec::new(), BTreeMap::new());
        for state in (layout.first_node..layout.unfinished()).step_by(2) {
            let arity = layout.symbol(state).map_or(0, |symbol| symbol.arity());
            let label = *by_arity.entry(arity).or_insert_with(|| {
                let label = b.label();
                b.current = label;
                (0..arity).for_each(|offset| normalize_child(&mut b, offset));
                b.op(Op::Copy { to: child, from: Register(node), step: 1 });
                b.exit(Exit::Return(Register(child)));
                label
            });
            ranges.push((state..state + 1, label));
        }
        b.current = b.label();
        ranges.push((layout.unfinished()..layout.first_thunk, b.current));
        normalize_child(&mut b, 0);
        [holder, word, b.spare]
            .into_iter()
            .zip(1..)
            .for_each(|(to, offset)| b.field(to, node, offset));
        b.op(Op::Fill { operands: [holder, word, child].map(Register) });
        b.exit(Exit::TailCall {
            function: lazy.normalize,
            arguments: [Register(b.spare)][..].into(),
        });
        b.all[dispatch].exit =
            Exit::Switch { on: Register(node), cases: Cases { ranges, otherwise: whole } };
        for interrupted in interruptions {
            b.current = interrupted;
            b.op(Op::Copy { to: child, from: Register(b.spare), step: 0 });
            b.tick();
            b.exit(Exit::Return(Register(child)));
        }
        b.finish(0, 1)
    }

    /// Ends each site with a thunk. Where work would be lost, that holds the live registers, and calls
    /// a copy of the function that starts at the site.
    pub(super) fn add_interruptions(
        &mut self,
        b: &mut Blocks,
        sites: &[Site],
        (id, arity, owner): (FunctionId, usize, OperatorId),
    ) {
        let state = self.thunk_state(id, arity);
        self.lazy.interruptions.insert(id, state);
        for site in sites.iter().filter(|site| site.resumed.is_none()) {
            b.current = site.interrupted;
            self.give_back(b, id, (0..).take(arity).map(Register).collect(), &site.rivals);
        }
        let resumed = Vec::from_iter(sites.iter().filter_map(|site| Some((site, site.resumed?))));
        if resumed.is_empty() {
            return;
        }
        let (live, copy, entry) =
            (frames::live_on_entry(&b.all, |_| true), self.fresh_id(), b.label());
        let mut next = entry;
        for (number, (site, resumed)) in resumed.into_iter().enumerate() {
            let (live, number) = (&live[resumed], Constant(Value::index(number)));
            let mut words = Operands::from_slice(&[Constant(Value::index(live.len() + 2)), number]);
            words.extend(live.iter().copied().map(Register));
            b.current = site.interrupted;
            b.op(Op::Build { to: b.spare, constructor: Layout::FOREIGN, words });
            self.give_back(b, copy, [Register(b.spare)][..].into(), &site.rivals);

            let (yes, no) = (b.label(), b.label());
            b.current = std::mem::replace(&mut next, no);
            b.field(b.spare, 0, 1);
            let operands = [Register(b.spare), number];
            b.exit(Exit::Compare { operands, test: Comparison::SameWord, yes, no });
            b.current = yes;
            // The first register, which holds them all, is the last to be replaced.
            live.iter().enumerate().rev().for_each(|(index, &to)| b.field(to, 0, index + 2));
            b.exit(Exit::Jump(resumed));
        }
        self.functions.insert(copy, (b.clone().finish(entry, 1), Some(owner)));
    }

    fn give_back(
        &mut self,
        b: &mut Blocks,
        id: FunctionId,
        arguments: Operands,
        rivals: &[ir::Register],
    ) {
        b.thunk(b.spare, self.thunk(id, arguments.len()), &arguments);
        for &rival in rivals.iter().rev() {
            b.thunk(b.spare, self.thunk(self.turn, 2), &[Register(rival), Register(b.spare)]);
        }
        b.exit(Exit::Return(Register(b.spare)));
    }
}
