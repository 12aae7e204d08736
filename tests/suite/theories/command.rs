//! What the command prints for rules with theories.

use std::io::Write;
use std::process::{Command, Stdio};

use super::{DECLARATIONS, numbers};

/// The exit code, standard output and standard error. The rule file follows the first argument.
fn run(rules: &str, arguments: &str, input: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("r.rules"), format!("{DECLARATIONS}{rules}")).unwrap();
    let mut arguments = Vec::from_iter(arguments.split(' '));
    arguments.insert(1, "r.rules");
    let mut command = Command::new(env!("CARGO_BIN_EXE_matchset"));
    let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = pipes.args(arguments).current_dir(folder.path()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let (output, text) = (child.wait_with_output().unwrap(), |b| String::from_utf8(b).unwrap());
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn match_all_prints_each_binding_once() {
    let rules = "r: f(m(?x:int, ?rest...)) -> a";
    let lines = "<stdin>:1:1: r: f(m(2, a, 1, 2)) where ?x = 1, ?rest = [2, 2, a]\n\
        <stdin>:1:1: r: f(m(2, a, 1, 2)) where ?x = 2, ?rest = [1, 2, a]\n";
    assert_eq!(run(rules, "match --all", "f(m(2, a, m(1, 2)))"), (0, lines.into(), "".into()));
    assert_eq!(run(rules, "match --all --count", "f(m(2, a, 1, 2))").1, "2\n");
    assert_eq!(run(rules, "match --count", "f(m(2, a, 1, 2))").1, "1\n");
    assert_eq!(run(rules, "match --all", "f(m(a, b))"), (1, "".into(), "".into()));
    assert_eq!(
        run(rules, "match --all --json", "g(f(m(a, 1)))").1,
        r#"{"rule":"r","path":[1],"bindings":{"x":"1","rest":"[a]"},"file":"<stdin>","line":1,"column":3}"#
            .to_owned()
            + "\n"
    );
}

#[test]
fn as_written_a_part_of_a_node_is_not_rewritten() {
    let rules = "m(?a:int, ?b:int) -> $add(?a, ?b) \n three: f(m(a, ?x)) -> a if ?x == 3";
    assert!(run(rules, "match --all", "f(m(1, a, 2))").1.contains("three"));
    assert!(!run(rules, "match --all --as-written", "f(m(1, a, 2))").1.contains("three"));
}

#[test]
fn a_trace_shows_the_part_that_a_rule_takes() {
    let rules = "sum: m(?a:int, ?b:int) -> $add(?a, ?b) \n unit: l(e, ?x) -> ?x \n f(?x) -> ?x";
    let (code, result, trace) = run(rules, "run --trace", "g(m(x, 1, f(m(2, y))), l(a, e, b))");
    assert_eq!((code, result.as_str()), (0, "g(m(3, x, y), l(a, b))\n"));
    let lines = Vec::from_iter(trace.lines());
    assert_eq!(lines[0], "1: 3 at 1.3: f(m(2, y)) -> m(2, y)");
    assert_eq!(lines[1], "2: sum at 1: m(1, 2) -> $add(1, 2)");
    assert_eq!(lines[3..], ["4: unit at 2: l(e, b) -> b"]);
}

#[test]
fn the_prompt_takes_theories_and_sequences() {
    let session = "m(b, m(a, b))\nassociative +\ncommutative +\n?x + ?x -> d(?x)\nb + a + b\n\
        last(v(_..., ?x)) -> ?x\nlast(v(1, 2, 3))\n:strategy outermost\nm(b, a)\n";
    let (_, results, errors) = run("", "repl", session);
    assert_eq!(results, "m(a, b, b)\na + d(b)\n3\n");
    assert!(errors.contains("outermost rewriting cannot take the associative symbol"), "{errors}");
}

#[test]
fn limits_and_refusals_have_their_exit_codes() {
    let (rules, subject) =
        ("f(m(?x, ?y)) -> a if $before(?x, 0)", format!("f(m({}))", numbers(40)));
    for arguments in ["run --max-steps 99", "run --timeout 0.05", "match --all --max-steps 99"] {
        let (code, _, message) = run(rules, arguments, &subject);
        assert!(code == 3 && message.contains("was reached"), "{arguments}: {message}");
    }
    for arguments in ["stream", "analyze", "export --to haskell"] {
        let (code, _, message) = run(rules, arguments, "");
        assert!(code == 2 && message.contains("cannot take the associative symbol"), "{message}");
    }
}
