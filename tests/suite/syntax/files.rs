//! Files as people save them, and files that name others.

use std::fs;

use matchset::{Error, RuleSet, Source};

use super::{assert_refused, listing};

/// Writes the files to a new folder and reads the first.
fn read_files(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Vec<String>, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    RuleSet::read(folder.path().join(files[0].0)).map(|rules| listing(&rules))
}

#[test]
fn the_encoding_and_the_line_endings_do_not_matter() {
    let plain = "# café\nf(?x) ->\n\t木(?x, \"𝄞\")\na -> b";
    for text in [plain.to_owned(), plain.replace('\n', "\r\n"), plain.replace('\n', "\r")] {
        for text in [format!("\u{feff}{text}"), text] {
            for bytes in [
                text.as_bytes().to_vec(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ] {
                let read = read_files(&[("r.rules", bytes)]).unwrap();
                assert_eq!(read, ["f(?x) -> 木(?x, \"𝄞\")", "a -> b"]);
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_taken_only_in_comments() {
    assert_eq!(read_files(&[("r.rules", b"a -> b # caf\xe9")]).unwrap(), ["a -> b"]);
    assert_eq!(read_files(&[("r.trs", b"(COMMENT \xe9) (RULES a -> b)")]).unwrap(), ["a -> b"]);
    for (name, bytes, place) in [
        ("r.rules", &b"\na -> caf\xe9"[..], "2:9"),
        ("r.rules", b"a -> \"\xe9\"", "1:7"),
        ("r.rules", b"a -> |\xe9|", "1:7"),
        ("r.ari", b"(fun a\xe9 0)", "1:7"),
        ("r.trs", b"(RULES a -> \xe9)", "1:13"),
        ("r.rec", b"REC-SPEC A\nSORTS \xe9\nEND-SPEC", "2:7"),
    ] {
        assert_refused(read_files(&[(name, bytes)]), place, "save the file as UTF-8");
    }
}

#[test]
fn the_content_decides_where_the_extension_does_not() {
    for (name, text) in [
        ("r.txt", "# REC-SPEC\n(a) -> b"),
        ("r.txt", "% c\nREC-SPEC A\nSORTS S\nOPS\na : -> S\nb : -> S\nRULES\na -> b\nEND-SPEC"),
        ("r", "; c\n(format TRS) (fun a 0) (fun b 0) (rule a b)"),
        ("r", "\n(\nRULES a -> b)"),
        ("R.TRS", "(from somewhere) (RULES a -> b)"),
    ] {
        assert_eq!(read_files(&[(name, text)]).unwrap(), ["a -> b"], "{text}");
    }
}

#[test]
fn an_import_is_read_once_in_its_place_and_without_its_evals() {
    let read = read_files(&[
        ("main.rules", "a -> b\nimport \"sub/one.rules\"\nimport \"base.rules\"\nd -> e\neval a"),
        ("sub/one.rules", "import \"../base.rules\"\nc -> d\neval c"),
        ("base.rules", "named: b -> c"),
    ]);
    assert_eq!(read.unwrap(), ["a -> b", "b -> c", "c -> d", "d -> e", "eval a"]);
}

#[test]
fn rec_includes_are_text_and_imports_are_specifications() {
    let included = read_files(&[
        (
            "m.rec",
            "REC-SPEC M\n#include \"s.rec\"\n b : -> S\nRULES\n #include \"r.rec\" % c\nEND-SPEC",
        ),
        ("lib/s.rec", "% shared\nSORTS S\nCONS\n a : -> S"),
        ("r.rec", "a -> b\nEVAL\na"),
    ]);
    assert_eq!(included.unwrap(), ["a -> b", "eval a"]);
    let imported = read_files(&[
        ("m.rec", "REC-SPEC M : Left Base\nCONS\n X : -> S\nEVAL\n f(X)\nEND-SPEC"),
        ("left.rec", "REC-SPEC Left : Base\nRULES\n f(a) -> a\nEND-SPEC"),
        (
            "base.rec",
            "REC-SPEC Base\nSORTS S\nOPNS\n a : -> S\n f : S -> S\nVARS\n X : S\nRULES\n f(X) -> X\nEND-SPEC",
        ),
    ]);
    assert_eq!(imported.unwrap(), ["f(?X) -> ?X", "f(a) -> a", "eval f(X)"]);
}

#[test]
fn cycles_and_missing_files_are_refused_where_they_are_named() {
    let cases: [(&[(&str, &str)], _, _); 6] = [
        (
            &[("a.rules", "import \"b.rules\""), ("b.rules", "\nimport \"./a.rules\"")],
            "2:8",
            "cycle",
        ),
        (&[("a.rec", "REC-SPEC A\n#include \"a.rec\"")], "2:1", "cycle"),
        (&[("a.rec", "REC-SPEC A : B"), ("b.rec", "REC-SPEC Bee : A")], "1:16", "cycle"),
        (&[("a.rules", "import \"bas.rules\""), ("base.rules", "")], "1:8", "mean `base.rules`"),
        (&[("a.rec", "REC-SPEC A : Gone")], "1:14", "gone.rec"),
        (&[("a.rules", "import \"b.trs\""), ("b.trs", "")], "1:8", "cannot be imported"),
    ];
    for (files, place, words) in cases {
        assert_refused(read_files(files), place, words);
    }
}

#[test]
fn nesting_and_repetition_of_files_have_limits() {
    let chain = |length: usize, text: fn(usize) -> String| {
        let names: Vec<_> = (0..=length).map(|index| format!("{index}.x")).collect();
        let texts = (1..=length).map(text).chain([String::new()]);
        read_files(&names.iter().map(String::as_str).zip(texts).collect::<Vec<_>>())
    };
    assert!(chain(99, |next| format!("import \"{next}.x\"")).is_ok());
    assert_refused(chain(100, |next| format!("import \"{next}.x\"")), "1:8", "limit of 100");
    let doubling =
        chain(40, |next| format!("REC-SPEC A\n#include \"{next}.x\"\n#include \"{next}.x\""));
    assert!(doubling.unwrap_err().message().contains("limit of 10000 includes"));
}

#[test]
fn a_text_that_is_no_file_names_others_only_when_allowed() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("base.rules"), "a -> b").unwrap();
    let absolute = format!("import {:?}", folder.path().join("base.rules"));
    assert_refused(absolute.parse::<RuleSet>(), "1:8", "cannot name other files");
    let included = Source::new("text", "REC-SPEC A\n#include \"base.rules\"\nEND-SPEC");
    assert_refused(RuleSet::builder().parse(&included).map(drop), "2:1", "cannot name other files");

    let builder = RuleSet::builder().import_from(folder.path());
    let builder = builder.parse(&Source::new("text", "import \"base.rules\"")).unwrap();
    assert_eq!(listing(&builder.build().unwrap()), ["a -> b"]);
}
