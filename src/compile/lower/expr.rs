//! The values that one function can compute. Equal expressions are one, whichever rule or condition
//! they come from, and so are computed once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::compile::ir::{FunctionId, Operand, Register};
use crate::compile::layout::ConstructorId;
use crate::compile::postorder::postorder;
use crate::compile::value::Value;
use crate::term::Symbol;

/// An expression's number is its register. Operands have lower numbers than their users.
pub type ExprId = Register;
pub type ExprIds = SmallVec<[ExprId; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Expr {
    Argument(usize),
    Constant(Value),
    Field(ExprId, u32),
    Build(ConstructorId, ExprIds),
    Call(FunctionId, ExprIds),
    Primitive(ExprIds),
}

impl Expr {
    pub fn operands(&self) -> &[ExprId] {
        match self {
            Expr::Argument(_) | Expr::Constant(_) => &[],
            Expr::Field(of, _) => std::slice::from_ref(of),
            Expr::Build(_, operands) | Expr::Call(_, operands) | Expr::Primitive(operands) => {
                operands
            }
        }
    }

    pub fn operands_mut(&mut self) -> &mut [ExprId] {
        match self {
            Expr::Argument(_) | Expr::Constant(_) => &mut [],
            Expr::Field(of, _) => std::slice::from_mut(of),
            Expr::Build(_, operands) | Expr::Call(_, operands) | Expr::Primitive(operands) => {
                operands
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Exprs {
    all: IndexSet<Expr, FxBuildHasher>,
    /// Whether computing each one from nothing takes a call.
    calls: Vec<bool>,
    /// The leaves that the function looks for.
    pub words: IndexSet<ExprId, FxBuildHasher>,
    /// If anything is lazy, the symbol and the arguments of each node that is built.
    pub nodes: FxHashMap<ExprId, (Symbol, ExprIds)>,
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
        let below = expr.operands().iter().any(|&operand| self.takes_a_call(operand));
        let takes_a_call = below || matches!(expr, Expr::Call(..));
        let (id, is_new) = self.all.insert_full(expr);
        self.calls.extend(is_new.then_some(takes_a_call));
        id as ExprId
    }

    pub fn get(&self, id: ExprId) -> &Expr {
        &self.all[id as usize]
    }

    /// In the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = &Expr> {
        self.all.iter()
    }

    /// The levels of the deepest.
    pub fn depth(&self) -> usize {
        let mut depths: Vec<usize> = Vec::new();
        for expr in self.iter() {
            depths.push(
                1 + expr.operands().iter().map(|&id| depths[id as usize]).fold(0, usize::max),
            );
        }
        depths.into_iter().fold(0, usize::max)
    }

    /// Adds an expression of another function's, down to the parts that are `replaced`.
    pub fn copy(
        &mut self,
        from: &Exprs,
        root: ExprId,
        replaced: impl Fn(ExprId) -> Option<ExprId>,
    ) -> ExprId {
        let mut copies: FxHashMap<ExprId, ExprId> = FxHashMap::default();
        for id in from.needed(&[root], |id| replaced(id).is_none()) {
            let new = |id: &ExprId| replaced(*id).unwrap_or_else(|| copies[id]);
            let mut expr = from.get(id).clone();
            expr.operands_mut().iter_mut().for_each(|operand| *operand = new(operand));
            let copy = match expr {
                Expr::Field(of, index)
                    if let Expr::Build(_, words) = self.get(of)
                        && let Some(&word) = words.get(index as usize) =>
                {
                    word
                }
                _ => self.add(expr),
            };
            copies.insert(id, copy);
        }
        replaced(root).unwrap_or_else(|| copies[&root])
    }

    /// The same, with these for that function's arguments.
    pub fn substitute(&mut self, from: &Exprs, root: ExprId, arguments: &[ExprId]) -> ExprId {
        self.copy(from, root, |id| arguments.get(id as usize).copied())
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

    /// What `roots` need, leftmost-innermost, down to the expressions that are not wanted.
    pub fn needed(&self, roots: &[ExprId], is_wanted: impl Fn(ExprId) -> bool) -> Vec<ExprId> {
        let operands = |id| is_wanted(id).then(|| self.get(id).operands().iter().copied());
        postorder(roots.iter().copied(), operands)
    }
}
