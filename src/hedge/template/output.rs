//! An instance as it is written, with the namespace declarations that its names need.

use super::name::Name;
use crate::error::Result;
use crate::syntax::xml::{Event, Namespaces, Reader, Writer, local_name, prefix};

const CHECKED: &str = "names were read from XML, and values are checked where they are selected";

/// An element can gain attributes until it ends, so those are put in their places last.
#[derive(Default)]
pub(super) struct Output {
    text: Vec<u8>,
    writer: Writer,
    open: Vec<OpenElement>,
    /// Where in the text each element's attributes belong, and where they are in `attributes`.
    insertions: Vec<(usize, std::ops::Range<usize>)>,
    attributes: Vec<u8>,
    scope: Namespaces,
}

struct OpenElement {
    attributes: Vec<(Name, String)>,
    /// After its name.
    position: usize,
}

impl Output {
    pub fn bytes(&self) -> usize {
        self.text.len() + self.attributes.len() + size_of_val(&self.insertions[..])
    }

    pub fn text(&mut self, text: &str) {
        self.writer.text(text, &mut self.text).expect(CHECKED);
    }

    pub fn start(&mut self, name: &Name, attributes: &[(Name, String)]) {
        self.scope.enter(attributes.iter().map(|(name, value)| (&*name.written, &**value)));
        self.writer.start(&name.written, &mut self.text).expect(CHECKED);
        self.open.push(OpenElement { attributes: attributes.to_vec(), position: self.text.len() });
        let prefixed = attributes.iter().map(|own| &own.0).filter(|own| !own.namespace.is_empty());
        [name].into_iter().chain(prefixed).for_each(|name| self.declare(name));
    }

    fn innermost(&mut self) -> &mut OpenElement {
        self.open.last_mut().expect("a template's root is an element")
    }

    /// Sees that a name's prefix means here what it did where it was written.
    fn declare(&mut self, name: &Name) {
        if let Some(written) = self.scope.require(&name.written, &name.namespace) {
            let declaration = Name { written, namespace: String::new() };
            self.innermost().attributes.push((declaration, name.namespace.clone()));
        }
    }

    pub fn attribute(&mut self, name: &Name, value: &str) {
        if let Some(old) =
            self.innermost().attributes.iter_mut().find(|old| old.0.key() == name.key())
        {
            return value.clone_into(&mut old.1);
        }
        let mut name = name.clone();
        if !name.namespace.is_empty() {
            // The element and what it holds so far may use the prefix for something else.
            while let Some(known) = self.scope.resolve(prefix(&name.written))
                && known != name.namespace
            {
                name.written = format!("{}_:{}", prefix(&name.written), local_name(&name.written));
            }
            self.declare(&name);
        }
        self.innermost().attributes.push((name, value.to_owned()));
    }

    pub fn end(&mut self) {
        let OpenElement { attributes, position } = self.open.pop().expect("each end has its start");
        self.scope.close();
        let start = self.attributes.len();
        for (name, value) in &attributes {
            Writer::attribute(&name.written, value, &mut self.attributes).expect(CHECKED);
        }
        self.insertions
            .extend((!attributes.is_empty()).then_some((position, start..self.attributes.len())));
        self.writer.end(&mut self.text);
    }

    pub fn include(&mut self, element: &str) -> Result<()> {
        let (mut reader, mut scope) = (Reader::of_text("", element, &[]), Namespaces::default());
        loop {
            match reader.next_in(&mut scope)? {
                Event::Start => {
                    let attributes: Vec<_> = reader
                        .attributes()
                        .map(|(name, value)| (Name::new(name, true, &scope), value.to_owned()))
                        .collect();
                    self.start(&Name::new(reader.name(), false, &scope), &attributes);
                }
                Event::End => self.end(),
                Event::Text => {
                    for (text, markup) in reader.pieces() {
                        self.text(text);
                        self.writer.markup(markup, &mut self.text);
                    }
                }
                Event::Markup => {}
                Event::Finish => return Ok(()),
            }
        }
    }

    pub fn finish(mut self) -> String {
        self.insertions.sort_unstable_by_key(|insertion| insertion.0);
        let (mut whole, mut done) = (Vec::with_capacity(self.bytes()), 0);
        for (position, attributes) in self.insertions {
            whole.extend_from_slice(&self.text[std::mem::replace(&mut done, position)..position]);
            whole.extend_from_slice(&self.attributes[attributes]);
        }
        whole.extend_from_slice(&self.text[done..]);
        String::from_utf8(whole).expect("only whole strings were added")
    }
}
