//! Instantiation, by the rules (A1) to (A7) of the paper's section IV-B.

use rustc_hash::FxHashSet;

use super::output::Output;
use super::{Data, Element, Item, Select, Template};
use crate::error::{Error, Limit, Result};
use crate::rules::Limits;
use crate::syntax::xml::check_characters;

/// What is still to do. Macros may recurse as deep as the data is, so this is a stack of our own.
enum Task<'a, C> {
    Items(&'a [Item], C),
    Rounds(&'a [Item], std::vec::IntoIter<C>),
    EndElement,
    EndCall(usize, C),
}

impl Template {
    /// The instance for some data, which is well-formed XML.
    ///
    /// # Errors
    ///
    /// If a `select` fails or gives what XML cannot hold, a macro never ends, or a limit is
    /// reached.
    pub fn expand(&self, data: &mut impl Data, limits: &Limits) -> Result<String> {
        let (mut out, budget, memory) = (Output::default(), limits.start(), limits.memory());
        let mut tasks = vec![Task::Items(&self.root, data.root())];
        let (mut calls, mut waiting_rounds) = (FxHashSet::default(), 0);
        while let Some(task) = tasks.pop() {
            budget.poll()?;
            let held = (2 * tasks.len() + waiting_rounds) * size_of_val(&task);
            // The text is copied once more at the end.
            if 2 * out.bytes() + held > memory {
                return Err(Limit::Memory(memory).into());
            }
            let (item, context) = match task {
                Task::Items([first, rest @ ..], context) => {
                    tasks.push(Task::Items(rest, context.clone()));
                    (first, context)
                }
                Task::Items([], _) => continue,
                Task::Rounds(body, mut rounds) => {
                    if let Some(context) = rounds.next() {
                        waiting_rounds -= 1;
                        tasks.extend([Task::Rounds(body, rounds), Task::Items(body, context)]);
                    }
                    continue;
                }
                Task::EndElement => {
                    out.end();
                    continue;
                }
                Task::EndCall(number, context) => {
                    calls.remove(&(number, context));
                    continue;
                }
            };
            let mut text = |select: &Select| {
                let text = select.blame(data.text(&select.text, &context))?;
                select.blame(check_characters(&text).map(|()| text))
            };
            match item {
                Item::Text(text) => out.text(text),
                Item::Value(select) => out.text(&text(select)?),
                Item::Attribute(name, select) => out.attribute(name, &text(select)?),
                Item::Element(Element { name, attributes, children }) => {
                    out.start(name, attributes);
                    tasks.extend([Task::EndElement, Task::Items(children, context)]);
                }
                Item::Include(select) => {
                    if let Some(xml) = select.blame(data.element(&select.text, &context))? {
                        select
                            .blame(out.include(&xml).map_err(|error| error.message().to_owned()))?;
                    }
                }
                Item::If(select, body) => {
                    let holds = select.blame(data.holds(&select.text, &context))?;
                    tasks.extend(holds.then_some(Task::Items(body, context)));
                }
                Item::ForEach(select, body) => {
                    let rounds = select.blame(data.each(&select.text, &context))?;
                    waiting_rounds += rounds.len();
                    tasks.push(Task::Rounds(body, rounds.into_iter()));
                }
                Item::Call(number, span) if !calls.insert((*number, context.clone())) => {
                    let name = &self.macros[*number].name;
                    let message = format!(
                        "the recursion of the macro `{name}` is endless: it calls itself with the \
                     same context"
                    );
                    return Err(Error::new(message).at(span.clone()));
                }
                Item::Call(number, _) => tasks.extend([
                    Task::EndCall(*number, context.clone()),
                    Task::Items(self.body(*number), context),
                ]),
            }
        }
        Ok(out.finish())
    }
}
