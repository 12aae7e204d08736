//! The programs of Arnon's paper, by its figures and sections.

use matchset::Limits;
use matchset::hedge::{Document, Format, Scrimshaw};

pub fn run_on(program: &str, input: &str, format: Format) -> Option<String> {
    let mut document = Document::parse(input, format).unwrap();
    let output = Scrimshaw::new(program).unwrap().run(&mut document, &Limits::new()).unwrap()?;
    Some(output.iter().map(|&id| document.node(id).to_string()).collect::<Vec<_>>().join(" "))
}

#[track_caller]
fn gives(program: &str, input: &str, expected: &str) {
    assert_eq!(run_on(program, input, Format::Brackets).as_deref(), Some(expected));
}

#[track_caller]
fn fails(program: &str, input: &str) {
    assert_eq!(run_on(program, input, Format::Brackets), None);
}

const FRONT: &str = r#"title["Rivers"] authors[paragraph["A"] paragraph["B"]] abstract[paragraph["as Kubla said"] paragraph["Kubla"]]"#;

const REPORT: &str = r#"report[title["R"] chapterList[
    chapter[title["One"] intro[paraOrGraphicList[para["i"]]]
        sectionList[section[title["1.1"] intro[paraOrGraphicList[para["a"]]] topicList[]]]]
    chapter[title["Two"]
        sectionList[section[title["2.1"] intro[paraOrGraphicList[para["b"] graphic[] para[emph["c"]]]] topicList[]]]]]]"#;

#[test]
fn figures_1_and_2_and_section_2() {
    let input = format!(r#"document[{FRONT}, section[title["Kubla"]]] note[]"#);
    gives(
        "grepSearch[paragraph[‘Kubla’] ]",
        &input,
        r#"paragraph["as Kubla said"] paragraph["Kubla"]"#,
    );
    gives("grepSearch[paragraph[stringMatchAll['Kubla']]]", &input, r#"paragraph["Kubla"]"#);
    let digest =
        "grep[{ document[ < front: title[#] authors[ #*] abstract[#*]> #*] → digest[ < front >] }]";
    gives(digest, &input, &format!("digest[{FRONT}]"));
    gives("foo[bar 1 3.2]", "foo[bar, 1, 3.2]", "foo[bar 1 3.2]");
    fails("foo[bar 1 3.2]", "foo[bar 1 3.3]");
}

#[test]
fn tables_1_and_2() {
    gives(r#"f["el"]"#, r#"f["hello"]"#, r#"f["hello"]"#);
    gives("# #", "a b c", "a b");
    gives("(b | {a -> x} | a)", "a", "x");
    gives("{a -> x}* b", "a a b a", "x x b");
    gives("a+", "a a b", "a a");
    fails("a+", "b");
    gives("?a b", "b", "b");
    gives("f[{a -> x y} b]", "f[a b]", "f[x y b]");
    gives("#* b", "a b a b", "a b");
}

#[test]
fn match_operators_and_pipes() {
    gives("matchFront[a]", "a b", "a");
    fails("matchAll[a]", "a b");
    gives("matchWithin[b c]", "a b c d", "b c");
    gives("map[{a -> x}]", "a f[a] b", "x f[a] b");
    gives("grep[a]", "b f[a] a", "a");
    gives("mapSearch[({a -> b} | {f[b] -> c})]", "g[f[a]] f[f[a]]", "g[c] f[c]");
    gives("map[{a -> b}] ‖ grep[b] || {# -> first}", "c a", "first");
    fails("a || b", "a");
}

#[test]
fn variables_are_matched_again_and_restored_on_failure() {
    gives("{<t: f[#]> <t> -> <t>}", "f[1] f[2]", "f[2]");
    gives("{<v: a> (<v: b> x | b) -> r[<v>]}", "a b", "r[a]");
    gives("define[<pair: # #>] {<pair> -> p[<pair>]}*", "1 2 3 4 5", "p[1 2] p[3 4]");
}

#[test]
fn figure_4_the_grammar_of_reports() {
    let grammar = "define[<flatText: {string[] → STRING} >] define[<emph: {emph[<flatText>]→ EMPH} >]
        define[<text: ( {string[] → STRING} | <emph> ) >]
        grammar[<report: ( {report[TITLE CHAPTERLIST] → REPORT} | {chapterList[CHAPTER+] → CHAPTERLIST}
        | {title[matchAll[<text>*]] → TITLE} | {chapter[TITLE ?INTRO SECTIONLIST] → CHAPTER}
        | {sectionList[SECTION*] → SECTIONLIST} | {intro[PARAORGRAPHICLIST] → INTRO}
        | {paraOrGraphicList[(PARA | GRAPHIC)+] → PARAORGRAPHICLIST} | {section[TITLE ?INTRO TOPICLIST] → SECTION}
        | {topicList[TOPIC*] → TOPICLIST} | {topic[TITLE PARAORGRAPHICLIST] → TOPIC}
        | {para[matchAll[(<text> | XREF)*] ] → PARA} | {graphic[] → GRAPHIC} | {xref[] → XREF} ) >]
        {<report> -> valid}";
    gives(grammar, REPORT, "valid");
    fails(grammar, &REPORT.replace("graphic[]", "title[]"));
}

#[cfg(feature = "xml")]
#[test]
fn figure_3_a_document_type_is_kept_and_its_entities_are_expanded() {
    let prolog = "<!DOCTYPE report [\n<!NOTATION cgm PUBLIC \"Metafile\">\n<!ENTITY % text \"(#PCDATA | emph)*\">\n\
        <!ENTITY logo SYSTEM \"logo.cgm\" NDATA cgm>\n<!ENTITY name \"<emph>R</emph>\">\n\
        <!ELEMENT report (title, chapter+)>\n<!ATTLIST chapter shorttitle CDATA #IMPLIED>\n]>";
    let output =
        run_on("#", &format!("{prolog}<report><title>&name;</title></report>"), Format::Xml);
    assert_eq!(output.unwrap(), format!("{prolog}<report><title><emph>R</emph></title></report>"));
}

#[test]
fn sections_3_1_and_3_2_queries() {
    let introductions = "grepSearch[{chapter[title[#*] sectionList[ <pp: {
        section[grep[intro[paraOrGraphicList[ <p: grep[ para[#*]]>]]]] → <p>}*> ] ]→ <pp> } ]";
    gives(introductions, REPORT, r#"para["b"] para[emph["c"]]"#);
    let second =
        "{report[ title[#] chapter[#*] chapter[ title[#] ?intro[#*] section[#*] section[#*]
        section[ <p: grepSearch[para[#*] ]> ] ] ] → <p>} ‖ {(# <q:#>)→ <q> }";
    let report = "report[title[r] chapter[para[0]] chapter[title[c] section[para[1]] section[]
        section[intro[para[2]] topic[para[3] para[4]]]]]";
    gives(second, report, "para[3]");
}

#[test]
fn figure_5_a_report_becomes_a_memo() {
    let program = r#"{report[ <rt: title[#*]> <rs: mapSearch[(
          {chapterList[ <ccc: sectionList[ #*]+ >]→ <ccc>}
        | {chapter[title[<ct:#*>] <ci:?intro[#*]> sectionList[ <cs:#*>]]
            → sectionList[section[title["(Chapter)", <ct>] <ci> topicList[]] <cs>]} ) ]
        ‖map[{sectionList[ <ss:#*>]→ <ss>}] > ]→ memo[<rt> sectionList[<rs>]] }"#;
    let sections = [
        r#"section[title["(Chapter)" "One"] intro[paraOrGraphicList[para["i"]]] topicList[]]"#,
        r#"section[title["1.1"] intro[paraOrGraphicList[para["a"]]] topicList[]]"#,
        r#"section[title["(Chapter)" "Two"] topicList[]]"#,
        r#"section[title["2.1"] intro[paraOrGraphicList[para["b"] graphic[] para[emph["c"]]]] topicList[]]"#,
    ];
    gives(program, REPORT, &format!(r#"memo[title["R"] sectionList[{}]]"#, sections.join(" ")));
}

#[test]
fn mistakes_are_placed() {
    for (program, cause) in [
        ("f[a", "expected `]`"),
        ("{a -> <x>}", "`x`"),
        ("'('", "regular expression"),
        ("define[<s: (a <s> b | c)>] <s>", "not regular"),
    ] {
        let error = Scrimshaw::new(program).expect_err(program).to_string();
        assert!(error.starts_with("<program>:1:") && error.contains(cause), "{error}");
    }
}

#[test]
fn many_choices_over_many_siblings_need_little_memory() {
    let arms: Vec<_> = (0..100).map(|n| format!("a{n}[]")).collect();
    let limits = Limits::new().max_memory(4 << 20);
    for program in ["grep[(ARMS)]", "matchAll[(ARMS)*]"] {
        let mut document = Document::parse(&"a99[] ".repeat(5000), Format::Brackets).unwrap();
        let program = Scrimshaw::new(&program.replace("ARMS", &arms.join(" | "))).unwrap();
        assert_eq!(program.run(&mut document, &limits).unwrap().unwrap().len(), 5000);
    }
}
