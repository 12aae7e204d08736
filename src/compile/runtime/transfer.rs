//! A subject into the heap, one node at a time, and its normal form out again.
#![allow(unsafe_code)]

use rustc_hash::FxHashMap;

use super::machine::Machine;
use super::native_frames::NativeFrames;
use crate::compile::ir::FunctionId;
use crate::compile::value::{Shape, Value, state};
use crate::error::Result;
use crate::program::Control;
use crate::term::{NodeId, Symbol, Term, TermBuilder};

impl Machine {
    /// The normal form of a term, children first. `call` rewrites a defined symbol's node.
    ///
    /// # Safety
    ///
    /// Given live arguments, `call` returns a live value and keeps the machine's roots live.
    pub unsafe fn normalize(
        &mut self,
        term: &Term,
        mut call: impl FnMut(&mut Machine, FunctionId, &[Value]) -> Result<Value>,
    ) -> Result<Term> {
        let mut uses = vec![0_u32; term.nodes().len()];
        term.nodes().flat_map(|node| node.child_ids()).for_each(|child| uses[child.index()] += 1);
        let (module, mut arguments) = (self.module.clone(), Vec::new());
        let suspensions = self.module.program.suspensions(term);
        for node in term.nodes() {
            arguments.clear();
            for child in node.child_ids().iter().map(|child| child.index()) {
                arguments.push(self.results[child]);
                uses[child] -= 1;
                if uses[child] == 0 {
                    self.results[child] = Value::ZERO;
                }
            }
            // SAFETY: between calls, only the arguments are held outside the machine.
            unsafe { self.make_room(0, &mut arguments, NativeFrames::NONE)? };
            self.check_running()?;
            let defined = node.symbol().and_then(|symbol| self.module.program.defined(symbol));
            let result = match defined {
                _ if let Some(&Some(control)) = suspensions.get(node.id().index()) => {
                    // SAFETY: the arguments are the values of its children.
                    let written = unsafe { self.build(&node.head(), &arguments)? };
                    call(self, self.module.program.control(control), &[written])?
                }
                // SAFETY: the arguments are its children's values.
                _ if let Some(lazy) = &module.lazy => unsafe {
                    self.suspend(lazy, &node.head(), &arguments)?
                },
                Some(function) if self.module.program.operator(function).flexible.is_some() => {
                    // SAFETY: the arguments are the normal forms of its children.
                    let sequence = unsafe {
                        self.build(&Symbol::sequence(arguments.len()).into(), &arguments)?
                    };
                    call(self, function, &[sequence])?
                }
                Some(function) => call(self, function, &arguments)?,
                // SAFETY: the arguments are the normal forms of its children.
                None => unsafe { self.build(&node.head(), &arguments)? },
            };
            self.results.push(result);
        }
        let mut result = match &module.lazy {
            Some(lazy) => self.normalize_last(lazy, &mut call)?,
            None => self.results[term.root().id().index()],
        };
        if let [.., Some(_)] = suspensions[..] {
            result = call(self, self.module.program.control(Control::Force), &[result])?;
        }
        if self.module.has_hidden_nodes() {
            return Ok(Term::from_tree(&self.live(), result));
        }
        // SAFETY: the last result is live, and the heap is cleared before it is used again.
        Ok(unsafe { self.extract(result) })
    }

    /// Copies a value out, shared as it is in the heap.
    ///
    /// # Safety
    ///
    /// The value is live. No value is used afterwards: copied objects are overwritten.
    unsafe fn extract(&self, root: Value) -> Term {
        let mut builder = TermBuilder::new();
        // Immediates and statics have no word to leave a mark in.
        let mut unmarked: FxHashMap<Value, NodeId> = FxHashMap::default();
        let mut constants = vec![None; usize::from(self.module.layout.state_count())];
        let has_mark = |v| self.heap.shape(v) != Shape::Immediate && !self.heap.is_static(v);
        // Each node on the path has its children so far at the end of `done`.
        let (mut path, mut done) = (vec![(root, 0)], Vec::<NodeId>::new());
        'nodes: while let Some(&(value, first)) = path.last() {
            // SAFETY: what is under a live value is live. An object is read whole only until it is
            // marked, and it cannot be met again in between, as no term contains itself.
            unsafe {
                for &child in &self.live().children(value)[done.len() - first..] {
                    let copy = if has_mark(child) {
                        let mark = child.field(0);
                        (mark.state() == state::MOVED).then(|| NodeId::new(mark.payload()))
                    } else if child.payload() == 0 {
                        constants[usize::from(child.state())]
                    } else {
                        unmarked.get(&child).copied()
                    };
                    let Some(copy) = copy else {
                        path.push((child, done.len()));
                        continue 'nodes;
                    };
                    done.push(copy);
                }
                let copy = match self.module.layout.symbol(value.state()) {
                    Some(symbol) => builder.apply(symbol, &done[first..]),
                    None => builder.add(self.live().head_of(value), &done[first..]),
                };
                if has_mark(value) {
                    value.object().write(Value::new(state::MOVED, copy.index() as u64));
                } else if value.payload() == 0 {
                    constants[usize::from(value.state())] = Some(copy);
                } else {
                    unmarked.insert(value, copy);
                }
                done.truncate(first);
                done.push(copy);
                path.pop();
            }
        }
        builder.finish_last()
    }
}
