//! `matchset tile`, beyond what the manual shows.

use std::process::Command;

use super::formats::LBURG;

fn run(grammar: &str, arguments: &[&str]) -> (Option<i32>, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("g"), grammar).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_matchset"));
    let output = command.current_dir(&folder).args(["tile", "g"]).args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[test]
fn a_term_without_a_cover_keeps_its_line_and_the_others_go_on() {
    let grammar = "r := k cost 1 \n r := f(?a:r) \n eval f(j) \n eval f(k)";
    let (code, output, errors) = run(grammar, &["--cost"]);
    assert_eq!((code, &*output), (Some(1), "none\n1\n"));
    assert_eq!(
        errors,
        "<term at g:3:7>:1:3: no rule covers `j` here, so the term has no cover as `r`\n"
    );
    let record = run(grammar, &["--json", "-e", "f(j)"]).1;
    assert_eq!(
        record.trim(),
        r#"{"cost":null,"result":null,"tiles":[],"fault":{"term":"j","line":1,"column":3}}"#
    );
}

#[test]
fn a_drawing_has_a_box_for_each_tile_and_keeps_text_as_text() {
    let output = run(
        "top := ?a:r \n r := _:str \n r := f(g(?a:r)) cost 2",
        &["--dot", "-e", r#"f(g("\"&lt;\\"))"#],
    )
    .1;
    assert!(output.contains(r#"n0 [label="\"\\\"&amp;lt;\\\\\""];"#), "{output}");
    assert!(
        output.contains(r#"cluster_2 { label="top: rule 1, cost 0\lr: rule 3, cost 2\l";"#),
        "{output}"
    );
    assert!(output.contains(" n2; n1; }") && output.contains(" n0; }"), "{output}");
}

#[test]
fn what_cannot_be_done_is_said() {
    let (code, _, errors) = run(LBURG, &["-e", "VREG"]);
    assert!(
        code == Some(0) && errors.contains("costs in C, so the rules that have them (3)"),
        "{errors}"
    );
    let (code, _, errors) = run(LBURG, &["--goal", "rge"]);
    assert!(code == Some(2) && errors.contains("there are reg, con"), "{errors}");
    let (code, _, errors) = run("a -> b", &["-e", "a"]);
    assert!(code == Some(2) && errors.contains("no cover rules"), "{errors}");
}
