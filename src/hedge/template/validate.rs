//! The hedge automaton over a document's events. An element starts only the list patterns that its
//! parent could use next, so the first event that leaves none is where the fault is.

use std::io::Read;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::name::Key;
use super::schema::{Schema, Tag};
use crate::error::{Error, Locator, Result, Source};
use crate::hedge::automaton::{Automaton, Kept, State};
use crate::hedge::nfa::{Atom, AtomId, Nfa};
use crate::hedge::node_test::Test;
use crate::rules::Budget;
use crate::syntax::text::excerpt;
use crate::syntax::xml::{Event, Namespaces, Reader, is_blank};

/// The most alternatives that a message lists.
const MOST_LISTED: usize = 12;

struct Open {
    progress: Kept,
    /// Whether it, or an element around it, could be what `xtl:include` gave.
    is_free: bool,
}

/// The states of the characters that the template has, and of any other.
struct Characters {
    ascii: [State; 128],
    known: FxHashMap<char, State>,
    other: State,
}

pub(super) struct Validator<'a> {
    schema: &'a Schema,
    file: &'a str,
    reader: Reader<&'a mut dyn Read>,
    scope: Namespaces,
    automaton: Automaton,
    /// By atom.
    tags: Vec<Option<&'a Tag>>,
    characters: Characters,
    /// The progress at the start of an element that these atoms may match.
    starts: FxHashMap<SmallVec<[AtomId; 4]>, Kept>,
    current: Open,
    outer: Vec<Open>,
    /// The text since the last tag, if comments divide it, and where it starts.
    text: String,
    text_place: (usize, usize),
}

impl Characters {
    fn new(known: FxHashMap<char, State>, other: State) -> Characters {
        let ascii =
            std::array::from_fn(|code| *known.get(&char::from(code as u8)).unwrap_or(&other));
        Characters { ascii, known, other }
    }

    #[inline]
    fn state(&self, c: char) -> State {
        *self.ascii.get(c as usize).or_else(|| self.known.get(&c)).unwrap_or(&self.other)
    }

    /// Moves an element on over a text, or gives the byte that it cannot take.
    #[inline]
    fn take(&self, automaton: &mut Automaton, open: &mut Open, text: &str) -> Result<(), usize> {
        if is_blank(text) {
            return Ok(());
        }
        // In `xtl:text`, one character after another leaves the progress as it is.
        let (mut progress, mut idle) = (automaton.resume(&open.progress), None);
        for (at, c) in text.char_indices() {
            let state = self.state(c);
            if idle != Some(state) {
                let before = (automaton.generation, progress);
                progress = automaton.step(progress, state);
                idle = (before == (automaton.generation, progress)).then_some(state);
                if progress == Automaton::STUCK && !open.is_free {
                    return Err(at);
                }
            }
        }
        open.progress = automaton.keep(progress);
        Ok(())
    }
}

impl<'a> Validator<'a> {
    pub fn new(schema: &'a Schema, file: &'a str, source: &'a mut dyn Read) -> Validator<'a> {
        let (mut automaton, atoms) =
            (Automaton::new(schema.program.clone()), &schema.program.atoms);
        let any = (0..)
            .zip(atoms)
            .find(|atom| matches!(atom.1, Atom::Test(Test::Kind(_))))
            .map(|atom| atom.0);
        let characters = (0..).zip(atoms).filter_map(|(id, atom)| {
            let Atom::Test(Test::Exactly(_, text)) = atom else { return None };
            Some((text.chars().next()?, automaton.state_of(any.into_iter().chain([id]).collect())))
        });
        let tag = |atom: &Atom| {
            if let Atom::List { pattern, .. } = atom { schema.tags.get(pattern) } else { None }
        };
        let known = characters.collect();
        let characters = Characters::new(known, automaton.state_of(Vec::from_iter(any)));
        let start = automaton.begin(vec![schema.program.entry]);
        Validator {
            schema,
            file,
            reader: Reader::new(file, source),
            scope: Namespaces::default(),
            tags: atoms.iter().map(tag).collect(),
            characters,
            starts: FxHashMap::default(),
            current: Open { progress: automaton.keep(start), is_free: false },
            automaton,
            outer: Vec::new(),
            text: String::new(),
            text_place: (1, 1),
        }
    }

    pub fn run(mut self, budget: &Budget) -> Result<Option<Error>> {
        let mut events = 0_usize;
        loop {
            budget.poll_after(events)?;
            events = events.wrapping_add(1);
            let verdict = match self.reader.next()? {
                Event::Start => self.take_text().and_then(|()| self.start()),
                Event::End => self.take_text().and_then(|()| self.end()),
                Event::Text if self.text.is_empty() && !self.reader.is_before_markup() => {
                    self.take_whole_text()
                }
                Event::Text => {
                    if self.text.is_empty() {
                        self.text_place = self.reader.place();
                    }
                    self.text.push_str(self.reader.text());
                    Ok(())
                }
                Event::Markup => Ok(()),
                Event::Finish => return Ok(None),
            };
            if let Err(violation) = verdict {
                return Ok(Some(violation));
            }
        }
    }

    #[inline]
    fn take_whole_text(&mut self) -> Result<()> {
        let taken =
            self.characters.take(&mut self.automaton, &mut self.current, self.reader.text());
        taken.map_err(|at| {
            (self.text, self.text_place) = (self.reader.text().to_owned(), self.reader.place());
            self.wrong_text(at)
        })
    }

    #[inline]
    fn take_text(&mut self) -> Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let taken = self.characters.take(&mut self.automaton, &mut self.current, &self.text);
        taken.map(|()| self.text.clear()).map_err(|at| self.wrong_text(at))
    }

    /// The error for the character that has so many bytes before it.
    #[cold]
    fn wrong_text(&mut self, bytes: usize) -> Error {
        let mut progress = self.automaton.resume(&self.current.progress);
        for c in self.text[..bytes].chars() {
            progress = self.automaton.step(progress, self.characters.state(c));
        }
        self.current.progress = self.automaton.keep(progress);
        let rest = if bytes == 0 { self.text.trim_start() } else { &self.text[bytes..] };
        let passed = &self.text.as_bytes()[..self.text.len() - rest.len()];
        let (found, place) =
            (format!("the text {:?}", excerpt(rest)), Locator::after(self.text_place, passed));
        Error::new(self.unexpected(&found)).at(Source::place(self.file, place))
    }

    fn start(&mut self) -> Result<()> {
        self.scope.enter(self.reader.attributes());
        let name = Key::new(self.scope.of_name(self.reader.name(), false), self.reader.name());
        let (mut atoms, mut is_free, mut complaint) = (SmallVec::new(), self.current.is_free, None);
        for (atom, _) in self.automaton.takers(&self.current.progress) {
            is_free |= atom == Nfa::ANY;
            if let Some(tag) = self.tags[atom as usize].filter(|tag| tag.name.key() == name) {
                match self.check_attributes(tag) {
                    Ok(()) => atoms.push(atom),
                    Err(Fault::Extra(_)) if complaint.is_some() => {}
                    Err(fault) => complaint = Some((tag, fault)),
                }
            }
        }
        if atoms.is_empty() && !is_free {
            let message = match complaint {
                Some((tag, fault)) => self.describe(tag, fault),
                None => self.unexpected(&element(self.reader.name(), name.namespace.unwrap_or(""))),
            };
            return Err(self.reader.error(message));
        }
        if self.starts.len() > 1 << 12 {
            self.starts.clear();
        }
        let progress = self.starts.entry(atoms).or_insert_with_key(|atoms| {
            let entry = |&atom: &AtomId| {
                if let Atom::List { entry, .. } = self.schema.program.atoms[atom as usize] {
                    Some(entry)
                } else {
                    None
                }
            };
            let start = self.automaton.begin(atoms.iter().filter_map(entry).collect());
            self.automaton.keep(start)
        });
        self.outer.push(std::mem::replace(
            &mut self.current,
            Open { progress: progress.clone(), is_free },
        ));
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        self.scope.close();
        let inner = self.automaton.resume(&self.current.progress);
        let (state, parent) =
            (self.automaton.ending(inner).0, self.outer.pop().expect("the reader matches tags"));
        let before = self.automaton.resume(&parent.progress);
        let after = self.automaton.step(before, state);
        if after == Automaton::STUCK && !parent.is_free {
            let message = self.unexpected("the end of the element");
            return Err(self.reader.error(message));
        }
        self.current = Open { progress: self.automaton.keep(after), ..parent };
        Ok(())
    }

    fn check_attributes(&self, tag: &Tag) -> Result<(), Fault> {
        let given = || {
            let all = self
                .reader
                .attributes()
                .enumerate()
                .filter(|(_, (name, _))| Namespaces::declared_by(name).is_none());
            all.map(|(position, (name, value))| {
                (position, Key::new(self.scope.of_name(name, true), name), value)
            })
        };
        for (position, name, value) in given() {
            let rule = tag
                .attributes
                .iter()
                .position(|rule| rule.name.key() == name)
                .ok_or(Fault::Extra(position))?;
            if tag.attributes[rule].value.as_ref().is_some_and(|wanted| wanted != value) {
                return Err(Fault::Value(position, rule));
            }
        }
        let missing = tag
            .attributes
            .iter()
            .position(|rule| rule.is_required && !given().any(|own| own.1 == rule.name.key()));
        missing.map_or(Ok(()), |rule| Err(Fault::Missing(rule)))
    }

    fn describe(&self, tag: &Tag, fault: Fault) -> String {
        let (element, given) =
            (self.reader.name(), |position| self.reader.attribute(position).unwrap_or_default());
        match fault {
            Fault::Missing(rule) => format!(
                "found <{element}> without the attribute `{}`",
                tag.attributes[rule].name.written
            ),
            Fault::Value(position, rule) => {
                let ((name, value), wanted) =
                    (given(position), tag.attributes[rule].value.as_deref().unwrap_or(""));
                format!(
                    "found {name}={:?} in <{element}>, expected {name}={wanted:?}",
                    excerpt(value)
                )
            }
            Fault::Extra(position) => {
                let names: Vec<_> =
                    tag.attributes.iter().map(|rule| format!("`{}`", rule.name.written)).collect();
                let expected =
                    if names.is_empty() { "none".to_owned() } else { names.join(" or ") };
                format!(
                    "found the attribute `{}` in <{element}>, expected {expected}",
                    given(position).0
                )
            }
        }
    }

    #[cold]
    fn unexpected(&mut self, found: &str) -> String {
        let progress = self.automaton.resume(&self.current.progress);
        let program = &self.schema.program;
        let threads = self.automaton.takers(&self.current.progress).map(|(atom, next)| {
            match (&program.atoms[atom as usize], self.tags[atom as usize]) {
                (_, Some(tag)) => element(&tag.name.written, &tag.name.namespace),
                (Atom::Any, _) => "any element".to_owned(),
                (Atom::Test(Test::Exactly(_, first)), _) => {
                    format!("the text {:?}", first.clone() + &program.literal_at(next))
                }
                _ => "text".to_owned(),
            }
        });
        let mut expected: Vec<String> = threads.collect();
        expected.sort_unstable();
        expected.dedup();
        if expected.len() > MOST_LISTED {
            expected.splice(MOST_LISTED.., ["others".to_owned()]);
        }
        expected.extend(
            self.automaton.accepted(progress).next().map(|_| "the end of the element".to_owned()),
        );
        match expected.is_empty() {
            true => format!(
                "found {found}, but a macro that never ends leaves nothing that could stand here"
            ),
            false => format!("found {found}, expected {}", expected.join(" or ")),
        }
    }
}

/// By positions among the element's attributes, and among the tag's.
#[derive(Clone, Copy)]
enum Fault {
    Extra(usize),
    Value(usize, usize),
    Missing(usize),
}

fn element(name: &str, namespace: &str) -> String {
    if namespace.is_empty() { format!("<{name}>") } else { format!("<{name}> in {namespace}") }
}
