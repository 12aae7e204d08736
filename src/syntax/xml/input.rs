//! A document's bytes as UTF-8 with plain line feeds, a piece at a time.

use std::io::{self, BufRead, Read};

use super::write::forbidden;
use crate::syntax::pieces::{Decoder, Place, read_some};

const CHUNK: usize = 1 << 16;

pub(super) struct Input<R> {
    source: R,
    decoder: Option<Decoder>,
    raw: Vec<u8>,
    is_finished: bool,
    /// Why nothing can be read after `text`.
    fault: Option<String>,
    text: String,
    at: usize,
    /// The replacement text of entities, which is read first: the innermost last.
    inserted: Vec<(String, usize)>,
    /// How many bytes came before `text`.
    offset: u64,
    /// A position in `text` whose place is known.
    located: (usize, Place),
    /// No line ends between that position and this one.
    line_end: usize,
    is_ascii: bool,
    /// The position that [`Input::mark`] noted, or its place once `text` has moved on.
    mark: Result<usize, Place>,
}

impl<R: Read> Input<R> {
    pub fn new(source: R) -> Input<R> {
        let (raw, text, inserted) = Default::default();
        Input {
            source,
            decoder: None,
            raw,
            is_finished: false,
            fault: None,
            text,
            at: 0,
            inserted,
            offset: 0,
            located: (0, (1, 1)),
            line_end: 0,
            is_ascii: true,
            mark: Ok(0),
        }
    }

    /// Notes the current position. Finding its place costs nothing until it is asked for.
    #[inline]
    pub fn mark(&mut self) {
        self.mark = Ok(self.at);
    }

    #[inline]
    pub fn marked(&mut self) -> Place {
        self.mark.map_or_else(|place| place, |at| self.locate(at))
    }

    #[inline]
    pub fn bytes_read(&self) -> u64 {
        self.offset + self.at as u64
    }

    pub fn insert(&mut self, text: String) {
        self.inserted.push((text, 0));
    }

    /// What has been decoded and not yet consumed, unless an entity's text comes first.
    #[inline]
    pub fn decoded(&self) -> Option<&str> {
        self.inserted.is_empty().then(|| &self.text[self.at..])
    }

    /// The next piece of text, which is empty only at the end of the document.
    pub fn rest(&mut self) -> io::Result<&str> {
        while self.inserted.pop_if(|(text, at)| *at == text.len()).is_some() {}
        while self.inserted.is_empty()
            && self.at == self.text.len()
            && (!self.is_finished || self.fault.is_some())
        {
            self.refill()?;
        }
        Ok(self.inserted.last().map_or_else(|| &self.text[self.at..], |(text, at)| &text[*at..]))
    }

    /// So many bytes of what comes next, or as many as there are in the document or the entity.
    #[inline]
    pub fn ahead(&mut self, length: usize) -> &[u8] {
        while self.text.len() - self.at < length && !self.is_finished && self.fault.is_none() {
            self.fault = self.refill().err().map(|cause| cause.to_string()).or(self.fault.take());
        }
        while self.inserted.pop_if(|(text, at)| *at == text.len()).is_some() {}
        let (text, at) =
            self.inserted.last().map_or((&self.text, self.at), |(text, at)| (text, *at));
        &text.as_bytes()[at..text.len().min(at + length)]
    }

    #[inline]
    fn locate(&mut self, at: usize) -> Place {
        let (text, (mut from, (mut line, mut column))) = (self.text.as_bytes(), self.located);
        if at > self.line_end {
            if let Some(last) = memchr::memrchr(b'\n', &text[from..at]) {
                line += memchr::memchr_iter(b'\n', &text[from..at]).count();
                (column, from) = (1, from + last + 1);
            }
            self.line_end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end);
        }
        column += match self.is_ascii {
            true => at - from,
            false => text[from..at].iter().filter(|&&byte| byte & 0xc0 != 0x80).count(),
        };
        self.located = (at, (line, column));
        (line, column)
    }

    fn read_more(&mut self) -> io::Result<()> {
        let length = self.raw.len();
        self.raw.resize(length + CHUNK, 0);
        let read = read_some(&mut self.source, &mut self.raw[length..]);
        self.raw.truncate(length + read.as_ref().map_or(0, |&count| count));
        self.is_finished = read? == 0;
        Ok(())
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        let marked = self.marked();
        let end = self.locate(self.at);
        self.offset += self.at as u64;
        self.text.drain(..self.at);
        (self.at, self.located, self.line_end, self.mark) = (0, (0, end), 0, Err(marked));
        if let Some(fault) = &self.fault {
            self.mark = Err(end);
            return Err(io::Error::other(fault.clone()));
        }
        self.read_more()?;
        // The declaration, if there is one, ends at the first `>`.
        while self.decoder.is_none()
            && !self.is_finished
            && !self.raw.contains(&b'>')
            && self.raw.len() < CHUNK
        {
            self.read_more()?;
        }
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            unknown => unknown.insert(Decoder::new(&self.raw).map_err(io::Error::other)?),
        };
        let (mut piece, is_lossy) = decoder.decode(&self.raw, self.is_finished);
        self.raw.clear();
        if is_lossy {
            piece.truncate(piece.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
            self.fault = Some(format!(
                "this is not valid {}; another encoding needs `<?xml version=\"1.0\" \
                 encoding=\"...\"?>`",
                decoder.name()
            ));
        }
        if let Some((at, c)) = forbidden(&piece) {
            piece.truncate(at);
            self.fault = Some(format!("XML does not allow the character U+{:04X}", u32::from(c)));
        }
        piece.insert_str(0, &self.text);
        self.text = piece;
        self.is_ascii = self.text.is_ascii();
        Ok(())
    }
}

impl<R: Read> BufRead for Input<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.rest().map(str::as_bytes)
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        *self.inserted.last_mut().map_or(&mut self.at, |(_, at)| at) += count;
    }
}

impl<R: Read> Read for Input<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}
