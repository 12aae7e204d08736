//! Names of elements and attributes, which are the same whatever their prefixes.

use crate::syntax::xml::{Namespaces, local_name};

#[derive(Clone, Debug)]
pub(super) struct Name {
    pub written: String,
    /// Empty for none.
    pub namespace: String,
}

/// What makes two names the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key<'a> {
    pub local: &'a str,
    pub namespace: Option<&'a str>,
}

impl Name {
    pub fn new(written: &str, is_attribute: bool, scope: &Namespaces) -> Name {
        let namespace = scope.of_name(written, is_attribute).to_owned();
        Name { written: written.to_owned(), namespace }
    }

    #[inline]
    pub fn key(&self) -> Key<'_> {
        Key::new(&self.namespace, &self.written)
    }
}

impl<'a> Key<'a> {
    /// A prefix that nothing declares is a part of the name.
    #[inline]
    pub fn new(namespace: &'a str, written: &'a str) -> Key<'a> {
        match namespace {
            "" => Key { local: written, namespace: None },
            _ => Key { local: local_name(written), namespace: Some(namespace) },
        }
    }
}
