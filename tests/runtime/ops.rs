// What `gen --host` would write for `f(?x:int) -> $neg(?x)`, apart from the fixed runtime.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    False,
    True,
    F,
    Neg,
}

static OPS: [(Op, &str, usize, bool); 4] = [
    (Op::False, "false", 0, false),
    (Op::True, "true", 0, false),
    (Op::F, "f", 1, false),
    (Op::Neg, "neg", 1, true),
];

pub trait Host {
    type Node: Copy;
    type Error;

    fn head(&self, node: Self::Node) -> Head<'_>;
    fn child(&self, node: Self::Node, index: usize) -> Self::Node;
    fn are_equal(&self, a: Self::Node, b: Self::Node) -> bool;
    fn build(&mut self, head: Head<'_>, children: &[Self::Node])
        -> Result<Self::Node, Self::Error>;
    fn has(&self, op: Op) -> bool;
    fn number(&self, node: Self::Node) -> Option<u32>;
}

impl<H: Host> Rules<'_, H> {
    fn builtin(&self, op: Op, a: &[V<H>]) -> Option<V<H>> {
        (op == Op::Neg).then(|| self.standard(Standard::Neg, a))?
    }

    fn rules(&self, op: Op, root: V<H>) -> Option<V<H>> {
        let [a] = self.of(root, op).filter(|_| op == Op::F)?;
        (self.is_int(a) && self.applies(0)).then(|| self.make(Op::Neg, &[a]))
    }
}

const OP_COUNT: usize = 4;

static FILTERS: [Option<&Filter>; OP_COUNT] =
    [None, None, Some(&Filter::new(&[0], &[(Some(0), &[Want::Int], &[])])), None];
