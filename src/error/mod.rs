//! What can go wrong, and where in the input it did.

mod decode;
mod snippet;
mod source;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

#[cfg(feature = "xml")]
pub(crate) use decode::Coding;
pub(crate) use decode::first_characters;
pub use source::{Locator, Source, Span};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input, or a limit that was reached.
///
/// `Display` gives the place and the cause, and the source line with a caret where there is one.
///
/// ```
/// let error = "f(?x) -> $ad(?x, 1)".parse::<matchset::RuleSet>().unwrap_err();
/// let expected = "\
/// <rules>:1:10: there is no built-in `$ad`
///  1 | f(?x) -> $ad(?x, 1)
///    |          ^^^
/// help: did you mean `$add`?";
/// assert_eq!(error.to_string(), expected);
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone, Default)]
struct Details {
    message: String,
    span: Option<Span>,
    help: Option<String>,
    explanation: Option<String>,
    limit: Option<Limit>,
    output: Option<Arc<io::Error>>,
    host: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// The limit that stopped a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// This many rewrites.
    Steps(u64),
    /// This many bytes of terms and stacks.
    Memory(usize),
    /// This much time.
    Time(Duration),
    /// This many bytes of tables.
    Table(usize),
    /// This many bits in one integer.
    IntegerBits(usize),
    /// The caller asked the job to stop.
    Interrupted,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    /// An error of the host's own, for a built-in or an IR to fail with. It may be just a text.
    pub fn host(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        let cause = cause.into();
        let mut error = Error::new(cause.to_string());
        error.0.host = Some(cause.into());
        error
    }

    /// What [`Error::host`] was given, if that made this error.
    pub fn host_error(&self) -> Option<&(dyn std::error::Error + Send + Sync + 'static)> {
        self.0.host.as_deref()
    }

    #[cfg(feature = "xml")]
    pub(crate) fn of_output(cause: io::Error) -> Error {
        let mut error = Error::new(format!("cannot write the output: {cause}"));
        error.0.output = Some(Arc::new(cause));
        error
    }

    /// Names the place, unless the error already has one.
    pub fn at(mut self, span: impl Into<Option<Span>>) -> Error {
        self.0.span = self.0.span.or(span.into());
        self
    }

    /// Gives a hint, if there is one, in place of any earlier hint.
    pub(crate) fn help(mut self, help: impl Into<Option<String>>) -> Error {
        self.0.help = help.into().or(self.0.help);
        self
    }

    pub(crate) fn explained(mut self, explanation: Option<String>) -> Error {
        self.0.explanation = explanation;
        self
    }

    /// The error of a limit, with this one's explanation and without its place.
    #[doc(hidden)]
    pub fn as_limit(&self, limit: Limit) -> Error {
        Error::from(limit).explained(self.0.explanation.clone())
    }

    /// What the rules were doing when a limit stopped a [`Rewriter`](crate::Rewriter), and what may
    /// help. These are the last lines of `Display`, and are meant for people.
    ///
    /// ```
    /// use matchset::{Limits, Rewriter};
    ///
    /// let builder = Rewriter::builder().limits(Limits::new().max_steps(1000));
    /// let mut rewriter = builder.build(&"ping -> pong \n pong -> ping".parse()?)?;
    /// let error = rewriter.normalize(&"ping".parse()?).unwrap_err();
    /// assert!(error.explanation().unwrap().contains("circle: ping => pong => ping"));
    /// # Ok::<(), matchset::Error>(())
    /// ```
    pub fn explanation(&self) -> Option<&str> {
        self.0.explanation.as_deref()
    }

    /// The cause alone.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place in the input, where there is one.
    pub fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// The limit that was reached, if that was the cause.
    pub fn limit(&self) -> Option<Limit> {
        self.0.limit
    }

    /// What a writer reported, if the job failed because its output could not be written.
    pub fn output_error(&self) -> Option<&io::Error> {
        self.0.output.as_deref()
    }
}

impl Source {
    #[cold]
    pub(crate) fn error(&self, bytes: Range<usize>, message: impl Into<String>) -> Error {
        Error::new(message).at(self.span(bytes))
    }
}

impl Span {
    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self.clone())
    }
}

impl From<Limit> for Error {
    fn from(limit: Limit) -> Error {
        let mut error = Error::new(match limit {
            Limit::Steps(steps) => format!("the limit of {steps} rewrites was reached"),
            Limit::Memory(bytes) => format!("the memory limit of {} was reached", size(bytes)),
            Limit::Time(time) => format!("the time limit of {} s was reached", time.as_secs_f64()),
            Limit::Table(bytes) => format!("the tables would pass the limit of {}", size(bytes)),
            Limit::IntegerBits(bits) => format!("an integer would pass the limit of {bits} bits"),
            Limit::Interrupted => "interrupted".to_owned(),
        });
        error.0.limit = Some(limit);
        error
    }
}

/// Refuses tables of this many bytes, or of more than can be counted.
pub(crate) fn fit_tables(bytes: impl Into<Option<usize>>, max_bytes: usize) -> Result<()> {
    let fits = bytes.into().is_some_and(|bytes| bytes <= max_bytes);
    if fits { Ok(()) } else { Err(Limit::Table(max_bytes).into()) }
}

/// A number of bytes as people read it.
pub(crate) fn size(bytes: usize) -> String {
    match [("GiB", 30), ("MiB", 20), ("KiB", 10)].into_iter().find(|unit| bytes >> unit.1 > 0) {
        Some((unit, shift)) => {
            format!("{} {unit}", (bytes as f64 / f64::from(1 << shift) * 10.0).round() / 10.0)
        }
        None => format!("{bytes} bytes"),
    }
}

/// The start of a text, with nothing in it that would move a terminal's cursor.
pub(crate) fn visible(text: &str, most: usize) -> String {
    let mut characters = text.chars().map(|c| match c {
        '\t' => ' ',
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    });
    let start: String = characters.by_ref().take(most).collect();
    start + characters.next().map_or("", |_| "...")
}

/// A hint naming the candidate that `name` is probably a slip for.
pub(crate) fn near_name<S: AsRef<str>>(
    name: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    let (wanted, length) = (name.to_lowercase(), name.chars().count());
    let tolerance = length.div_ceil(3).min(3);
    let distances = candidates.into_iter().filter_map(|candidate| {
        let candidate = candidate.as_ref();
        (candidate != name && candidate.chars().count().abs_diff(length) <= tolerance).then(|| {
            (strsim::osa_distance(&wanted, &candidate.to_lowercase()), candidate.to_owned())
        })
    });
    let (distance, nearest) = distances.min()?;
    (distance <= tolerance).then(|| format!("did you mean `{nearest}`?"))
}

/// The one of `all` that has this name. `what` says what they are.
pub(crate) fn by_name<T: Copy>(
    what: &str,
    all: &[T],
    name_of: fn(T) -> &'static str,
    name: &str,
) -> Result<T> {
    all.iter().copied().find(|&known| name_of(known) == name).ok_or_else(|| {
        let names: Vec<_> = all.iter().copied().map(name_of).collect();
        let help =
            near_name(name, &names).unwrap_or_else(|| format!("choose from {}", names.join(", ")));
        Error::new(format!("there is no {what} `{name}`")).help(help)
    })
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.span {
            Some(span) => snippet::write(span, &self.0.message, f)?,
            None => f.write_str(&self.0.message)?,
        }
        self.0.explanation.iter().try_for_each(|notes| write!(f, "\n{notes}"))?;
        self.0.help.iter().try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

/// The same as `Display`, so that `unwrap` and `?` in `main` show the source line.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
