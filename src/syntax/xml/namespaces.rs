//! Which namespace each prefix stands for, as elements open and close.

use rustc_hash::FxHashMap;

const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// The part of a name before its colon, which is empty if it has none.
pub(crate) fn prefix(name: &str) -> &str {
    name.bytes().position(|byte| byte == b':').map_or("", |colon| &name[..colon])
}

/// The part of a name after its colon, or all of it.
pub(crate) fn local_name(name: &str) -> &str {
    name.split_once(':').map_or(name, |halves| halves.1)
}

#[derive(Default)]
pub(crate) struct Namespaces {
    /// The innermost declaration of each prefix.
    bindings: FxHashMap<String, String>,
    /// The prefixes that open elements have declared, each with its element's depth and the
    /// namespace that it hides.
    declared: Vec<(usize, String, Option<String>)>,
    depth: usize,
    /// Changes whenever a prefix's meaning may have.
    pub generation: u64,
}

impl Namespaces {
    /// The prefix that an attribute of this name declares.
    pub fn declared_by(attribute: &str) -> Option<&str> {
        attribute
            .strip_prefix("xmlns")
            .and_then(|rest| if rest.is_empty() { Some("") } else { rest.strip_prefix(':') })
    }

    /// Opens an element with these attributes.
    #[inline]
    pub fn enter<'a>(&mut self, attributes: impl Iterator<Item = (&'a str, &'a str)>) {
        self.depth += 1;
        for (name, value) in attributes {
            if let Some(prefix) = Namespaces::declared_by(name) {
                self.declare(prefix, value);
            }
        }
    }

    /// The namespace of a name, which is empty if it has none or its prefix is not declared.
    #[inline]
    pub fn of_name(&self, name: &str, is_attribute: bool) -> &str {
        match prefix(name) {
            "" if is_attribute || self.declared.is_empty() => "",
            prefix => self.resolve(prefix).unwrap_or(""),
        }
    }

    /// Sees that a name's prefix means its namespace. If that takes a declaration, gives the name of
    /// the attribute to write.
    pub fn require(&mut self, name: &str, namespace: &str) -> Option<String> {
        let prefix = prefix(name);
        // Only the empty prefix can be declared to have no namespace.
        if namespace.is_empty() && !prefix.is_empty() || self.resolve(prefix) == Some(namespace) {
            return None;
        }
        self.declare(prefix, namespace);
        Some(if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") })
    }

    /// For the element that was opened last.
    fn declare(&mut self, prefix: &str, namespace: &str) {
        let hidden = self.bindings.insert(prefix.to_owned(), namespace.to_owned());
        self.declared.push((self.depth, prefix.to_owned(), hidden));
        self.generation += 1;
    }

    #[inline]
    pub fn close(&mut self) {
        while let Some((_, prefix, hidden)) = self.declared.pop_if(|last| last.0 == self.depth) {
            match hidden {
                Some(namespace) => self.bindings.insert(prefix, namespace),
                None => self.bindings.remove(&prefix),
            };
            self.generation += 1;
        }
        self.depth -= 1;
    }

    /// The namespace of a prefix. Without a declaration, the empty prefix has the empty one.
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        match (self.bindings.get(prefix), prefix) {
            (Some(namespace), _) => Some(namespace),
            (None, "") => Some(""),
            (None, "xml") => Some(XML),
            _ => None,
        }
    }
}
