//! What XML allows in names and takes for white space.

/// The ASCII bytes that a name may have.
static IS_IN_NAME: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte < 0x80 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':' | b'-' | b'.');
        byte += 1;
    }
    table
};

/// The length of the name that some text starts with, as far as that is ASCII.
#[inline]
pub(super) fn ascii_name(text: &[u8]) -> usize {
    match text.first() {
        Some(b'0'..=b'9' | b'-' | b'.') => 0,
        _ => text.iter().position(|&byte| !IS_IN_NAME[usize::from(byte)]).unwrap_or(text.len()),
    }
}

/// Whether a text is all XML's white space.
#[inline]
pub(crate) fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' ' | b'\n' | b'\t' | b'\r'))
}

/// Whether XML allows this as the name of an element or an attribute.
#[inline]
pub(crate) fn is_name(name: &str) -> bool {
    !name.is_empty() && ascii_name(name.as_bytes()) == name.len() || is_unicode_name(name)
}

#[cold]
fn is_unicode_name(name: &str) -> bool {
    let starts = |c: char| {
        let is_letter = matches!(u32::from(c),
            0xc0..=0xd6 | 0xd8..=0xf6 | 0xf8..=0x2ff | 0x370..=0x37d | 0x37f..=0x1fff
            | 0x200c..=0x200d | 0x2070..=0x218f | 0x2c00..=0x2fef | 0x3001..=0xd7ff
            | 0xf900..=0xfdcf | 0xfdf0..=0xfffd | 0x10000..=0xeffff);
        is_letter || c.is_ascii_alphabetic() || matches!(c, '_' | ':')
    };
    let continues = |c: char| {
        let is_mark = matches!(u32::from(c), 0xb7 | 0x300..=0x36f | 0x203f..=0x2040);
        is_mark || starts(c) || matches!(c, '0'..='9' | '-' | '.')
    };
    name.starts_with(starts) && name.chars().all(continues)
}
