//! The values that one function can compute. Equal expressions are one, whichever rule or condition
//! they come from, and so are computed once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::compile::ir::{FunctionId, Operand, Register};
use crate::compile::layout::ConstructorId;
use crate::compile::value::Value;

/// An expression's number is its register. Operands have lower numbers than their users.
pub type ExprId = Register;
pub type ExprIds = SmallVec<[ExprId; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Expr {
    Argument(usize),
    Constant(Value),
    Field(ExprId, u32),
    Number(ExprId),
    Build(ConstructorId, ExprIds),
    Call(FunctionId, ExprIds),
    Primitive(ExprIds),
}

impl Expr {
    pub fn operands(&self) -> &[ExprId] {
        match self {
            Expr::Argument(_) | Expr::Constant(_) => &[],
            Expr::Field(of, _) | Expr::Number(of) => std::slice::from_ref(of),
            Expr::Build(_, operands) | Expr::Call(_, operands) | Expr::Primitive(operands) => {
                operands
            }
        }
    }
}

#[derive(Default)]
pub struct Exprs {
    all: Vec<Expr>,
    ids: FxHashMap<Expr, ExprId>,
    /// Whether computing each one from nothing takes a call.
    calls: Vec<bool>,
    /// The constants that fit a word and that the function looks for.
    pub words: IndexSet<ExprId, FxBuildHasher>,
}

impl Exprs {
    pub fn new(arity: usize) -> Exprs {
        let mut exprs = Exprs::default();
        for index in 0..arity {
            exprs.add(Expr::Argument(index));
        }
        exprs
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn add(&mut self, expr: Expr) -> ExprId {
        *self.ids.entry(expr).or_insert_with_key(|expr| {
            let below = expr.operands().iter().any(|&operand| self.calls[operand as usize]);
            self.calls.push(below || matches!(expr, Expr::Call(..)));
            self.all.push(expr.clone());
            (self.all.len() - 1) as ExprId
        })
    }

    pub fn get(&self, id: ExprId) -> &Expr {
        &self.all[id as usize]
    }

    pub fn constant(&self, id: ExprId) -> Option<Value> {
        if let Expr::Constant(value) = self.get(id) { Some(*value) } else { None }
    }

    pub fn operand(&self, id: ExprId) -> Operand {
        self.constant(id).map_or(Operand::Register(id), Operand::Constant)
    }

    pub fn takes_a_call(&self, id: ExprId) -> bool {
        self.calls[id as usize]
    }

    /// What `roots` need, leftmost-innermost. `enter` says whether an expression is still needed,
    /// and must say so at most once for each.
    pub fn postorder(
        &self,
        roots: &[ExprId],
        mut enter: impl FnMut(ExprId) -> bool,
    ) -> Vec<ExprId> {
        let mut order = Vec::new();
        let mut pending: Vec<_> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((id, entered)) = pending.pop() {
            if entered {
                order.push(id);
            } else if enter(id) {
                pending.push((id, true));
                pending.extend(self.get(id).operands().iter().rev().map(|&below| (below, false)));
            }
        }
        order
    }
}
