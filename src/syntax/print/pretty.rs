//! Writing a term over several lines: what does not fit on one has a line for each child.

use super::flat::{CHUNK, Flat, Gap, Rest};
use crate::term::Subterm;

const WIDTH: usize = 80;
const STEP: usize = 2;
/// Indentation stops here, which keeps the text of a deep term linear in its size.
const DEEPEST: usize = 40;

enum Task<'a> {
    Node {
        node: Subterm<'a>,
        indent: usize,
        is_bracketed: bool,
    },
    /// The end of a line, and the indentation of the next.
    Break(Gap, usize),
    Close(&'static str),
}

/// Appends a term to `out`, and calls `full` whenever that holds a chunk.
pub(super) fn write<E>(
    flat: &mut Flat,
    root: Subterm<'_>,
    out: &mut Vec<u8>,
    mut full: impl FnMut(&mut Vec<u8>) -> Result<(), E>,
) -> Result<(), E> {
    let mut tasks = vec![Task::Node { node: root, indent: 0, is_bracketed: false }];
    let mut column = 0;
    while let Some(task) = tasks.pop() {
        if out.len() >= CHUNK {
            full(out)?;
        }
        let start = out.len();
        match task {
            Task::Close(mark) => out.extend_from_slice(mark.as_bytes()),
            Task::Break(gap, indent) => {
                gap.write(out);
                out.push(b'\n');
                out.resize(out.len() + indent, b' ');
                column = indent;
                continue;
            }
            Task::Node { node, indent, is_bracketed: true } => {
                out.push(b'(');
                let indent = (indent + STEP).min(DEEPEST);
                tasks.extend([Task::Close(")"), Task::Node { node, indent, is_bracketed: false }]);
            }
            Task::Node { node, indent, is_bracketed: false } => {
                // A single child stays on its parent's line, so there is nothing to decide.
                let limit = start + WIDTH.saturating_sub(column);
                let fits = node.children().len() > 1
                    && flat.write(node, out, limit, |_| Err(())).is_ok()
                    && out.len() < limit;
                if !fits {
                    out.truncate(start);
                    split(flat, node, indent, out, &mut tasks);
                }
            }
        }
        column += out.len() - start;
    }
    Ok(())
}

/// Writes a node's opening, and plans a line for each of its children if it has several.
fn split<'a>(
    flat: &mut Flat,
    node: Subterm<'a>,
    indent: usize,
    out: &mut Vec<u8>,
    tasks: &mut Vec<Task<'a>>,
) {
    let start = out.len();
    let layout = flat.open(node, out);
    if layout.gap == Gap::Rest {
        return split_list(flat, node, (indent + 1).min(DEEPEST), tasks);
    }
    let is_call = (layout.closes || layout.ending.is_some()) && node.children().len() > 1;
    let is_named = out.len() > start + 1;
    let indent =
        if is_call { (indent + if is_named { STEP } else { 1 }).min(DEEPEST) } else { indent };
    tasks.extend(layout.closes.then_some(Task::Close(")")));
    tasks.extend(layout.ending.map(|ending| Task::Close(ending.text())));
    for (index, child) in node.children().enumerate().rev() {
        let is_bracketed = flat.is_bracketed(layout, node, index);
        tasks.push(Task::Node { node: child, indent, is_bracketed });
        if index > 0 {
            tasks.push(Task::Break(layout.gap, indent));
        } else if is_call && is_named {
            out.pop_if(|last| *last == b' ');
            tasks.push(Task::Break(Gap::Space, indent));
        }
    }
}

/// Plans a line for each item of a list in square brackets.
fn split_list<'a>(
    flat: &mut Flat,
    mut list: Subterm<'a>,
    indent: usize,
    tasks: &mut Vec<Task<'a>>,
) {
    let mut items = Vec::new();
    let end = loop {
        match flat.rest(list) {
            Rest::Items([item, rest]) => {
                items.push(item);
                list = rest;
            }
            Rest::Nothing => break "]",
            Rest::Other => {
                items.push(list);
                break "...]";
            }
        }
    };
    tasks.push(Task::Close(end));
    for node in items.into_iter().rev() {
        tasks.extend([
            Task::Node { node, indent, is_bracketed: false },
            Task::Break(Gap::Comma, indent),
        ]);
    }
    tasks.pop();
}
