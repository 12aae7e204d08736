//! Generated Rust compiles without warnings and gives the library's answers.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use matchset::{Generator, Limits, Matcher, Rewriter, RuleSet, Source};
use quickcheck::{Arbitrary, Gen};

use crate::random::Case;

const PLAIN: &str = r#"
    commutative +
    zero: ?x + z -> ?x
    s(?x) + ?y -> s(?x + ?y)
    same: ?x - ?x -> z
    double(z) -> z
    double(s(?n)) -> s(s(double(?n)))
    power(z) -> s(z)
    power(s(?n)) -> double(power(?n))
    odd(z) -> false
    odd(s(?n)) -> true if odd(?n) != true
    odd(s(?n)) -> false
    count(s(s(s(s(s(?n)))))) -> five(count(?n))
    grow(?x) -> grow(s(?x))
    |"*/ \ é
    fn|(?x) -> |self|(?x, Self) if odd(?x)
    eval s(z) + s(z)
"#;

/// The newest build of the library, which is the one that this test was linked with.
fn library() -> (PathBuf, PathBuf) {
    let folder = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let is_library = |path: &PathBuf| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("libmatchset-") && name.ends_with(".rlib")
    };
    let newest =
        files.filter(is_library).max_by_key(|path| path.metadata().unwrap().modified().unwrap());
    (newest.unwrap(), folder)
}

/// Compiles a program in a folder, and returns its path.
pub fn compile(folder: &Path, source: &str, edition: &str) -> PathBuf {
    let (file, program) = (folder.join("main.rs"), folder.join("main"));
    fs::write(&file, source).unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["-D", "warnings", "--edition", edition]).arg(&file).arg("-o").arg(&program);
    if source.contains("::matchset::") {
        let (library, dependencies) = library();
        rustc
            .arg("-L")
            .arg(dependencies)
            .arg("--extern")
            .arg(format!("matchset={}", library.display()));
    }
    let output = rustc.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    program
}

pub fn interpreter(
    folder: &Path,
    rules: &RuleSet,
    edition: &str,
) -> impl Fn(&[&str]) -> (i32, String, String) + use<> {
    interpreter_by(Generator::new(), folder, rules, edition)
}

pub fn interpreter_by(
    generator: Generator,
    folder: &Path,
    rules: &RuleSet,
    edition: &str,
) -> impl Fn(&[&str]) -> (i32, String, String) + use<> {
    let program = compile(folder, &generator.main(true).generate(rules).unwrap(), edition);
    move |arguments| {
        let Output { status, stdout, stderr } =
            Command::new(&program).args(arguments).output().unwrap();
        (
            status.code().unwrap(),
            String::from_utf8(stdout).unwrap(),
            String::from_utf8(stderr).unwrap(),
        )
    }
}

fn nest(name: &str, depth: usize, inside: &str) -> String {
    format!("{}{inside}{}", format!("{name}(").repeat(depth), ")".repeat(depth))
}

#[test]
fn an_interpreter_without_literals_needs_only_rustc() {
    let (folder, rules) = (tempfile::tempdir().unwrap(), PLAIN.parse::<RuleSet>().unwrap());
    let run = interpreter(folder.path(), &rules, "2015");
    assert_eq!(run(&[]), (0, "s(s(z))\n".into(), String::new()));
    let mut rewriter = Rewriter::new(&rules).unwrap();
    for term in [
        "f(a, 1, \"x, \\\" y\") - f(a, 1, \"x, \\\" y\")",
        "-(a * -b) ^ -2 ^ c - (-1 - -(1)) / (z + (-2) ^ x) * (a * b)",
        "conditions_9(z) + conditions_13(s(z))",
        "|a b|(count(s(s(s(s(s(s(z))))))), |f|) # a comment",
        "|\"*/ \\ é\n    fn|(s(z))",
        &format!("odd(power({}))", nest("s", 17, "z")),
    ] {
        let expected = rewriter.normalize(&term.parse().unwrap()).unwrap();
        assert_eq!(run(&["-e", term]).1, format!("{expected}\n"));
    }

    let file = folder.path().join("deep.txt");
    fs::write(&file, format!("double({})\r\nz + z", nest("s", 300_000, "z"))).unwrap();
    assert!(run(&[file.to_str().unwrap()]).1 == nest("s", 600_000, "z") + "\nz\n");
    let (code, _, message) = run(&["-e", "f(a,\n b c)"]);
    assert_eq!((code, &*message), (2, "<term>:2:4: expected `)`, found `c`\n"));
    assert_eq!(run(&["-e", "f(2//4)"]).2, "<term>:1:3: this module has no fractions\n");
    let (code, _, message) = run(&["-e", "grow(z)", "--max-memory", "4M"]);
    assert_eq!(
        (code, message.lines().next()),
        (3, Some("the memory limit of 4194304 bytes was reached"))
    );
    assert_eq!(run(&["-e", "grow(z)", "--max-memory", "4 cows"]).0, 2);
}

#[test]
fn a_constant_is_public_only_for_the_one_symbol_that_it_could_mean() {
    let rules = "a(?x) -> A if ?x == a_2 \n of(-?x) -> ?x - b".parse().unwrap();
    let source = Generator::new().generate(&rules).unwrap();
    let constants = source.lines().filter_map(|line| line.trim().strip_prefix("pub const SYMBOL_"));
    let mut names: Vec<&str> = constants.filter_map(|line| line.split(':').next()).collect();
    names.sort_unstable();
    assert_eq!(names, ["A_2", "B", "FALSE", "OF", "TRUE"]);
}

#[test]
fn an_interpreter_keeps_to_its_rule_files_syntax() {
    let folder = tempfile::tempdir().unwrap();
    let text = "(format TRS) (fun - 2) (fun |0| 0) (rule (- x |0|) x)";
    let rules = RuleSet::builder().parse(&Source::new("a.ari", text)).unwrap().build().unwrap();
    let run = interpreter(folder.path(), &rules, "2024");
    assert_eq!(run(&["-e", "(f (- (- a b) 0) ; note\n |0|)"]).1, "(f (- a b) 0)\n");
    assert_eq!(run(&["-e", "(- a)"]).2, "<term>:1:2: `-` has arity 2, not 1\n");
}

/// Such a module carries its rules, and has the crate run them.
#[test]
fn modules_take_theories_and_sequences() {
    let twice = RuleSet::builder().builtin("twice", 1, |a| Some(2 * a.int(0)?));
    let bags = "associative +\ncommutative +\n?n:int + ?n -> $twice(?n)
        tail: row(_, ?rest...) -> rest(?rest...)";
    let ari = "(format ETRS) (fun eq 2 :theory C) (fun f 2) (fun |0| 0) (rule (f x x) |0|)";
    let trs = "(VAR x) (THEORY (A .)) (RULES .(x, x) -> 1)";
    let modules = [("rules", bags), ("ari", ari), ("trs", trs)].map(|(format, text)| {
        let rules = twice.clone().parse(&Source::new(format!("a.{format}"), text)).unwrap();
        let module = Generator::new().main(true).generate(&rules.build().unwrap()).unwrap();
        format!("mod {format} {{ {module} }}\n")
    });
    let main = r#"fn main() {
        let twice = ::matchset::RuleSet::builder().builtin("twice", 1, |a| Some(2 * a.int(0)?));
        let mut bags = rules::Normalizer::new().builtins(&twice.build().unwrap());
        println!("{}", bags.normalize(&"2 + y + (x + 2)".parse().unwrap()).unwrap());
        for found in bags.matches(&"f(row(a, b, c))".parse().unwrap()).unwrap() {
            println!("{} {} {}", found.node, found.name, found.bindings[0].1);
        }
        let term = "(f (eq 0 a) (eq a 0))".parse().unwrap();
        println!("{}", ari::Normalizer::new().normalize(&term).unwrap());
        println!("{}", trs::Normalizer::new().normalize(&".(a, .(0, 0))".parse().unwrap()).unwrap());
    }"#;
    let folder = tempfile::tempdir().unwrap();
    let program = compile(folder.path(), &(modules.concat() + main), "2018");
    let Output { stdout, stderr, .. } = Command::new(program).output().unwrap();
    assert_eq!(String::from_utf8(stderr).unwrap(), "");
    assert_eq!(String::from_utf8(stdout).unwrap(), "4 + x + y\n3 tail [b, c]\n0\n.(a, 1)\n");
}

/// Random rule sets as modules of one program, which prints their normal forms and matches.
#[test]
fn generated_modules_agree_with_the_library() {
    let (mut modules, mut calls, mut expected) = (String::new(), String::new(), String::new());
    let source = &mut Gen::from_size_and_seed(100, 1982);
    let mut cases: Vec<Case> = (0..10).map(|_| Case::arbitrary(source)).collect();
    cases.push(Case {
        rules: "sum(0, ?s) -> ?s \n sum(?n:int, ?s) -> sum($sub(?n, 1), $add(?s, 0.5))
                big(?n) -> $twice($pow(2, ?n)) if $lt(?n, 18446744073709551616)"
            .into(),
        terms: ["sum(40000, 0)", "big(10)", "big(100)"].map(String::from).into(),
    });
    cases.push(Case {
        rules: (-20..20).map(|n| format!("square({n}) -> {}\n", n * n)).collect(),
        terms: ["square(-20)", "square(-1)", "square(19)", "square(20)", "square(a)"]
            .map(String::from)
            .into(),
    });
    // The library orders these keys as words in one way, and a generated module in another.
    let keys = (-5..15).flat_map(|n| [format!("{n}"), format!("\"k{n}\""), format!("{n}.5")]);
    cases.push(Case {
        rules: keys.clone().zip(0..).map(|(key, n)| format!("t({key}) -> {n}\n")).collect(),
        terms: keys
            .chain(["$add(1, 0.5)".into(), "\"k\"".into()])
            .map(|key| format!("t({key})"))
            .collect(),
    });
    let twice = || RuleSet::builder().builtin("twice", 1, |a| Some(2 * a.int(0)?));
    for (number, case) in cases.iter().enumerate() {
        let rules = twice().parse(&Source::new("", &*case.rules)).unwrap().build().unwrap();
        let limits =
            Limits::new().max_steps(if number == 10 { 1 << 20 } else { 300 }).max_memory(8 << 20);
        let mut rewriter = Rewriter::builder().limits(limits.clone()).build(&rules).unwrap();
        let mut matcher = Matcher::builder().limits(limits).build(&rules).unwrap();
        let module = Generator::new().generate(&rules).unwrap();
        let builtins = if module.contains("::matchset::") { ".builtins(&twice)" } else { "" };
        modules += &format!("mod m{number} {{ {module} }}\n");
        for text in case.terms.iter().filter(|text| !builtins.is_empty() || !text.contains('$')) {
            let term = text.parse().unwrap();
            let (Ok(normal), Ok(matches)) = (rewriter.normalize(&term), matcher.find(&term)) else {
                continue;
            };
            let mut found: Vec<_> =
                matches.map(|m| (m.subterm().id().index(), m.rule_index())).collect();
            found.sort_unstable();
            expected += &format!("{normal} {found:?}\n");
            calls += &format!("show!(m{number}::Normalizer::new(){builtins}, {text:?});\n");
        }
    }
    let program = format!(
        r#"{modules}
        macro_rules! show {{ ($normalizer:expr, $text:expr) => {{{{
            let (mut normalizer, term) = ($normalizer, $text.parse().unwrap());
            let found: Vec<_> = normalizer.matches(&term).unwrap().iter().map(|m| (m.node, m.rule)).collect();
            println!("{{}} {{found:?}}", normalizer.normalize(&term).unwrap());
        }}}} }}
        fn main() {{
            let twice = ::matchset::RuleSet::builder().builtin("twice", 1, |a| Some(2 * a.int(0)?)).build().unwrap();
            {calls}
        }}"#
    );
    let folder = tempfile::tempdir().unwrap();
    let output = Command::new(compile(folder.path(), &program, "2021")).output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
    assert!(expected.lines().count() > 40 && expected.contains("20000.0"));
}

#[test]
fn the_text_does_not_depend_on_what_the_process_has_interned() {
    let rules = "q_one(q_two(?x), 7) -> q_three(\"x\", q_four) \n q_three(?x, ?x) -> $neg(?x)
        q_one(q_a) -> q_b \n q_one(q_b) -> q_c \n q_one(q_c) -> q_d \n q_one(q_d) -> q_a";
    let _ = "q_four(q_four, q_three(q_d, q_b), q_two(q_c))".parse::<matchset::Term>();
    let here = Generator::new().generate(&rules.parse().unwrap()).unwrap();
    #[cfg(feature = "cli")]
    {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("q.rules"), rules).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_matchset"));
        assert!(
            command
                .args(["gen", "q.rules", "-o", "q.rs"])
                .current_dir(&folder)
                .status()
                .unwrap()
                .success()
        );
        assert!(fs::read_to_string(folder.path().join("q.rs")).unwrap() == here);
    }
    assert!(here.contains("fn rewrite_q_one("));
}
