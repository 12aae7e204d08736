//! XTL: the examples of Haberland's section II-C, and the agreement of its two readings.

use fastrand::Rng;
use matchset::hedge::{Data, DataError, Template, Validity, XmlData};
use matchset::{Limits, Result};

use crate::random::check;

const SHELF: &str = r#"<shelf><book author="A" title="Trees &amp; terms"/><book author="B" title="&lt;b>"/><url title="U"/></shelf>"#;

/// With `x:` for `xtl:`.
fn template(text: &str) -> Result<Template> {
    Template::from_reader(
        "t.xml",
        text.replace("<x:", "<xtl:").replace("</x:", "</xtl:").as_bytes(),
    )
}

fn expand(text: &str, data: &str) -> Result<String> {
    let template = template(text)?;
    template.expand(&mut XmlData::from_reader("d.xml", data.as_bytes(), &template)?, &Limits::new())
}

fn violation(text: &str, document: &str) -> Option<String> {
    let schema = template(text).unwrap().schema().unwrap();
    match schema.validate("i.xml", document.as_bytes(), &Limits::new()).unwrap() {
        Validity::Valid => None,
        Validity::Invalid(fault) => Some(fault.to_string()),
    }
}

#[track_caller]
fn gives(text: &str, data: &str, expected: &str) {
    assert_eq!(expand(text, data).unwrap(), expected);
    assert_eq!(violation(text, expected), None);
}

#[test]
fn each_tag_expands_as_the_paper_shows() {
    gives(
        "<book id='1'><x:attribute name='author' select='//book[position()=1]/@author'/><x:attribute name='id' select='999'/></book>",
        SHELF,
        r#"<book id="999" author="A"/>"#,
    );
    gives("<a><x:text select='/'/></a>", SHELF, "<a/>");
    gives(
        "<a><x:include select='//url'/><x:include select='//none'/></a>",
        SHELF,
        r#"<a><url title="U"/></a>"#,
    );
    gives(
        "<a><x:if select='//book[position()=2]'><x:include select='//book'/></x:if></a>",
        SHELF,
        r#"<a><book author="A" title="Trees &amp; terms"/></a>"#,
    );
    gives(
        "<books>\n<x:for-each select='//book'>\n<t><x:text select='@title'/></t>\n</x:for-each></books>",
        SHELF,
        "<books><t>Trees &amp; terms</t><t>&lt;b&gt;</t></books>",
    );
}

#[test]
fn the_papers_table_expands_and_validates_in_any_order_of_rows() {
    let table =
        "<table><x:macro name='TDs'><td><x:text select='@author'/></td></x:macro><th>Author</th>
        <x:for-each select='//book'>
          <x:if select='position() mod 2=0'><tr col='#333300'><x:call-macro name='TDs'/></tr></x:if>
          <x:if select='position() mod 2=1'><tr><x:call-macro select='TDs'/></tr></x:if>
        </x:for-each><tr><td>U</td></tr></table>";
    gives(
        table,
        SHELF,
        r##"<table><th>Author</th><tr><td>A</td></tr><tr col="#333300"><td>B</td></tr><tr><td>U</td></tr></table>"##,
    );
    let start = "<table><th>Author</th>\n";
    for (rest, expected) in [
        ("<tr col='#333300'><td/></tr> <tr><td>U</td></tr></table>", None),
        (
            "<tr><td>V</td></tr></table>",
            Some("i.xml:2:20: found the end of the element, expected <tr>"),
        ),
        ("<tr><th/></tr></table>", Some("i.xml:2:5: found <th>, expected <td>")),
        (
            "<tr col='red'/></table>",
            Some("i.xml:2:1: found col=\"red\" in <tr>, expected col=\"#333300\""),
        ),
        ("  words</table>", Some("i.xml:2:3: found the text \"words\", expected <tr>")),
    ] {
        assert_eq!(violation(table, &format!("{start}{rest}")).as_deref(), expected);
    }
}

#[test]
fn xpath_has_positions_and_document_order_right() {
    let data = "<a><b><c n='1'/><b><c n='2'/></b><c n='3'/></b></a>";
    let each = |select| {
        format!(
            "<r><x:for-each select='{select}'><x:text select='concat(@n, position(), last(), \" \")'/></x:for-each></r>"
        )
    };
    gives(&each("//b/c"), data, "<r>113 223 333 </r>");
    gives(&each("//c[1]"), data, "<r>112 222 </r>");
    gives(&each("(//b/c)[position() = last() - 1]"), data, "<r>211 </r>");
}

#[test]
fn namespaces_survive_and_the_templates_own_does_not() {
    let text = "<r xmlns='urn:r' xmlns:t='urn:xtl'><t:for-each xmlns:d='urn:d' select='//d:b'><d:c/><t:include select='*'/></t:for-each></r>";
    gives(
        text,
        "<a xmlns:p='urn:d'><p:b><e/></p:b></a>",
        r#"<r xmlns="urn:r"><d:c xmlns:d="urn:d"/><e xmlns:p="urn:d" xmlns=""/></r>"#,
    );
}

#[test]
fn text_is_split_around_literals_in_one_pass() {
    let text = format!(
        "<a>{}!</a>",
        "<x:for-each select='*'><x:text select='.'/>, </x:for-each>".repeat(20)
    );
    assert_eq!(violation(&text, &format!("<a>{}!</a>", "x, ".repeat(9000))), None);
    assert!(
        violation(&text, &format!("<a>{}</a>", "x, ".repeat(9000)))
            .unwrap()
            .contains("the text \"!\"")
    );
}

#[test]
fn recursion_expands_and_validates_if_it_is_regular() {
    let with = |body| {
        format!(
            "<r><x:macro name='m'><x:for-each select='*'>{body}</x:for-each></x:macro><x:call-macro name='m'/></r>"
        )
    };
    gives(
        &with("<li><x:call-macro name='m'/></li>"),
        "<a><b/><c/></a>",
        "<r><li><li/><li/></li></r>",
    );
    let counting = with("<open/><x:call-macro name='m'/><close/>");
    assert_eq!(expand(&counting, "<a><b/></a>").unwrap(), "<r><open/><open/><close/><close/></r>");
    assert!(
        template(&counting)
            .unwrap()
            .schema()
            .err()
            .unwrap()
            .message()
            .contains("`m` is not regular")
    );
    let endless = with("<x:for-each select='/'><x:call-macro name='m'/></x:for-each>");
    assert!(expand(&endless, "<a/>").unwrap_err().message().contains("`m` is endless"));
}

#[test]
fn mistakes_in_a_template_are_placed() {
    for (inside, cause) in [
        ("<x:txt select='.'/>", "`text`"),
        ("<x:text/>", "`select`"),
        ("<x:text select='a['/>", "in `a[`"),
        ("<x:for-each select='1'/>", "nodes are needed"),
        ("<x:call-macro name='m'/>", "no macro `m`"),
        ("<x:attribute name='a b' select='1'/>", "`a b`"),
    ] {
        let error = expand(&format!("<r>\n{inside}</r>"), "<a/>").unwrap_err().to_string();
        assert!(error.starts_with("t.xml:2:1: ") && error.contains(cause), "{error}");
    }
}

/// Data that answers at random, with text that looks like markup.
struct Dice(Rng);

impl Data for Dice {
    type Context = u8;

    fn root(&self) -> u8 {
        0
    }

    fn text(&mut self, _: &str, _: &u8) -> Result<String, DataError> {
        Ok(["", " ", "a", "<b/>", "]]>&\"", "\r\n"][self.0.usize(..6)].to_owned())
    }

    fn each(&mut self, _: &str, depth: &u8) -> Result<Vec<u8>, DataError> {
        Ok(vec![depth + 1; if *depth < 3 { self.0.usize(..3) } else { 0 }])
    }

    fn holds(&mut self, _: &str, _: &u8) -> Result<bool, DataError> {
        Ok(self.0.bool())
    }

    fn element(&mut self, _: &str, _: &u8) -> Result<Option<String>, DataError> {
        Ok([None, Some("<a/>"), Some("<b k='2'>a<c/></b>")][self.0.usize(..3)].map(str::to_owned))
    }
}

fn items(rng: &mut Rng, depth: u8) -> String {
    let item = |rng: &mut Rng| match rng.u8(..if depth == 0 { 6 } else { 11 }) {
        0 | 1 => ["a", " ", "ab\n", "&lt;", "\n  ", "<!-- -->"][rng.usize(..6)].to_owned(),
        2 => "<x:text select=''/>".to_owned(),
        3 => "<x:include select=''/>".to_owned(),
        4 => format!("<x:attribute name='{}' select=''/>", ["k", "l", "xml:lang"][rng.usize(..3)]),
        5 => "<x:for-each select=''><a><x:call-macro name='m'/></a></x:for-each>".to_owned(),
        6 => format!("<x:if select=''>{}</x:if>", items(rng, depth - 1)),
        7 => format!("<x:for-each select=''>{}</x:for-each>", items(rng, depth - 1)),
        8 => format!("<b k='1'>{}</b>", items(rng, depth - 1)),
        9 => format!("<a xmlns='urn:a'>{}</a>", items(rng, depth - 1)),
        _ => format!("<a>{}</a>", items(rng, depth - 1)),
    };
    (0..rng.u8(..4)).map(|_| item(rng)).collect()
}

#[test]
fn whatever_a_template_expands_to_is_valid() {
    fn property(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let text = format!(
            "<r><x:macro name='m'>{}</x:macro>{}<x:call-macro name='m'/></r>",
            items(rng, 2),
            items(rng, 3)
        );
        for _ in 0..3 {
            let instance =
                template(&text).unwrap().expand(&mut Dice(rng.fork()), &Limits::new()).unwrap();
            assert_eq!(violation(&text, &instance), None, "{text}\n{instance}");
        }
    }
    check(300, property as fn(u64));
}

#[test]
fn xpath_knows_prefixes_languages_and_neighbours() {
    let data = "<r xmlns:p='urn:p' xmlns:q='urn:p' xml:lang='en-GB'>\
                <p:b p:k='1' k='2'/><c xml:id='x'>3</c><q:b/><c>4</c><c>5</c></r>";
    let last = |select| {
        format!(
            "<a><xtl:for-each select='/r/c[3]'><xtl:text select=\"{select}\"/></xtl:for-each></a>"
        )
    };
    for (select, expected) in [
        ("concat(name(/r/*), local-name(/r/*), local-name(/r/*/@*), local-name())", "p:bbkc"),
        ("concat(count(//p:b), count(//q:*), count(//b), count(//p:b[2]))", "2201"),
        ("concat(/r/*/@k, /r/*/@q:k, count(/r/@*))", "211"),
        ("concat(2 * count(../*), '*', position()*last(), . * text() * count(/*))", "10*125"),
        ("concat(lang('en'), lang('de'), id('x'))", "truefalse3"),
        ("concat(preceding-sibling::c[1], preceding-sibling::c[2], following-sibling::c[1])", "43"),
        ("preceding-sibling::p:b[2]/@k + count(/r/c) + count(../c[. &lt; /r/c[2]])", "6"),
    ] {
        assert_eq!(expand(&last(select), data).unwrap(), format!("<a>{expected}</a>"), "{select}");
    }
    let refusal = expand(&last("namespace::p"), data).unwrap_err();
    assert!(refusal.message().ends_with("the `namespace` axis is not supported"));
}

#[test]
fn an_attribute_that_xtl_does_not_have_is_refused() {
    for (text, words) in [
        ("<a><x:text select='1' escape='no'/></a>", "has no attribute `escape`"),
        ("<a><x:if selct='1'/></a>", "did you mean `select`"),
        ("<a xtl:if='1'/>", "XTL has only tags"),
    ] {
        let message = format!("{:#}", template(text).unwrap_err());
        assert!(message.contains(words), "{message}");
    }
    assert!(template("<a><x:text select='1' xml:lang='en' xmlns='urn:a'/></a>").is_ok());
}

#[test]
fn validation_and_search_can_be_interrupted() {
    use matchset::hedge::{Document, Format, Trx};
    let switch = matchset::Interrupt::new();
    switch.raise();
    let limits = Limits::new().interrupt(&switch);
    let schema = template("<a/>").unwrap().schema().unwrap();
    let document = Document::parse("<a/>", Format::Xml).unwrap();
    let errors = [
        schema.validate("i.xml", &b"<a/>"[..], &limits).unwrap_err(),
        Trx::new("(a)").unwrap().search(document, &limits).unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.limit()), [Some(matchset::Limit::Interrupted); 2]);
}
