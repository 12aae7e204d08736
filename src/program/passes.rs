//! What is worked out from a clause's steps once they are all there.

use super::Register;
use super::clause::{Action, Make, Operand, Step};

/// Decides which step takes each value's reference, so that nothing is held longer than it is
/// needed. Returns the registers that the right side takes from before it.
pub(super) fn pass_references(
    steps: &mut [Step],
    registers: usize,
    root: Option<Register>,
) -> Vec<Register> {
    let mut reads = vec![0; registers];
    steps.iter().flat_map(Step::reads).for_each(|register| reads[register] += 1);
    let holds = steps.iter().position(|step| matches!(step, Step::Holds));
    let (guard, right) = steps.split_at_mut(holds.unwrap_or(steps.len()));
    let (mut is_needed, mut result) = (vec![false; registers], None);
    for step in right.iter_mut().rev() {
        match step {
            Step::Return(register) => (is_needed[*register], result) = (true, Some(*register)),
            Step::Make(make) => {
                (is_needed[make.to], make.is_result) = (false, result == Some(make.to));
                for operand in make.operands.iter_mut().rev() {
                    operand.is_last = !std::mem::replace(&mut is_needed[operand.register], true);
                }
            }
            _ => {}
        }
    }
    // In a condition, a value is taken only by its one user, as nothing can fail between the two.
    let (mut is_made, mut is_taken) = (vec![false; registers], vec![false; registers]);
    let mut makes: Vec<&mut Make> = guard
        .iter_mut()
        .filter_map(|step| if let Step::Make(make) = step { Some(make) } else { None })
        .collect();
    for make in &mut makes {
        is_made[make.to] = !matches!(make.action, Action::Normalize) && Some(make.to) != root;
        for Operand { register, is_last } in &mut make.operands {
            *is_last = is_made[*register] && reads[*register] == 1;
            is_taken[*register] = *is_last;
        }
    }
    makes.into_iter().for_each(|make| make.is_kept = !is_taken[make.to]);
    (0..registers).filter(|&register| is_needed[register]).collect()
}

/// The steps without the tests before the pattern's first choice, and the places then not needed.
pub(super) fn residue(steps: &[Step], registers: usize, variables: &[Register]) -> Vec<Step> {
    let settled =
        steps.iter().take_while(|s| !s.ends_pattern() && !matches!(s, Step::Choose { .. })).count();
    let mut is_read = vec![false; registers];
    variables.iter().for_each(|&register| is_read[register] = true);
    // For each step, how many of those from there on are kept.
    let (mut kept, mut remaining) = (Vec::new(), vec![0; steps.len()]);
    for (index, step) in steps.iter().enumerate().rev() {
        let is_needed = match *step {
            Step::Test { .. } => index >= settled,
            Step::Bind { to, .. } | Step::Move { to, .. } => is_read[to],
            _ => true,
        };
        if is_needed {
            step.reads().into_iter().for_each(|register| is_read[register] = true);
            kept.push(step.clone());
        }
        remaining[index] = kept.len();
    }
    kept.reverse();
    for step in &mut kept {
        if let Step::Choose { otherwise: target } | Step::Jump(target) = step {
            *target = steps.len() + remaining[0] - remaining[*target];
        }
    }
    kept
}
