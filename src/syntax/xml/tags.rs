//! The elements that are open, and the attributes of the latest.

use quick_xml::events::BytesStart;
use smallvec::SmallVec;

use super::entities::Entities;
use super::is_name;

#[derive(Default)]
pub(super) struct Tags {
    /// The open elements' names, end to end, and where each starts.
    names: String,
    starts: Vec<usize>,
    /// The attributes' names and values, end to end, and where each pair starts, divides and ends.
    attributes: String,
    bounds: Vec<[usize; 3]>,
    pub has_root: bool,
}

impl Tags {
    #[inline]
    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    /// That of the innermost element, or empty outside the root.
    #[inline]
    pub fn name(&self) -> &str {
        &self.names[self.starts.last().copied().unwrap_or(0)..]
    }

    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = (&str, &str)> + Clone {
        self.bounds.iter().map(|bounds| self.pair(bounds))
    }

    #[inline]
    pub fn attribute(&self, index: usize) -> Option<(&str, &str)> {
        self.bounds.get(index).map(|bounds| self.pair(bounds))
    }

    #[inline]
    fn pair(&self, &[start, middle, end]: &[usize; 3]) -> (&str, &str) {
        (&self.attributes[start..middle], &self.attributes[middle..end])
    }

    /// Opens an element that has no attributes, and whose name is known to be good.
    #[inline]
    pub fn push(&mut self, name: &str) {
        self.starts.push(self.names.len());
        self.names.push_str(name);
        self.bounds.clear();
    }

    #[inline]
    pub fn pop(&mut self) {
        self.names.truncate(self.starts.pop().expect("an element is open"));
    }

    pub fn start(
        &mut self,
        tag: &BytesStart<'_>,
        entities: &mut Entities,
        bytes_read: u64,
    ) -> Result<(), String> {
        if std::mem::replace(&mut self.has_root, true) && self.depth() == 0 {
            return Err("a document can have only one root element".to_owned());
        }
        self.push(checked(tag.name().0)?);
        self.attributes.clear();
        // quick-xml's own check for duplicates allocates for every tag.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| {
                let cause = cause.to_string();
                let cause = cause.split_once(": ").map_or(&*cause, |halves| halves.1);
                format!("bad attribute in `<{}>`: {cause}", tag.name().0)
            })?;
            let before = attribute.key.0.as_ptr().addr() - tag.as_ptr().addr();
            if !tag.as_bytes()[before - 1].is_ascii_whitespace() {
                return Err(format!(
                    "a space is missing before the attribute `{:.60}`",
                    attribute.key.0
                ));
            }
            let start = self.attributes.len();
            self.attributes.push_str(checked(attribute.key.0)?);
            let middle = self.attributes.len();
            let declared = entities.attributes.get(tag.name().0).into_iter().flatten();
            let is_tokens = { declared }.any(|own| own.is_tokens && own.name == attribute.key.0);
            entities.attribute(&attribute.value, is_tokens, bytes_read, &mut self.attributes)?;
            self.bounds.push([start, middle, self.attributes.len()]);
        }
        if let Some(declared) = entities.attributes.get(tag.name().0) {
            let before = self.attributes.len();
            for own in declared {
                let is_absent = |_: &_| self.attributes().all(|given| given.0 != own.name);
                let Some(default) = own.default.as_ref().filter(is_absent) else { continue };
                let (start, middle) =
                    (self.attributes.len(), self.attributes.len() + own.name.len());
                self.attributes.extend([&*own.name, default]);
                self.bounds.push([start, middle, self.attributes.len()]);
            }
            // A small element often has several, so they count for less than entities do.
            entities.count((self.attributes.len() - before) / 16, bytes_read, || {
                "a default".to_owned()
            })?;
        }
        let mut names: SmallVec<[&str; 8]> = self.attributes().map(|pair| pair.0).collect();
        names.sort_unstable();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(format!("the attribute `{}` is given twice", pair[0])),
            None => Ok(()),
        }
    }

    pub fn end(&mut self, name: &str) -> Result<(), String> {
        match self.name() {
            "" => return Err(format!("`</{name:.60}>` has no start tag")),
            open if open != name => {
                return Err(format!("expected `</{open}>`, but `</{name:.60}>` was found"));
            }
            _ => self.pop(),
        }
        Ok(())
    }
}

#[inline]
fn checked(name: &str) -> Result<&str, String> {
    match is_name(name) {
        true => Ok(name),
        false => Err(format!("`{name:.60}` is not a name; in text, `<` must be written `&lt;`")),
    }
}
