//! XTL, after Haberland: one XML file that both generates documents and validates them.

mod data;
mod expand;
mod name;
mod output;
mod parse;
mod schema;
mod validate;
mod xpath;

use std::fmt::Display;
use std::hash::Hash;

use crate::error::{Error, Result, Source, Span};
pub use data::XmlData;
use name::Name;
pub use schema::Schema;
pub use validate::Validity;
pub use xpath::XmlContext;

/// An XML document with XTL's tags in it.
///
/// ```
/// use matchset::Limits;
/// use matchset::hedge::{Template, XmlData};
///
/// let text = r#"<ul>
///   <xtl:for-each select="//@n"><li><xtl:text select="."/></li></xtl:for-each>
/// </ul>"#;
/// let template = Template::from_reader("list.xml", text.as_bytes())?;
/// let mut data = XmlData::from_reader("data.xml", &b"<a n='1'><b n='2'/></a>"[..], &template)?;
/// let instance = template.expand(&mut data, &Limits::new())?;
/// assert_eq!(instance, "<ul><li>1</li><li>2</li></ul>");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Template {
    /// The root element alone.
    root: Vec<Item>,
    macros: Vec<Macro>,
    /// The prefixes that it declares, for its XPath expressions.
    prefixes: Vec<(String, String)>,
    selects: Vec<Select>,
    dtds: Vec<Source>,
}

/// Why a `select` failed. A `String` or a `&str` converts to it.
pub type DataError = Box<dyn std::error::Error + Send + Sync>;

/// What a `select` means: the paper's four plug-in functions (its Table VI). An error is reported
/// with the place of the `select`.
///
/// ```
/// use matchset::Limits;
/// use matchset::hedge::{Data, DataError, Template};
///
/// /// A loop counts up to its `select`.
/// struct Numbers;
///
/// impl Data for Numbers {
///     type Context = u32;
///
///     fn root(&self) -> u32 {
///         0
///     }
///     fn text(&mut self, _: &str, n: &u32) -> Result<String, DataError> {
///         Ok(n.to_string())
///     }
///     fn each(&mut self, select: &str, _: &u32) -> Result<Vec<u32>, DataError> {
///         Ok((1..=select.parse()?).collect())
///     }
///     fn holds(&mut self, _: &str, n: &u32) -> Result<bool, DataError> {
///         Ok(n % 2 == 0)
///     }
///     fn element(&mut self, _: &str, _: &u32) -> Result<Option<String>, DataError> {
///         Ok(None)
///     }
/// }
///
/// let text = "<a><xtl:for-each select='3'><xtl:text select='n'/></xtl:for-each></a>";
/// let template = Template::from_reader("template", text.as_bytes())?;
/// assert_eq!(template.expand(&mut Numbers, &Limits::new())?, "<a>123</a>");
/// # Ok::<(), matchset::Error>(())
/// ```
pub trait Data {
    /// What a `select` starts from. Equal contexts must give equal answers.
    type Context: Clone + Eq + Hash;

    /// The context outside any loop.
    fn root(&self) -> Self::Context;

    /// For `xtl:text` and `xtl:attribute`.
    fn text(&mut self, select: &str, context: &Self::Context) -> Result<String, DataError>;

    /// For `xtl:for-each`: the context of each round.
    fn each(
        &mut self,
        select: &str,
        context: &Self::Context,
    ) -> Result<Vec<Self::Context>, DataError>;

    /// For `xtl:if`.
    fn holds(&mut self, select: &str, context: &Self::Context) -> Result<bool, DataError>;

    /// For `xtl:include`: one element as XML, or none. It is checked before it is used.
    fn element(
        &mut self,
        select: &str,
        context: &Self::Context,
    ) -> Result<Option<String>, DataError>;
}

#[derive(Clone, Debug)]
enum Item {
    Text(String),
    Element(Element),
    Attribute(Name, Select),
    Value(Select),
    Include(Select),
    If(Select, Vec<Item>),
    ForEach(Select, Vec<Item>),
    Call(usize, Span),
}

#[derive(Clone, Debug)]
struct Element {
    name: Name,
    /// With the namespace declarations, but for XTL's own.
    attributes: Vec<(Name, String)>,
    children: Vec<Item>,
}

#[derive(Clone, Debug)]
struct Select {
    text: String,
    span: Span,
}

impl Select {
    fn blame<T>(&self, result: Result<T, impl Display>) -> Result<T> {
        result.map_err(|cause| {
            Error::new(format!("in `{:.80}`: {cause}", self.text)).at(self.span.clone())
        })
    }
}

#[derive(Clone, Debug)]
struct Macro {
    name: String,
    span: Span,
    /// None while only calls have been read.
    body: Option<Vec<Item>>,
}

impl Template {
    fn body(&self, number: usize) -> &[Item] {
        self.macros[number].body.as_deref().unwrap_or_default()
    }
}
