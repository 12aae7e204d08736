//! Whether a thread can still succeed, as far as the nodes' states tell.
//!
//! Without pipes and redefined variables they tell exactly, so a run that asks before each choice
//! never has to take one back. Each answer is worked out once.

use rustc_hash::FxHashMap;

use super::NodeId;
use super::automaton::Automaton;
use super::nfa::{Instruction, Thread};

/// A sequence of nodes that patterns are run over.
pub(super) struct Stream {
    pub nodes: Vec<NodeId>,
    answers: FxHashMap<Question, bool>,
}

/// A thread, a position and the node there, which a scan may replace as it goes.
type Question = (Thread, usize, Option<NodeId>);

impl Stream {
    pub fn new(nodes: Vec<NodeId>) -> Stream {
        Stream { nodes, answers: FxHashMap::default() }
    }

    pub fn bytes(&self) -> usize {
        self.answers.capacity() * size_of::<(Question, bool)>()
    }

    pub fn is_viable(&mut self, automaton: &Automaton, mut thread: Thread, mut at: usize) -> bool {
        let program = &*automaton.program;
        // The choices on the way here, each with its second branch until that has been tried.
        let mut choices: Vec<(Question, Option<Thread>)> = Vec::new();
        loop {
            let next = match *program.at(thread) {
                Instruction::Accept(_) => break,
                Instruction::Take(atom, next) => {
                    at += 1;
                    self.nodes
                        .get(at - 1)
                        .filter(|&&node| automaton.matches(node, atom))
                        .map(|_| thread.after_taking(next))
                }
                Instruction::End(next) => (at == self.nodes.len()).then(|| thread.to(next)),
                Instruction::Scan(_, _, next) => {
                    let is_idle = std::mem::replace(&mut at, self.nodes.len()) == self.nodes.len();
                    Some(if is_idle { thread.to(next) } else { thread.after_taking(next) })
                }
                // One answer serves a whole choice, however many arms it has.
                Instruction::Split(first, second)
                    if program.is_chained[thread.at as usize]
                        && let Some((_, untried)) = choices.last_mut() =>
                {
                    *untried = Some(thread.to(second));
                    Some(thread.to(first))
                }
                Instruction::Split(first, second) => {
                    let key = (thread, at, self.nodes.get(at).copied());
                    match self.answers.get(&key) {
                        Some(true) => break,
                        Some(false) => None,
                        None => {
                            choices.push((key, Some(thread.to(second))));
                            Some(thread.to(first))
                        }
                    }
                }
                _ => program.pass(thread),
            };
            (thread, at) = match next {
                Some(next) => (next, at),
                None => loop {
                    let Some((key, second)) = choices.last_mut() else { return false };
                    if let Some(second) = second.take() {
                        break (second, key.1);
                    }
                    self.answers.insert(*key, false);
                    choices.pop();
                },
            };
        }
        self.answers.extend(choices.into_iter().map(|(key, _)| (key, true)));
        true
    }
}
