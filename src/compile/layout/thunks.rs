//! The states of lazy code, in which one comparison tells how far a value is evaluated.
//!
//! | states | values |
//! | --- | --- |
//! | below `first_node` | leaves, and foreign nodes that are normal |
//! | two for each symbol | its nodes; the second marks a reference to one that is known to be normal |
//! | [`Layout::unfinished`] | a foreign node with a hole: the child that goes there, the node, the word, and what is left of it then |
//! | `first_thunk` | in a thunk's first word: it has no value yet |
//! | the rest | thunks: a word for the value, and then the arguments of a function |

use super::states::{Constructor, ConstructorId, Layout};
use crate::compile::value::{Shape, State, Value};
use crate::program::Program;
use crate::term::Symbol;

impl Layout {
    /// It has no thunks yet.
    pub fn lazy(program: &Program) -> Layout {
        let mut layout = Layout::empty();
        for has_arguments in [false, true] {
            layout.first_node = layout.state_count();
            for symbol in program.operators().map(|operator| operator.symbol) {
                if (symbol.arity() > 0) == has_arguments && layout.has_room() {
                    let states = layout.add_states(symbol, 1 + usize::from(has_arguments));
                    layout.constructors.push(Constructor::Fixed(states.start));
                }
            }
        }
        // A built-in may look at its head, to see that it is no literal.
        layout.shapes.extend([Shape::Fields(4), Shape::Immediate]);
        layout.symbols.extend([Some(Symbol::new("unfinished", 4)), None]);
        layout.first_thunk = layout.state_count() - 1;
        layout.finish()
    }

    pub fn is_lazy(&self) -> bool {
        self.first_thunk < State::MAX
    }

    /// Whether everything so far has been given a state.
    pub fn has_room(&self) -> bool {
        self.state_count() < State::MAX - 4
    }

    pub fn add_thunk(&mut self, arguments: usize) -> ConstructorId {
        self.constructors.push(Constructor::Fixed(self.state_count()));
        if self.has_room() {
            self.shapes.push(Shape::Fields(arguments as u32 + 1));
            self.symbols.push(None);
        }
        self.constructors.len() - 1
    }

    pub fn unfinished(&self) -> State {
        self.first_thunk - 1
    }

    pub fn is_thunk(&self, value: Value) -> bool {
        value.state() >= self.first_thunk
    }

    /// The state of a reference to a node that is normal.
    pub fn marked(&self, state: State) -> State {
        state + State::from(state >= self.first_node)
    }

    pub fn is_normal(&self, value: Value) -> bool {
        let is_marked = |offset: State| offset % 2 == 1 && !self.is_thunk(value);
        value.state().checked_sub(self.first_node).is_none_or(is_marked)
    }
}
