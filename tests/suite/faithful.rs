//! Files that go through the commands come out meaning what they meant.

use std::process::Command;

use fastrand::Rng;

const SAME: &str = "main(?x) -> ?x";

/// The output of a command in a folder with some files, or else its message.
fn run_in(files: &[(&str, &[u8])], arguments: &[&str]) -> Result<Vec<u8>, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_matchset"));
    let output = command.current_dir(&folder).args(arguments).output().unwrap();
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(String::from_utf8(output.stderr).unwrap())
    }
}

/// `run` and `stream` take rules, and the others a pattern.
#[track_caller]
fn output(command: &str, program: &str, file: &str, text: &str) -> String {
    let mut arguments = Vec::from_iter(command.split(' '));
    arguments.extend([
        if ["run", "stream"].contains(&arguments[0]) { "r.rules" } else { program },
        file,
    ]);
    let files = [("r.rules", program.as_bytes()), (file, text.as_bytes())];
    String::from_utf8(run_in(&files, &arguments).unwrap()).unwrap()
}

#[test]
fn every_command_keeps_each_atoms_spelling() {
    for (file, text) in [
        ("t.smt2", "(assert (> |x#1| |let| |a:b| |1x| |y| 1.50))\n(forall ((|| Real)) (> || 0))"),
        ("t.lisp", r#"(f #'car "a \(b)" 10. |foo| `(a ,b ,@c , @d (unquote e)) 1.0d0 #+a b)"#),
        ("t.lisp", "(f \"a\nb\")"),
        ("t.scm", r#"(f |#t| |1/2| #\— #\  |a\|b| "\U0001F600" (#() 1) ((0402 |a|)))"#),
        ("t.rkt", "#lang racket\n(a . -> . (b))\n#hash((a . (1 2)))"),
        ("t.el", r#"(f ?\( ?\C-\M-x [a (b) []] "\351" \1 `(a ,b) #'g)"#),
        ("t.wat", r#"(data $add "\41\ff" 0x10 1.50)"#),
        ("t.kicad_mod", "(pad 0402 402 5E123456 a;b -0 #1)"),
        ("t.sexp", "(f (#() 1) (0402 a) 5E123456 #!)"),
    ] {
        for (command, program) in
            [("run", SAME), ("stream", SAME), ("trx", "(any)"), ("scrimshaw", "map[#]")]
        {
            assert_eq!(output(command, program, file, text), format!("{text}\n"), "{command}");
        }
    }
}

#[test]
fn an_atom_that_moves_keeps_its_spelling_and_still_has_its_value() {
    let rules = "main(f(?a, 402, ?b:num)) -> g(?b, $add(?b, 1), ?a)";
    for command in ["run --entry main", "stream"] {
        assert_eq!(output(command, rules, "t.scm", "(f |a| 0402 1.50)"), "(g 1.50 2.5 |a|)\n");
    }
    assert_eq!(output("run --syntax emacs-lisp", "a -> b", "t", "[a ?)]"), "[b ?)]\n");
    assert_eq!(output("trx --syntax emacs-lisp --search", ",char?", "t", "[a ?)]"), "?)\n");
}

#[test]
fn a_long_list_may_change_throughout() {
    let [old, new] =
        ["a 1.50 (g a) ", "7 1.50 7 "].map(|items| format!("(f {}z)\n", items.repeat(20_000)));
    assert!(output("run", "a -> 7 \n g(?x) -> ?x", "t.scm", &old) == new);
}

#[test]
fn xml_loses_no_text() {
    for (text, expected) in [
        ("<p><b>Good</b>\n<i>morning</i></p>", None),
        ("<p>\n<b>Good</b>\n<i>morning</i>, all</p>", None),
        ("<p>a<b>\n<i>b</i></b></p>", None),
        ("<p><s>&#10;</s></p>", None),
        ("<p><s><![CDATA[\n]]></s></p>", Some("<p><s>&#10;</s></p>")),
        ("<t>\n <a>1</a>\n <!--c-->\n <b>2</b>\n</t>", Some("<t><a>1</a><b>2</b></t>")),
        ("<t><r><a>1</a></r>\n<r/></t>", Some("<t><r><a>1</a></r><r/></t>")),
    ] {
        for command in ["run", "stream"] {
            assert_eq!(output(command, SAME, "t.xml", text).trim_end(), expected.unwrap_or(text));
        }
    }
    let text = "<p><!--a-->ab<!--c-->cd<s>&#10;</s></p>";
    assert_eq!(output("trx", r#"(p "abcd" (s "\n"))"#, "t.xml", text).trim_end(), text);
}

#[test]
fn a_doctype_applies() {
    let doctype = r#"<!DOCTYPE a [<!ENTITY % d "<!ENTITY e 'x&#33;'>"> %d;
        <!ATTLIST a k CDATA "&e;" t NMTOKENS #IMPLIED> <!ATTLIST b f (y|z) #FIXED 'y'>]>"#;
    let text = format!("{doctype}<a t=' 1  2 '><b>&e;</b></a>");
    assert_eq!(
        output("run", SAME, "t.xml", &text),
        "<a t=\"1 2\" k=\"x!\"><b f=\"y\">x!</b></a>\n"
    );
    let page = "<!DOCTYPE html SYSTEM 'xhtml.dtd'><html>&nbsp;&eacute;</html>";
    assert_eq!(output("run", SAME, "t.xml", page), "<html>\u{a0}é</html>\n");
}

#[test]
fn only_the_files_that_are_named_are_read() {
    let files: [(_, &[u8]); 6] = [
        ("r.rules", SAME.as_bytes()),
        ("t.xml", b"<!DOCTYPE a SYSTEM 'dir/a.dtd' [<!ENTITY c SYSTEM 'c.xml'>]><a>&e;&c;</a>"),
        ("a.dtd", b"<!ENTITY % m SYSTEM 'm.ent'><!ENTITY % on 'INCLUDE'><![IGNORE[<!ENTITY e 'no'>]]><![%on;[%m;]]>"),
        ("m.ent", b"<!ENTITY e 'yes'>"),
        ("c.xml", b"<?xml version='1.0'?><c/>"),
        ("t.xtl", b"<o><xtl:text select='/a'/></o>"),
    ];
    assert!(run_in(&files, &["run", "r.rules", "t.xml"]).unwrap_err().contains("--dtd"));
    for (command, expected) in [
        ("run r.rules", "<a>yes<c/></a>\n"),
        ("stream r.rules", "<a>yes<c/></a>\n"),
        ("trx ,string? --search", "yes\n"),
        ("template expand t.xtl", "<o>yes</o>\n"),
    ] {
        let line = format!("{command} t.xml --dtd a.dtd --dtd m.ent --dtd c.xml");
        assert_eq!(run_in(&files, &Vec::from_iter(line.split(' '))).unwrap(), expected.as_bytes());
    }
    let endless = "<!DOCTYPE a [<!ENTITY % p '&#37;p;'>%p;]><a/>";
    let error = run_in(&[("t.xml", endless.as_bytes())], &["trx", "(any)", "t.xml"]).unwrap_err();
    assert!(error.contains("limit"), "{error}");
}

#[test]
fn latin_1_is_not_windows_1252() {
    for (encoding, expected) in [("ISO-8859-1", "<a>\u{80}</a>\n"), ("windows-1252", "<a>€</a>\n")]
    {
        let text =
            [format!("<?xml version='1.0' encoding='{encoding}'?><a>").as_bytes(), b"\x80</a>"]
                .concat();
        for command in ["run", "stream"] {
            let files = [("r.rules", SAME.as_bytes()), ("t.xml", &text)];
            assert_eq!(
                run_in(&files, &[command, "r.rules", "t.xml"]).unwrap(),
                expected.as_bytes()
            );
        }
    }
}

#[test]
fn templates_honour_xml_space_and_xpath_its_standard() {
    let data = "<r><größe a_1='2'>4</größe><n> 1&#160; </n></r>";
    let expand = |template: &str| {
        let files = [("t.xtl", template.as_bytes()), ("d.xml", data.as_bytes())];
        String::from_utf8(run_in(&files, &["template", "expand", "t.xtl", "d.xml"]).unwrap())
            .unwrap()
    };
    let spaced = "<o xml:space=\"preserve\">\n<a/>\n<b xml:space=\"default\">\n</b></o>";
    assert_eq!(expand(spaced).trim_end(), spaced.replace(">\n</b>", "/>"));
    for (select, expected) in [
        ("//größe * //größe/@a_1", "8"),
        ("normalize-space(//n)", "1\u{a0}"),
        ("number(//n)", "NaN"),
        ("//n + 1", "NaN"),
        ("1 div round(-0.2)", "-Infinity"),
        (
            "concat(round(-0.2), 1 div round(0.2), round(-2.5), round(1 div 0))",
            "0Infinity-2Infinity",
        ),
    ] {
        assert_eq!(
            expand(&format!("<o><xtl:text select='{select}'/></o>")),
            format!("<o>{expected}</o>\n")
        );
    }
}

#[test]
fn scrimshaw_keeps_the_attributes_that_a_rule_does_not_mention() {
    let text = r#"<r xmlns="urn:r" v="1"><a k="1" l="2"/></r>"#;
    for (program, old, new) in [
        (r#"mapSearch[{a[@k["1"]] -> a[@k["9"]]}]"#, r#"k="1""#, r#"k="9""#),
        (r#"{r[a[]] -> r[a[@m["3"]]]}"#, r#"l="2""#, r#"l="2" m="3""#),
        ("mapSearch[{a[@k[#]] -> a[]}]", r#" k="1""#, ""),
        ("mapSearch[{a[] -> b[@*]}]", "<a", "<b"),
        ("mapSearch[{a[] -> b[]}]", r#"a k="1" l="2""#, "b"),
    ] {
        assert_eq!(output("scrimshaw", program, "t.xml", text).trim_end(), text.replace(old, new));
    }
    let renamed = output("scrimshaw", "{r[#*] -> s[t[]]}", "t.xml", text);
    assert_eq!(renamed, "<s xmlns=\"urn:r\"><t/></s>\n");
}

#[test]
fn preserve_changes_only_what_the_rules_do() {
    let code = ";; a\n(define [f x] ; b\n  '(mul x   2) (keep  0402 ; c\n   y))\n#| d |#";
    for (rules, old, new) in [
        ("mul(?x, 2) -> add(?x, ?x)", "mul x   2", "add x   x"),
        ("keep(?a, ?b) -> ?a", "(keep  0402 ; c\n   y)", "0402"),
        ("keep(?a, ?b) -> keep(?b)", " 0402 ;", ";"),
        ("keep(?a, ?b) -> keep(?a, ?b, z)", "y))", "y\n   z))"),
        ("define(?a, ?b, ?c) -> w(?c)", "define [f x] ; b\n  '(mul x   2) ", "w ; b\n  "),
    ] {
        assert_eq!(
            output("run --preserve", rules, "t.scm", code),
            code.replace(old, new),
            "{rules}"
        );
    }
    let edited = output("scrimshaw --preserve", "mapSearch[{b -> c}]", "t.el", "(a . ( b d))");
    assert_eq!(edited, "(a . ( c d))");
    let page = "<?xml version='1.0'?>\n<!DOCTYPE c [<!ENTITY e 'x'>]>\n<c  >\n  <!-- m -->\n  <l h='&e;'  p = '80'/>\n  <v><!--n-->&#49;</v>\n</c>\n";
    for (command, program, old, new) in [
        ("run", r#"attr("p", "80") -> attr("p", "8'")"#, "80", "8&#39;"),
        ("run", r#"text("1") -> text("<")"#, "&#49;", "&lt;"),
        ("run", r#"cons(elem("v", _, _), ?r) -> ?r"#, "\n  <v><!--n-->&#49;</v>", ""),
        (
            "run",
            r#"elem("l", ?a, nil) -> elem("k", ?a, [text("t")])"#,
            "l h='&e;'  p = '80'/>",
            "k h='&e;'  p = '80'>t</k>",
        ),
        ("scrimshaw", r#"mapSearch[{l[@p["80"]] -> l[@p["81"]]}]"#, "80", "81"),
    ] {
        let edited = output(&format!("{command} --preserve"), program, "t.xml", page);
        assert_eq!(edited, page.replace(old, new), "{program}");
    }
}

#[test]
fn preserve_keeps_a_files_encoding_and_line_ends() {
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let latin = |body: &[u8]| [b"<?xml version='1.0' encoding='latin1'?>", body].concat();
    for (file, old, new) in [
        (
            "t.scm",
            b"\xef\xbb\xbf; \xe9\r\n(f a\r\n c)\n".to_vec(),
            b"\xef\xbb\xbf; \xe9\r\n(f b\r\n c)\n".to_vec(),
        ),
        ("t.scm", utf16("\u{feff}(é\r\na)"), utf16("\u{feff}(é\r\nb)")),
        ("t.xml", latin(b"<\xe9>a</\xe9>"), latin(b"<\xe9>\xe9&#26408;</\xe9>")),
    ] {
        let files =
            [("r.rules", "a -> b \n text(\"a\") -> text(\"é木\")".as_bytes()), (file, &old)];
        assert_eq!(run_in(&files, &["run", "--preserve", "r.rules", file]).unwrap(), new);
    }
    let error =
        run_in(&[("r.rules", b"a -> b"), ("t", b"f(a)")], &["run", "--preserve", "r.rules", "t"]);
    assert!(error.unwrap_err().contains("not S-expressions or XML"));
}

fn datum(rng: &mut Rng, depth: u32) -> String {
    let gap = |rng: &mut Rng| rng.choice([" ", " ", "\n  ", " ; c\n", " #|c|# "]).unwrap();
    let inner = |rng: &mut Rng| {
        String::from_iter((0..rng.u8(..4)).map(|_| gap(rng).to_owned() + &datum(rng, depth - 1)))
    };
    match rng.u8(..if depth == 0 { 1 } else { 6 }) {
        0 => rng.choice(["a", "|a|", "b", "@c", "01", "1", "\"s\"", "#\\)"]).unwrap().to_owned(),
        1 => format!("{} {}", rng.choice(["'", ","]).unwrap(), datum(rng, depth - 1)),
        2 => format!("[{}]", inner(rng)),
        _ => format!("({}{})", rng.choice(["f", "g", "h"]).unwrap(), inner(rng)),
    }
}

#[test]
fn a_preserved_result_means_what_the_printed_one_does() {
    let rules = "f(?x) -> ?x \n f(?x, ?y) -> k(?y, ?x, ?y) \n g(?x, ?y, ?z) -> g(?z, ?x) \n h(?x) -> w(k(?x)) \n\
                 b -> |@d| \n quote(a) -> quote(a, a)";
    let rng = &mut Rng::with_seed(1);
    let text = String::from_iter((0..2000).map(|_| datum(rng, 4) + "\n"));
    let rewritten = |command| {
        let once = output(command, rules, "t.rkt", &text);
        let (none, source) =
            ("".parse::<matchset::RuleSet>().unwrap(), matchset::Source::new("t.rkt", once));
        Vec::from_iter(
            none.terms(&source, matchset::Syntax::Sexp).map(|term| term.unwrap().into_term()),
        )
    };
    assert_eq!(rewritten("run --preserve"), rewritten("run"));
    assert_eq!(output("run --preserve", SAME, "t.rkt", &text), text);
}

#[test]
fn a_quoted_bracket_does_not_end_a_comment_of_trs() {
    let rules = "(COMMENT \"a) b\" and \":-(\")\n(COMMENT 5\" wide)\n(RULES a -> b)";
    assert_eq!(
        run_in(&[("r.trs", rules.as_bytes())], &["run", "r.trs", "-e", "a"]).unwrap(),
        b"b\n"
    );
}
