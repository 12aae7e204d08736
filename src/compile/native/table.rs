//! Functions whose result follows from their arguments' states alone, such as logic gates and
//! arithmetic on digits. One look-up replaces branches that the processor could not predict.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::compile::ir::{Exit, Function, FunctionId, Op, Operand, Register};
use crate::compile::module::Module;
use crate::compile::postorder::postorder;
use crate::compile::value::{State, Value, state};

const MOST_STATES: usize = 256;
const MOST_CELLS: usize = 4096;
/// The blocks that finding one cell may run.
const FUEL: usize = 256;

/// The code of a function and of the leaves that it calls.
type Code<'a> = &'a dyn Fn(FunctionId) -> &'a Function;

pub struct Table {
    /// The states that each argument may be in.
    pub states: Range<State>,
    /// By the arguments' states, the last varying fastest. Zero stands for no entry.
    pub cells: Box<[Value]>,
}

impl Table {
    /// The table of a function that calls only leaves, if it would be small and mostly full.
    pub fn of(module: &Module, code: Code<'_>, function: FunctionId) -> Option<Table> {
        let arity = module.arity(function);
        let states = tested_states(code, function)?;
        let size = states.len().checked_pow(arity.try_into().ok()?)?;
        if states.len() > MOST_STATES || !(2..=MOST_CELLS).contains(&size) {
            return None;
        }
        let cell = |mut index: usize| {
            let mut arguments = vec![Value::ZERO; arity];
            for argument in arguments.iter_mut().rev() {
                *argument = Value::new(states.start + (index % states.len()) as State, 0);
                index /= states.len();
            }
            evaluate(module, code, function, arguments, &mut FUEL.clone()).unwrap_or(Value::ZERO)
        };
        let cells: Box<[Value]> = (0..size).map(cell).collect();
        let filled = cells.iter().filter(|&&cell| cell != Value::ZERO).count();
        (4 * filled >= 3 * size).then_some(Table { states, cells })
    }
}

/// The span of the states that the function and those that it calls branch on.
fn tested_states(code: Code<'_>, root: FunctionId) -> Option<Range<State>> {
    let functions = postorder([root], |id| Some(code(id).callees())).into_iter();
    let blocks = functions.flat_map(|id| &code(id).blocks);
    let cases = blocks.flat_map(|block| match &block.exit {
        Exit::Switch { cases, .. } => &cases.ranges[..],
        _ => &[],
    });
    let span =
        cases.map(|case| case.0.clone()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    span.filter(|span| span.start >= state::FIRST_SYMBOL)
}

/// The result, if it is a constant and takes no look at any field. The fuel bounds the recursion.
///
/// An object of which only the state is known has the address zero.
fn evaluate(
    module: &Module,
    code: Code<'_>,
    function: FunctionId,
    arguments: Vec<Value>,
    fuel: &mut usize,
) -> Option<Value> {
    let mut registers: FxHashMap<Register, Value> = (0..).zip(arguments).collect();
    let read = |registers: &FxHashMap<Register, Value>, operand: &Operand| match operand {
        Operand::Register(register) => registers[register],
        Operand::Constant(value) => *value,
    };
    let exact =
        |value: Value| (value.payload() != 0 || module.layout.is_immediate(value)).then_some(value);
    let mut next = 0;
    loop {
        *fuel = fuel.checked_sub(1)?;
        let block = &code(function).blocks[next];
        for op in &block.ops {
            if let Op::Copy { to, from, step: 0 } = op {
                registers.insert(*to, read(&registers, from));
                continue;
            }
            let Op::Call { to, function, arguments, .. } = op else { return None };
            let arguments = arguments.iter().map(|argument| read(&registers, argument)).collect();
            registers.insert(*to, evaluate(module, code, *function, arguments, fuel)?);
        }
        let operands: Vec<Value> = block.exit.reads().iter().map(|o| read(&registers, o)).collect();
        next = match block.exit {
            Exit::Return(_) => return exact(operands[0]),
            Exit::TailCall { function, .. } => {
                return evaluate(module, code, function, operands, fuel);
            }
            Exit::Jump(target) => target,
            Exit::Switch { ref cases, .. } => cases.target(operands[0].state()),
            Exit::Compare { test, yes, no, .. } => {
                let (a, b) = (exact(operands[0])?, exact(operands[1])?);
                if test.holds_of_constants(a, b) { yes } else { no }
            }
        };
    }
}
