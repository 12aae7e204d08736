//! Getting a call's arguments into the first registers with few moves.

use rustc_hash::FxHashMap;

use super::instruction::{Instruction, Slot};

/// How far back a value's definition is looked for.
const REACH: usize = 16;

/// Appends moves that put `arguments` into registers 0, 1 and so on, all at once. Where an argument
/// was computed just before, in `run`, that instruction is made to write to the right place.
///
/// No other register is needed afterwards.
pub(super) fn place(run: &mut Vec<Instruction>, mut arguments: Vec<Slot>, scratch: Slot) {
    for index in 0..arguments.len().min(REACH) {
        redirect(run, &mut arguments, index);
    }
    let mut pending: FxHashMap<Slot, Slot> = (0..).zip(arguments).filter(|(a, b)| a != b).collect();
    let mut readers: FxHashMap<Slot, usize> = FxHashMap::default();
    pending.values().for_each(|&from| *readers.entry(from).or_default() += 1);
    let mut targets: Vec<Slot> = pending.keys().copied().collect();
    targets.sort_unstable();
    let mut ready: Vec<Slot> =
        targets.iter().copied().filter(|t| !readers.contains_key(t)).collect();
    while let Some(to) = ready.pop() {
        let Some(from) = pending.remove(&to) else { continue };
        run.push(Instruction::Move { to, from });
        let left = readers.entry(from).and_modify(|count| *count -= 1).or_default();
        ready.extend((*left == 0).then_some(from));
    }
    // What is left are cycles.
    for start in targets {
        if pending.contains_key(&start) {
            run.push(Instruction::Move { to: scratch, from: start });
        }
        let mut to = start;
        while let Some(from) = pending.remove(&to) {
            run.push(Instruction::Move { to, from: if from == start { scratch } else { from } });
            to = from;
        }
    }
}

fn redirect(run: &mut [Instruction], arguments: &mut [Slot], index: usize) {
    let (wanted, actual) = (index as Slot, arguments[index]);
    if arguments.contains(&wanted) || arguments.iter().filter(|&&a| a == actual).count() > 1 {
        return;
    }
    for instruction in run.iter_mut().rev().take(REACH) {
        let (written, read) = match instruction {
            Instruction::Field { to, of: read, .. }
            | Instruction::Build1 { to, word: read, .. } => {
                (Some(to), std::slice::from_ref(&*read))
            }
            Instruction::Build2 { to, words, .. } => (Some(to), &words[..]),
            Instruction::Restore { to, .. } | Instruction::Call { to, .. } => (Some(to), &[][..]),
            Instruction::Save { from, .. } => (None, std::slice::from_ref(&*from)),
            _ => return,
        };
        match written {
            Some(to) if *to == actual => {
                (*to, arguments[index]) = (wanted, wanted);
                return;
            }
            Some(to) if *to == wanted => return,
            _ if read.contains(&wanted) || read.contains(&actual) => return,
            _ => {}
        }
        if matches!(instruction, Instruction::Call { .. }) {
            return;
        }
    }
}
