//! A subject into the heap, one node at a time, and its normal form out again.
#![allow(unsafe_code)]

use rustc_hash::FxHashMap;

use super::machine::{Live, Machine};
use super::native_frames::NativeFrames;
use crate::compile::ir::FunctionId;
use crate::compile::value::{Shape, State, Value, state};
use crate::error::Result;
use crate::program::Control;
use crate::term::{NodeId, Symbol, Term, TermBuilder};

/// A result with more nodes takes the builder's arrays with it. A smaller one is copied out of them.
const SMALL_TERM: usize = 4096;

/// The room for copying a value out, which is kept because small terms come in numbers.
#[derive(Default)]
pub(super) struct Extraction {
    builder: TermBuilder,
    /// Each node on the path has its children so far at the end of `done`, from this place on.
    path: Vec<(Value, usize)>,
    done: Vec<NodeId>,
    /// Immediates and statics have no word to leave a mark in. Constants are looked up by state.
    unmarked: FxHashMap<Value, NodeId>,
    constants: Vec<Option<NodeId>>,
    constants_met: Vec<State>,
}

impl Extraction {
    fn finish(&mut self) -> Term {
        if self.builder.len() > SMALL_TERM {
            return std::mem::take(self).builder.finish_last();
        }
        let term = self.builder.copy_of_all();
        self.builder.clear();
        self.done.clear();
        self.unmarked.clear();
        self.constants_met.drain(..).for_each(|state| self.constants[usize::from(state)] = None);
        term
    }
}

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
        // In a tree every use is the last.
        let mut uses = vec![0_u32; if term.is_tree() { 0 } else { term.nodes().len() }];
        let children = term.nodes().take(uses.len()).flat_map(|node| node.child_ids());
        children.for_each(|child| uses[child.index()] += 1);
        let mut arguments = std::mem::take(&mut self.arguments);
        let suspensions = self.module.program.suspensions(term);
        for node in term.nodes() {
            arguments.clear();
            for child in node.child_ids().iter().map(|child| child.index()) {
                arguments.push(self.results[child]);
                match uses.get_mut(child) {
                    Some(left @ 2..) => *left -= 1,
                    _ => self.results[child] = Value::ZERO,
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
                _ if self.module.lazy.is_some() => unsafe {
                    self.suspend(&node.head(), defined, &arguments)?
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
        self.arguments = arguments;
        let mut result =
            match self.module.lazy.as_ref().map(|lazy| (lazy.normalize, lazy.has_turns)) {
                Some((normalize, has_turns)) => {
                    self.normalize_last(normalize, has_turns, &mut call)?
                }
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
    unsafe fn extract(&mut self, root: Value) -> Term {
        let Extraction { builder, path, done, unmarked, constants, constants_met } =
            &mut *self.extraction;
        let (live, layout, heap) =
            (Live(&self.module, &self.heap), &self.module.layout, &self.heap);
        let has_mark = |v| heap.shape(v) != Shape::Immediate && !heap.is_static(v);
        constants.resize(usize::from(layout.state_count()), None);
        path.push((root, 0));
        'nodes: while let Some(&(value, first)) = path.last() {
            // SAFETY: what is under a live value is live. An object is read whole only until it is
            // marked, and it cannot be met again in between, as no term contains itself.
            unsafe {
                for &child in &live.children(value)[done.len() - first..] {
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
                let copy = match layout.symbol(value.state()) {
                    Some(symbol) => builder.apply(symbol, &done[first..]),
                    None => builder.add(live.head_of(value), &done[first..]),
                };
                if has_mark(value) {
                    value.object().write(Value::new(state::MOVED, copy.index() as u64));
                } else if value.payload() == 0 {
                    constants[usize::from(value.state())] = Some(copy);
                    constants_met.push(value.state());
                } else {
                    unmarked.insert(value, copy);
                }
                done.truncate(first);
                done.push(copy);
                path.pop();
            }
        }
        self.extraction.finish()
    }
}
