//! Reading and writing the three formats.

use matchset::hedge::{Document, Format, NodeKind};

#[test]
fn scheme_is_read_as_it_is_written() {
    let text = "#lang racket\n(a \"s\\n\" #\\( #t 'q `(,x ,@y) [b . c] #(1 2) #:k 1/2 |two words|) ; one\n#| two #| nested |# |# #;(three) (a . (b))";
    let document = Document::parse(text, Format::Sexp).unwrap();
    let trees: Vec<_> = document.trees().collect();
    assert_eq!(trees[0].to_string(), text.lines().nth(1).unwrap().strip_suffix(" ; one").unwrap());
    assert_eq!(
        (trees.len(), &*trees[1].to_string(), trees[1].line_column()),
        (2, "(a b)", (3, 34))
    );
    let kinds: Vec<_> = trees[0].children().take(3).map(|node| node.kind()).collect();
    assert_eq!(kinds, [NodeKind::String, NodeKind::Character, NodeKind::Boolean]);
}

#[test]
fn a_bar_is_written_so_that_it_reads_back() {
    let document = Document::parse("| (| a) (|) [| a] (| |{b c}|) (| |)", Format::Sexp).unwrap();
    let written: Vec<_> = document.trees().map(|tree| tree.to_string()).collect();
    assert_eq!(written, ["||||", "(| a)", "(||||)", "[|||| a]", "(|||| |{b c}|)", "(| |)"]);
}

#[test]
fn rarer_forms_of_racket_are_read_or_refused() {
    let read = |text| Document::parse(text, Format::Sexp);
    let document = read("#<<E\n(a \"b\nE\n\"\\101\" #!/bin/sh\n#rx\"a b\"").unwrap();
    let texts: Vec<_> = document.trees().map(|tree| tree.text().unwrap()).collect();
    assert_eq!(texts, ["(a \"b", "A", "#rx\"a b\""]);
    let names = r#"(a|b c|d :|key| #rx#"a" #&(1))"#;
    let document = read(names).unwrap();
    let list = document.trees().next().unwrap();
    assert_eq!((list.elements().len(), &*list.to_string()), (4, names));
    assert_eq!(read(r"|a\|b|").unwrap_err().message(), "this name goes on after its closing bar");
}

#[test]
fn neighbours_do_not_join_into_another_token() {
    let document = Document::parse("(, @x #, @y ,@z #! a)", Format::Sexp).unwrap();
    assert_eq!(document.trees().next().unwrap().to_string(), "(, @x #, @y ,@z #! a)");
}

#[test]
fn smt_lib_is_written_as_smt_lib() {
    let (text, mut document) = (r#"(f "a""b\" 0.12345678901234567890123)"#, Document::new());
    document.read("a.smt2", text.as_bytes(), Format::Sexp).unwrap();
    let list = document.trees().next().unwrap();
    assert_eq!(
        (list.elements().last().unwrap().kind(), &*list.to_string()),
        (NodeKind::Number, text)
    );
}

#[cfg(feature = "xml")]
mod xml {
    use std::io::Read;

    use matchset::hedge::Trx;

    use super::*;
    use crate::hedge::scrimshaw::run_on;

    fn read(bytes: &[u8]) -> matchset::Result<Document> {
        let mut document = Document::new();
        document.read("a.xml", bytes, Format::Sexp).map(|()| document)
    }

    fn found(pattern: &str, text: &[u8]) -> Vec<String> {
        let mut search = Trx::new(pattern)
            .unwrap()
            .search(read(text).unwrap(), &matchset::Limits::new())
            .unwrap();
        search.everywhere().into_iter().map(|id| search.document().node(id).to_string()).collect()
    }

    #[test]
    fn text_attributes_and_namespaces_are_matched_through_indentation() {
        let text = b"<a xmlns:p='urn:x'>\n  <p:b k='1'>x<![CDATA[<]]>&#121;</p:b>\n  <!-- c -->\n  <c> 12 </c>\n</a>";
        assert_eq!(found("(a (p:b \"x<y\") (c 12))", text).len(), 1);
        assert_eq!(
            found("(|{urn:x}b| (attribute k 1) (any))", text),
            ["<p:b k=\"1\" xmlns:p=\"urn:x\">x&lt;y</p:b>"]
        );
        assert_eq!(found("(p:b (attribute k 2) (any))", text), [""; 0]);
    }

    #[test]
    fn every_encoding_gives_the_same_tree() {
        let utf16: Vec<u8> =
            "\u{feff}<a>é\r\n.</a>".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            &utf16[..],
            b"<?xml version='1.0' encoding='latin1'?><a>\xe9\n.</a>",
            "\u{feff}<a>é\r.</a>".as_bytes(),
        ] {
            assert_eq!(found(",string?", bytes), ["é\n."]);
        }
    }

    #[test]
    fn what_a_program_leaves_alone_is_unchanged_and_text_stays_text() {
        let page = |word| {
            format!(
                "<?xml version=\"1.0\"?>\n<!-- c -->\n<p k=\"&quot;\">\n  <i>&lt;b&gt;</i> <?pi x?>\n  {word}\n</p>"
            )
        };
        let output =
            run_on("mapSearch[{b[<t: #*>] -> em[<t> \"<&\"]}]", &page("<b>x</b>"), Format::Xml);
        assert_eq!(output.unwrap(), page("<em>x&lt;&amp;</em>"));
    }

    #[test]
    fn comments_and_spaces_stay_where_a_node_is_unwrapped_wrapped_or_deleted() {
        let page = "<p><b>1</b> <!--c--><i>2</i><u/></p>";
        for (right, expected) in
            [("<t>", "2"), ("\"x\"", "x"), ("", ""), ("w[<all>]", "<w><i>2</i></w>")]
        {
            let program = format!("p[map[{{<all: i[<t: #*>]> -> {right}}}]]");
            assert_eq!(
                run_on(&program, page, Format::Xml).unwrap(),
                page.replace("<i>2</i>", expected)
            );
        }
        let indented = "<?xml version=\"1.0\"?>\n<p>\n  <i/>\n  <b/>\n</p>";
        let renamed =
            run_on("mapSearch[{i[] -> }] || {p[<t: #*>] -> q[<t>]}", indented, Format::Xml);
        assert_eq!(renamed.unwrap(), "<?xml version=\"1.0\"?>\n<q>\n  <b/>\n</q>");
    }

    #[test]
    fn layout_is_neither_doubled_nor_lost_when_nodes_move() {
        let (unwrap, rename) =
            ("mapSearch[{b[<t: #*>] -> <t>}]", "mapSearch[{b[<t: #*>] -> s[<t>]}]");
        for (program, input, expected) in [
            ("r[{<x: #> <y: #> -> w[<x> <y>]}]", "<a/><!--c--><b/>", "<w><a/><!--c--><b/></w>"),
            ("r[{<x: #> <y: #> -> <y> <x>}]", "<a/> <b/>", "<b/> <a/>"),
            ("r[{<x: #> -> n[] <x> <x>}]", "<!--c--><a/>", "<!--c--><n/><a/><a/>"),
            ("{r[<x: #*>] -> r[<x> n[]]}", "<a/><!--c-->", "<a/><n/><!--c-->"),
            ("mapSearch[{b[] -> }]", "<i/>\n<b/>two", "<i/>\ntwo"),
            (unwrap, "<b><i/> </b><u/>", "<i/> <u/>"),
            (unwrap, "a<b>\n</b>y<b>z<!--c--></b>", "a\nyz<!--c-->"),
            (rename, " <b><!--c--></b>", " <s><!--c--></s>"),
        ] {
            let output = run_on(program, &format!("<r>{input}</r>"), Format::Xml);
            assert_eq!(output.unwrap(), format!("<r>{expected}</r>"), "{program}");
        }
    }

    #[test]
    fn a_document_that_comes_a_byte_at_a_time_is_the_same() {
        let text =
            "\n<?xml version='1.0'?><é k = '>'>\n<a>x]] ></a><a >&#93;]></a ><a/>é<b>é</b></é>";
        let mut pieces: Box<dyn Read> = Box::new(std::io::empty());
        for byte in text.as_bytes().chunks(1) {
            pieces = Box::new(pieces.chain(byte));
        }
        let mut divided = Document::new();
        divided.read_as("a.xml", pieces, Format::Xml).unwrap();
        for document in [read(text.as_bytes()).unwrap(), divided] {
            let root = document.trees().next().unwrap();
            let columns: Vec<_> = root.preorder().map(|node| node.line_column().1).collect();
            assert_eq!(columns, [22, 1, 4, 13, 17, 29, 33, 34, 37]);
            let expected = "<?xml version='1.0'?><é k=\"&gt;\">\n<a>x]] &gt;</a><a>]]&gt;</a><a/>é<b>é</b></é>";
            assert_eq!(root.to_string(), expected);
        }
    }

    #[test]
    fn a_string_is_not_decoded_again() {
        let first = |text, format| {
            let document = Document::parse(text, format).unwrap();
            document
                .trees()
                .flat_map(|tree| tree.preorder())
                .find_map(|node| node.text())
                .unwrap()
                .to_owned()
        };
        assert_eq!(first("<?xml version='1.0' encoding='latin1'?><a>é</a>", Format::Xml), "é");
        assert_eq!(first("`\0`", Format::Brackets), "\0");
    }

    #[test]
    fn a_file_that_starts_with_any_name_in_a_tag_is_xml() {
        for text in ["<_a xmlns='urn:a'/>", "\u{feff} <данные xmlns='urn:a'/>"] {
            let mut document = Document::new();
            document.read("a.dat", text.as_bytes(), Format::Sexp).unwrap();
            assert_eq!(document.trees().next().unwrap().namespace(), Some("urn:a"));
        }
    }

    #[test]
    fn faults_are_placed_and_nothing_outside_is_read() {
        let doubling: String =
            (1..40).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1)).collect();
        let bomb =
            format!("<!DOCTYPE a [<!ENTITY e0 '{}'>{doubling}]>\n<a>&e39;</a>", "x".repeat(9999));
        for (text, cause) in [
            (&b"<a>\n</b>"[..], "</b>"),
            (b"<a>\n<b k='1' k='2'/></a>", "twice"),
            (b"<a/>\n<b/>", "one root"),
            (b"<a>\n<b>", "still open"),
            (b"<a>\n\xe9</a>", "encoding"),
            (b"<a>\n&nbsp;</a>", "nbsp"),
            (b"<!DOCTYPE a [<!ENTITY e SYSTEM 'other.xml'>]>\n<a>&e;</a>", "never read"),
            (b"<!DOCTYPE a [<!ENTITY e '&e;'>]>\n<a>&e;</a>", "&e;"),
            (bomb.as_bytes(), "limit"),
            (b"<a>\n<b/>x]]>y</a>", "]]&gt;"),
            (b"<a>\n<b x='1'y='2'/></a>", "space is missing"),
            (b"<a>\n<? x?></a>", "start with a name"),
            (b"<!-- c -->\n<?xml version='1.0'?><a/>", "must come first"),
            (b"\n<?xml encoding='UTF-8'?><a/>", "version"),
            (b"<!DOCTYPE a>\n<!DOCTYPE a><a/>", "one DOCTYPE"),
        ] {
            let error = read(text).expect_err(cause).to_string();
            assert!(error.starts_with("a.xml:2:") && error.contains(cause), "{error}");
        }
    }
}
