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
use crate::rules::{Budget, Limits};
use crate::syntax::text::excerpt;
use crate::syntax::xml::{Event, Namespaces, Reader, is_blank};

/// The most alternatives that a message lists.
const MOST_LISTED: usize = 12;

/// Whether a well-formed document meets a [`Schema`].
#[derive(Clone, Debug)]
#[must_use]
pub enum Validity {
    /// It could be an instance of the template.
    Valid,
    /// The first place where it goes wrong, what was found, and what could have stood there.
    Invalid(Error),
}

impl Schema {
    /// Reads a document, which messages call `name`, and judges it. It holds only the open elements
    /// and one text.
    ///
    /// # Errors
    ///
    /// If the document cannot be read or is not well-formed up to there, or if it meets the limit on
    /// time or is interrupted.
    pub fn validate(&self, name: &str, mut source: impl Read, limits: &Limits) -> Result<Validity> {
        let mut automaton = Automaton::new(self.program.clone());
        let tag = |atom: &Atom| {
            if let Atom::List { pattern, .. } = atom { self.tags.get(pattern) } else { None }
        };
        let start = automaton.begin(vec![self.program.entry]);
        let validator = Validator {
            file: name,
            reader: Reader::new(name, &mut source, &self.dtds),
            scope: Namespaces::default(),
            tags: self.program.atoms.iter().map(tag).collect(),
            characters: Characters::new(&self.program, &mut automaton),
            starts: FxHashMap::default(),
            current: Open { progress: automaton.keep(start), is_free: false },
            automaton,
            outer: Vec::new(),
        };
        validator.run(&limits.start())
    }
}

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

struct Validator<'a> {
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
}

impl Characters {
    fn new(program: &Nfa, automaton: &mut Automaton) -> Characters {
        let any = program.tests().find(|test| matches!(test.1, Test::Kind(_))).map(|test| test.0);
        let known = FxHashMap::from_iter(program.tests().filter_map(|(id, test)| {
            let Test::Exactly(_, text) = test else { return None };
            Some((text.chars().next()?, automaton.state_of(any.into_iter().chain([id]).collect())))
        }));
        let other = automaton.state_of(Vec::from_iter(any));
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
    fn run(mut self, budget: &Budget) -> Result<Validity> {
        let mut events = 0_usize;
        loop {
            budget.poll_after(events)?;
            events = events.wrapping_add(1);
            let verdict = match self.reader.next_in(&mut self.scope)? {
                Event::Start => self.start(),
                Event::End => self.end(),
                Event::Text => {
                    let taken = self.characters.take(
                        &mut self.automaton,
                        &mut self.current,
                        self.reader.text(),
                    );
                    taken.map_err(|at| self.wrong_text(at))
                }
                Event::Markup => Ok(()),
                Event::Finish => return Ok(Validity::Valid),
            };
            if let Err(violation) = verdict {
                return Ok(Validity::Invalid(violation));
            }
        }
    }

    /// The error for the character that has so many bytes before it.
    #[cold]
    fn wrong_text(&mut self, bytes: usize) -> Error {
        let (text, place) = (self.reader.text().to_owned(), self.reader.place());
        let mut progress = self.automaton.resume(&self.current.progress);
        for c in text[..bytes].chars() {
            progress = self.automaton.step(progress, self.characters.state(c));
        }
        self.current.progress = self.automaton.keep(progress);
        let rest = if bytes == 0 { text.trim_start() } else { &text[bytes..] };
        let passed = &text.as_bytes()[..text.len() - rest.len()];
        let (found, place) =
            (format!("the text {:?}", excerpt(rest)), Locator::after(place, passed));
        Error::new(self.unexpected(&found)).at(Source::place(self.file, place))
    }

    fn start(&mut self) -> Result<()> {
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
                Some((tag, fault)) => fault.describe(self.reader.name(), tag),
                None => self.unexpected(&element(self.reader.name(), name.namespace.unwrap_or(""))),
            };
            return Err(self.reader.error(message));
        }
        if self.starts.len() > 1 << 12 {
            self.starts.clear();
        }
        let progress = self.starts.entry(atoms).or_insert_with_key(|atoms| {
            let start = self.automaton.begin_lists(atoms.iter().copied());
            self.automaton.keep(start)
        });
        let inner = Open { progress: progress.clone(), is_free };
        self.outer.push(std::mem::replace(&mut self.current, inner));
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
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

    fn check_attributes(&self, tag: &'a Tag) -> Result<(), Fault<'_>> {
        let key = |name| Key::new(self.scope.of_name(name, true), name);
        let given = self.reader.attributes().filter(|own| Namespaces::declared_by(own.0).is_none());
        for (name, value) in given.clone() {
            let key = key(name);
            let rule = tag.attributes.iter().find(|rule| rule.name.key() == key);
            if let Some(wanted) = &rule.ok_or(Fault::Extra(name))?.value
                && wanted != value
            {
                return Err(Fault::Value { name, value, wanted });
            }
        }
        let mut required = tag.attributes.iter().filter(|rule| rule.is_required);
        let missing = required.find(|rule| given.clone().all(|own| key(own.0) != rule.name.key()));
        missing.map_or(Ok(()), |rule| Err(Fault::Missing(&rule.name.written)))
    }

    #[cold]
    fn unexpected(&mut self, found: &str) -> String {
        let progress = self.automaton.resume(&self.current.progress);
        let program = &self.automaton.program;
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

/// What is wrong with a start tag's attributes. Most are never described, as another tag fits.
enum Fault<'a> {
    Extra(&'a str),
    Value { name: &'a str, value: &'a str, wanted: &'a str },
    Missing(&'a str),
}

impl Fault<'_> {
    fn describe(self, element: &str, tag: &Tag) -> String {
        match self {
            Fault::Missing(name) => format!("found <{element}> without the attribute `{name}`"),
            Fault::Value { name, value, wanted } => {
                let value = excerpt(value);
                format!("found {name}={value:?} in <{element}>, expected {name}={wanted:?}")
            }
            Fault::Extra(name) => {
                let names: Vec<_> =
                    tag.attributes.iter().map(|rule| format!("`{}`", rule.name.written)).collect();
                let expected = if names.is_empty() { "none" } else { &names.join(" or ") };
                format!("found the attribute `{name}` in <{element}>, expected {expected}")
            }
        }
    }
}

fn element(name: &str, namespace: &str) -> String {
    if namespace.is_empty() { format!("<{name}>") } else { format!("<{name}> in {namespace}") }
}
