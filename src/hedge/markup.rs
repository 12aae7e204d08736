//! What documents and templates both need to write XML.

use crate::syntax::xml::{Escape, Namespaces, escape, forbidden, prefix};

/// Fails, with the cause, for a text with a character that XML forbids.
#[inline]
pub(super) fn check_characters(text: &str) -> Result<(), String> {
    forbidden(text).map_or(Ok(()), |(_, c)| Err(format!("XML cannot hold U+{:04X}", u32::from(c))))
}

/// Appends an attribute and the space before it.
pub(super) fn write_attribute(name: &str, value: &str, out: &mut Vec<u8>) {
    [" ", name, "=\""].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
    escape(value, Escape::Attribute, out);
    out.push(b'"');
}

/// Sees that a name's prefix means its namespace. If that takes a declaration, gives the name of
/// the attribute to write.
pub(super) fn declare(scope: &mut Namespaces, name: &str, namespace: &str) -> Option<String> {
    let prefix = prefix(name);
    // Only the empty prefix can be declared to have no namespace.
    if namespace.is_empty() && !prefix.is_empty() || scope.resolve(prefix) == Some(namespace) {
        return None;
    }
    scope.declare(prefix, namespace);
    Some(if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") })
}
