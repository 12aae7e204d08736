//! Adding a file to a document, with the reader for its format.

use std::io::Read;

use super::{Document, File, Format};
use crate::error::{Error, Result, Source};

impl Document {
    /// The trees of a text.
    ///
    /// # Errors
    ///
    /// If the text has a mistake.
    pub fn parse(text: &str, format: Format) -> Result<Document> {
        let mut document = Document::new();
        // The mark says that it is UTF-8, whatever it declares or looks like.
        let bytes = "\u{feff}".as_bytes().chain(text.trim_start_matches('\u{feff}').as_bytes());
        document.read_as("<text>", bytes, format).map(|()| document)
    }

    /// Adds the trees of a file or a stream, which messages call `name`. The format is taken from
    /// the name's extension, else from the first characters, and else is `usual`.
    ///
    /// # Errors
    ///
    /// As for [`Document::read_as`].
    pub fn read(&mut self, name: &str, mut source: impl Read, usual: Format) -> Result<()> {
        let mut start = Vec::new();
        let read = source.by_ref().take(1024).read_to_end(&mut start);
        read.map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        let format = Format::detect(name, &start).unwrap_or(usual);
        self.read_as(name, start.chain(source), format)
    }

    /// Adds the trees of a file or a stream in a given format.
    ///
    /// # Errors
    ///
    /// If it cannot be read or has a mistake. Then none of its trees is added.
    pub fn read_as(&mut self, name: &str, mut source: impl Read, format: Format) -> Result<()> {
        self.files.push(File { name: name.to_owned(), format, root: None });
        let source: &mut dyn Read = &mut source;
        let trees = match format {
            Format::Sexp => self.read_sexps(&Source::from_reader(name, source)?)?,
            Format::Brackets => self.read_brackets(&Source::from_reader(name, source)?)?,
            #[cfg(feature = "xml")]
            Format::Xml => vec![self.read_xml(name, source)?],
            #[cfg(not(feature = "xml"))]
            Format::Xml => {
                return Err(Error::new(format!("cannot read {name}: this build has no XML")));
            }
        };
        self.roots.extend(trees);
        Ok(())
    }

    /// The S-expressions of a text that is already in memory.
    pub(in crate::hedge) fn of_sexps(source: &Source) -> Result<Document> {
        let mut document = Document::new();
        let name = source.name().to_owned();
        document.files.push(File { name, format: Format::Sexp, root: None });
        document.roots = document.read_sexps(source)?;
        Ok(document)
    }
}
