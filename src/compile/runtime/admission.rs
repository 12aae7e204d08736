//! Which operators a back end makes code for.
//!
//! Code pays only if it runs often enough, which nobody knows beforehand. So an operator is left to
//! the evaluator until its calls there have taken a fixed share of what making its code would.

use crate::compile::ir::Function;
use crate::compile::module::{LARGEST_OPERATOR, Module};
use crate::program::OperatorId;

const ADMITTED: usize = usize::MAX;
const REFUSED: usize = usize::MAX - 1;

/// What code costs a back end, for each unit of [`Module::size`].
#[derive(Clone, Copy)]
pub struct Cost {
    /// The size that is admitted at once, and the calls that earn each unit of a larger one.
    pub free: usize,
    pub calls: usize,
    /// The memory that it takes to make.
    pub bytes: usize,
    pub is_too_large: fn(&Function) -> bool,
}

pub struct Admission {
    cost: Cost,
    /// By operator, the calls so far, or the decision.
    calls: Vec<usize>,
}

impl Cost {
    /// Whether an operator can have code, where making it may take this much memory.
    pub fn allows(&self, module: &Module, operator: OperatorId, bytes: usize) -> bool {
        module.size(operator) <= LARGEST_OPERATOR.min(bytes / self.bytes)
            && module.function(operator).is_some_and(|function| !(self.is_too_large)(function))
    }
}

impl Admission {
    pub fn new(module: &Module, cost: Cost) -> Admission {
        Admission { cost, calls: vec![0; module.program.operators().len()] }
    }

    /// Counts a call, and tells whether the operator is to have code.
    #[inline]
    pub fn admits(
        &mut self,
        module: &Module,
        operator: OperatorId,
        spare_bytes: impl FnOnce() -> usize,
    ) -> bool {
        let (calls, size) = (&mut self.calls[operator], module.size(operator));
        if *calls < REFUSED {
            *calls += 1;
            if size <= self.cost.free || *calls > size.saturating_mul(self.cost.calls) {
                let is_allowed = self.cost.allows(module, operator, spare_bytes());
                *calls = if is_allowed { ADMITTED } else { REFUSED };
            }
        }
        *calls == ADMITTED
    }

    #[cfg(native)]
    pub fn decide(&mut self, operator: OperatorId, is_admitted: bool) {
        self.calls[operator] = if is_admitted { ADMITTED } else { REFUSED };
    }
}
