//! Adding a file to a document, with the reader for its format.

use std::io::Read;

use super::{Document, File, Format};
use crate::error::{Error, Result, Source};
use crate::rules::Dialect;
use crate::syntax::Syntax;
use crate::syntax::sexp::Flavor;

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
        self.add_file(name, format, Flavor::of_path(name.as_ref()));
        self.read_last(name, &mut source, format)
    }

    /// Adds S-expressions in a dialect, whatever the name's extension is.
    ///
    /// # Errors
    ///
    /// As for [`Document::read_as`], and if the syntax is not one of S-expressions.
    pub fn read_dialect(
        &mut self,
        name: &str,
        mut source: impl Read,
        syntax: Syntax,
    ) -> Result<()> {
        let other = || Error::new(format!("`{syntax}` is no dialect of S-expressions"));
        let flavor = Flavor::new(syntax, Dialect::Rules, name).ok_or_else(other)?;
        self.add_file(name, Format::Sexp, Some(flavor));
        self.read_last(name, &mut source, Format::Sexp)
    }

    /// Lets the XML that is read from now on use a file, as [`RuleSetBuilder::dtd`] does.
    ///
    /// [`RuleSetBuilder::dtd`]: crate::RuleSetBuilder::dtd
    #[cfg(feature = "xml")]
    pub fn add_dtd(&mut self, source: Source) {
        self.dtds.push(source);
    }

    fn add_file(&mut self, name: &str, format: Format, flavor: Option<&'static Flavor>) {
        let flavor = flavor.filter(|_| format == Format::Sexp).unwrap_or(Flavor::OWN);
        self.files.push(File { name: name.to_owned(), format, flavor, language: 0, root: None });
    }

    fn read_last(&mut self, name: &str, source: &mut dyn Read, format: Format) -> Result<()> {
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

    /// The S-expressions of a pattern.
    pub(in crate::hedge) fn of_sexps(source: &Source) -> Result<Document> {
        let mut document = Document::new();
        document.add_file(source.name(), Format::Sexp, None);
        document.roots = document.read_sexps(source)?;
        Ok(document)
    }
}
