//! The `matchset` command, run as a user runs it.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Output, Stdio};

use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_matchset");

const FILES: [(&str, &str); 7] = [
    (
        "peano.rules",
        "zero: add(z, ?n) -> ?n\nadd(s(?m), ?n) -> s(add(?m, ?n))\ntwice(?n) -> add(?n, ?n)",
    ),
    ("own.rules", "a -> b\neval f(a)\neval a"),
    (
        "wild.rules",
        "spin -> spin\ngrow(?x) -> grow(s(?x))\nfirst(c(?x, _)) -> ?x\nones -> c(1, ones)\n\
         tree(0, ?t) -> ?t\ntree(?n, ?t) -> tree($sub(?n, 1), node(?t, ?t))",
    ),
    ("free.trs", "(VAR x y) (RULES f(x) -> y)"),
    ("minus.ari", "(format TRS) (fun |0| 0) (fun - 2) (rule (- x |0|) x)"),
    ("terms.txt", "add(z,\n    add(s(z), é))\n# a comment\nadd(z, z)\n"),
    ("terms.sexp", "(add (s z) \"a\\\"b\")"),
];

/// A folder that holds the files above.
struct Folder(TempDir);

impl Folder {
    fn new() -> Folder {
        let folder = tempfile::tempdir().unwrap();
        FILES.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Folder(folder)
    }

    fn spawn(&self, command: &mut Command) -> Child {
        let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        pipes.current_dir(self.0.path()).spawn().unwrap()
    }

    /// Arguments are separated by spaces.
    fn start(&self, arguments: &str) -> Child {
        self.spawn(Command::new(BINARY).args(arguments.split_whitespace()))
    }
}

/// The exit code, standard output and standard error.
fn outcome(Output { status, stdout, stderr }: Output) -> (i32, String, String) {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (status.code().expect("a signal ended the process"), text(stdout), text(stderr))
}

fn run_on(arguments: &str, input: &str) -> (i32, String, String) {
    let folder = Folder::new();
    let mut child = folder.start(arguments);
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    outcome(child.wait_with_output().unwrap())
}

fn run(arguments: &str) -> (i32, String, String) {
    run_on(arguments, "")
}

fn success(output: &str) -> (i32, String, String) {
    (0, output.to_owned(), String::new())
}

#[test]
fn run_prints_each_result_in_the_syntax_of_its_input() {
    let expected = success("s(é)\nz\n(s \"a\\\"b\")\ns(s(z))\n-1\n");
    for engine in ["auto", "incremental", "interpreter"] {
        let terms = "terms.txt terms.sexp -e twice(s(z)) -e -1";
        assert_eq!(run(&format!("run peano.rules {terms} --engine {engine}")), expected);
    }
    assert_eq!(run_on("run minus.ari", "(- (- 1 2) 0)"), success("(- 1 2)\n"));
    assert_eq!(run("run minus.ari --syntax prefix -e -(f(0),0)"), success("f(0)\n"));
    assert_eq!(run("run peano.rules --entry twice -e s(z)"), success("s(s(z))\n"));
    assert_eq!(run("run wild.rules --strategy outermost -e first(ones)"), success("1\n"));
    let long = "x".repeat(80);
    assert_eq!(
        run(&format!("run own.rules --pretty -e f(a,{long})")),
        success(&format!("f(\n  b,\n  {long})\n"))
    );
}

#[test]
fn terms_come_from_the_rule_file_or_standard_input_when_none_is_named() {
    assert_eq!(run("run own.rules"), success("f(b)\nb\n"));
    assert_eq!(run("run own.rules -e c"), success("c\n"));
    assert_eq!(run_on("run own.rules -", "g(a)"), success("g(b)\n"));
    assert_eq!(run_on("run peano.rules", "\u{feff}add(z, a)\r\nb"), success("a\nb\n"));
    assert_eq!(run_on("run - -e a", "(RULES a -> 0)"), success("0\n"));
    assert_eq!(run_on("match own.rules", "g(a)"), success("<stdin>:1:3: 1: a\n"));
}

#[test]
fn traces_and_statistics_go_to_standard_error() {
    let (code, output, notes) = run("run peano.rules -e f(a,add(s(z),b)) --trace --stats");
    assert_eq!((code, output.as_str()), (0, "f(a, s(b))\n"));
    let steps = "1: 2 at 2: add(s(z), b) -> s(add(z, b))\n2: zero at 2.1: add(z, b) -> b\n";
    assert!(notes.starts_with(&format!("{steps}rewrites: 2\ntransitions: ")), "{notes}");
    let (_, _, notes) = run("match peano.rules -e add(z,z) --stats --algorithm lazy");
    assert_eq!(notes, "rewrites: 0\ntransitions: 3\nmatches: 1\nalgorithm: lazy\n");
}

#[test]
fn check_fails_on_a_dead_rule_and_when_strict_on_a_warning() {
    let codes = |rules| ["check -", "check - --strict"].map(|command| run_on(command, rules).0);
    assert_eq!(codes("f(_) -> a \n f(z) -> b"), [1, 1]);
    assert_eq!(codes("f(z, _) -> a \n f(_, z) -> b"), [0, 1]);
    assert_eq!(codes("f(z) -> a \n f(_) -> b"), [0, 0]);
    assert_eq!(run_on("check - --strict --max-pairs 0", "f(z) -> a \n f(_) -> b").0, 1);
    assert_eq!(run("check free.trs").0, 0);

    let many = "f(_) -> a\n".repeat(14);
    let (text, all) = (run_on("check -", &many).1, run_on("check - --all", &many).1);
    assert_eq!([&text, &all].map(|report| report.matches("never fire").count()), [10, 13]);
    assert!(text.contains("not shown without --all: 3 more (shadowed)"), "{text}");
    let record: serde_json::Value = run_on("check - --json", &many).1.parse().unwrap();
    assert_eq!([&record["errors"], &record["not_shown"]], [13, 3]);
    assert_eq!(record["findings"][9]["rules"][0]["line"], 11);
}

#[test]
fn check_counts_overlaps_by_rule_and_lists_them_on_request() {
    let rules = "p: f(a, _, _) -> x \n q: f(_, b, _) -> x \n r: f(_, _, c) -> y";
    let report = |flags| run_on(&format!("check - {flags}"), rules).1;
    let listed = ["", "--overlaps=p", "--overlaps", "--all"].map(report);
    assert_eq!(listed.each_ref().map(|text| text.matches("both match").count()), [0, 2, 3, 3]);
    assert!(listed[0].lines().nth(2).unwrap().ends_with(":3: r"), "{}", listed[0]);
    let record: serde_json::Value = report("--json").parse().unwrap();
    let worst = &record["overlaps_by_rule"][0];
    assert_eq!([&worst["line"], &worst["does-not-join"], &record["warnings"]], [3, 2, 3]);
    assert_eq!(record["findings"].as_array().unwrap().len(), 3);
    assert_eq!(run_on("check - --overlaps=s", rules).0, 2);

    let (code, text, _) = run_on("check - --unordered --strict", rules);
    assert_eq!((code, text.lines().count()), (0, 2));
    assert_eq!(run_on("check - --unordered", "f(?x) -> a \n f(?y) -> a").0, 1);
    assert!(run_on("check - --unordered", rules).1.contains("0 errors, 0 warnings\n"));
    let (code, text, _) = run_on("check - --strict", "f(_...) -> a");
    assert_eq!((code, text.matches("not examined").count()), (1, 1));
}

#[test]
fn match_gives_places_counts_and_json() {
    let expected = success(
        "terms.txt:1:1: zero: add(z, add(s(z), é))\nterms.txt:2:5: 2: add(s(z), é)\n\
         terms.txt:4:1: zero: add(z, z)\n",
    );
    for algorithm in ["auto", "naive", "compressed", "lazy"] {
        assert_eq!(run(&format!("match peano.rules terms.txt --algorithm {algorithm}")), expected);
    }
    assert_eq!(run("match peano.rules terms.txt terms.sexp --count"), success("4\n"));
    assert_eq!(run("match peano.rules -e z --count"), (1, "0\n".into(), String::new()));
    assert_eq!(run("match free.trs -e f(a) --count"), success("1\n"));
    let json = r#"{"rule":"2","path":[],"bindings":{"m":"z","n":"\"a\\\"b\""},"file":"terms.sexp","line":1,"column":1}"#;
    assert_eq!(run("match peano.rules terms.sexp --json"), success(&format!("{json}\n")));
}

#[test]
fn bad_input_exits_with_2_and_a_limit_with_3() {
    for (arguments, code, words) in [
        ("run gone.rules", 2, "cannot read gone.rules"),
        ("run peano.rules gone.txt", 2, "cannot read gone.txt"),
        ("run peano.rules -e f(", 2, "<term>:1:3: expected a term"),
        ("run peano.rules terms.sexp --syntax prefix", 2, "terms.sexp:1:"),
        ("run free.trs -e a", 2, "free.trs:1:26: nothing binds the variable `y` in rule 1"),
        ("run peano.rules --entry twise -e z", 2, "did you mean `twice`"),
        ("run peano.rules --entry add -e z", 2, "`add` takes 2"),
        ("run peano.rules --profile --engine interpreter -e z", 2, "--profile needs"),
        ("run peano.rules --max-memory lots", 2, "expected a size"),
        ("run peano.rules --timeout 0", 2, "positive"),
        ("run - -", 2, "both rules and terms"),
        ("match peano.rules --algorithm fast", 2, "compressed"),
        ("run wild.rules -e spin --max-steps 50", 3, "--max-steps"),
        ("run wild.rules -e grow(z) --max-memory 4M", 3, "--max-memory"),
        ("run wild.rules -e spin --timeout 0.05", 3, "--timeout"),
        ("run wild.rules -e $pow(3,999) --max-int-bits 100", 3, "--max-int-bits"),
        ("match peano.rules -e z --algorithm compressed --max-table 1", 3, "--max-table"),
    ] {
        let (found, output, message) = run(arguments);
        assert_eq!((found, output.as_str()), (code, ""), "{arguments}: {message}");
        assert!(message.contains(words), "{arguments}: {message}");
    }
}

#[test]
fn results_before_a_failure_are_kept() {
    let (code, output, message) = run("run wild.rules -e a -e spin --max-steps 9 --stats");
    assert_eq!((code, output.as_str()), (3, "a\n"));
    assert!(message.starts_with("rewrites: "), "{message}");
    assert!(message.contains("\n<term 2>:1:1: the limit of 9 rewrites"), "{message}");
}

#[test]
fn an_empty_rule_file_gets_a_warning() {
    let warning = "matchset: warning: <stdin> has no rules\n";
    assert_eq!(run("run - -e a"), (0, "a\n".into(), warning.into()));
}

#[test]
fn the_time_limit_covers_waiting_for_input_and_for_a_reader() {
    let folder = Folder::new();
    for arguments in ["run peano.rules --timeout 0.1", "run wild.rules -e tree(99,a) --timeout 0.1"]
    {
        let mut child = folder.start(arguments);
        let mut message = String::new();
        child.stderr.take().unwrap().read_to_string(&mut message).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(3));
        assert!(message.contains("--timeout"), "{message}");
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_result_quietly() {
    let folder = Folder::new();
    let mut child = folder.start("run wild.rules -e tree(99,a)");
    let mut start = [0; 10];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"node(node(");
    assert_eq!(outcome(child.wait_with_output().unwrap()), success(""));
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_rewriting_printing_and_reading() {
    let folder = Folder::new();
    fs::write(folder.0.path().join("first.txt"), "ready").unwrap();
    for rest in ["-e spin", "-e tree(99,a)", "-"] {
        let mut child = folder.start(&format!("run wild.rules first.txt {rest}"));
        // A result shows that the handler is in place, and that results do not wait for the end.
        let mut results = BufReader::new(child.stdout.take().unwrap());
        let mut first = String::new();
        results.read_line(&mut first).unwrap();
        assert_eq!(first, "ready\n");
        let signal = format!("kill -INT {}", child.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        std::io::copy(&mut results, &mut std::io::sink()).unwrap();
        let (code, _, message) = outcome(child.wait_with_output().unwrap());
        assert_eq!((code, message.lines().next()), (130, Some("matchset: interrupted")), "{rest}");
        assert!(
            rest != "-e spin" || message.ends_with("wild.rules:1: spin -> spin\n"),
            "{message}"
        );
    }
}

#[test]
fn a_timeout_is_explained_and_profiled() {
    let (code, _, message) = run("run wild.rules -e spin --timeout 1 --profile");
    assert!(code == 3 && !message.contains('\r'), "{message}");
    assert!(message.contains("never fired: 5 of 6\n<term>:1:1: the time limit"), "{message}");
    assert!(message.contains("circle: spin => spin"), "{message}");
    let (_, _, message) = run_on("repl wild.rules --max-steps 9", "ones\n");
    assert!(message.contains("wild.rules:4: ones") && message.contains("endless"), "{message}");
    let (code, report, _) = run("check wild.rules --json --strict");
    assert!(code == 1 && report.contains(r#""steps":[["spin","spin"]]"#), "{report}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_address_space_is_a_limit_like_any_other() {
    let folder = Folder::new();
    let limited = |arguments: &str| {
        let script = format!("ulimit -v 300000; exec \"$0\" {arguments}");
        outcome(
            folder
                .spawn(Command::new("sh").args(["-c", &script, BINARY]))
                .wait_with_output()
                .unwrap(),
        )
    };
    assert_eq!(limited("run own.rules"), success("f(b)\nb\n"));
    for (arguments, words) in [
        ("run wild.rules -e 'grow(z)' --timeout 999", "the memory limit of"),
        ("run own.rules /dev/zero", "no more memory"),
    ] {
        let (code, _, message) = limited(arguments);
        assert_eq!(code, 3, "{message}");
        assert!(message.contains(words) && message.contains("ulimit -v"), "{message}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    let folder = Folder::new();
    let child =
        folder.spawn(Command::new("sh").args(["-c", "\"$0\" run own.rules >/dev/full", BINARY]));
    let (code, _, message) = outcome(child.wait_with_output().unwrap());
    assert!(code == 2 && message.contains("cannot write the output"), "{code}: {message}");
}

#[test]
fn help_has_examples() {
    for arguments in ["--help", "run --help", "match --help"] {
        let (code, help, _) = run(arguments);
        assert!(code == 0 && help.contains("Examples:\n  matchset "), "{help}");
    }
}

#[test]
fn the_prompt_rewrites_steps_learns_and_survives_mistakes() {
    let lines = "twice(s(z))\nhalf(s(s(?n))) ->\n s(half(?n))\nhalf(twice(\ns(z)))\nf(?x) -> ?y\n:nonsense\n\
                 :step add(s(z), z)\n\n\n:match add(z, z)\n:reload\nhalf(s(s(z)))\n\
                 on -> c(on)\nhead(c(_)) -> yes\nhead(on)\n:strategy outermost\nhead(on)\n:quit\nz";
    let (code, output, errors) = run_on("repl peano.rules --max-steps 50", lines);
    let expected = "s(s(z))\ns(half(z))\n1: 2 at root: add(s(z), z) -> s(add(z, z))\n\
                    2: zero at 1: add(z, z) -> z\ns(z)\nzero at root: add(z, z)\n3 rules\nhalf(s(s(z)))\nyes\n";
    assert_eq!((code, &*output), (0, expected));
    assert!(["`?y`", ":help", "--max-steps"].iter().all(|word| errors.contains(word)), "{errors}");
}

#[test]
fn trx_goes_on_after_a_file_that_it_cannot_read() {
    let (code, output, errors) = run("trx ,string? --search --json missing.scm terms.sexp");
    let expected =
        r#"{"file":"terms.sexp","line":1,"column":12,"tree":"\"a\\\"b\"","submatches":[]}"#;
    assert_eq!((code, output.trim()), (2, expected));
    assert!(errors.contains("cannot read missing.scm"), "{errors}");
    assert_eq!(run("trx 7 --count terms.sexp"), (1, "0\n".into(), String::new()));
    assert_eq!(run_on("trx 7 --color always", "7"), success("\x1b[1;31m7\x1b[m\n"));
}

#[test]
fn no_output_replaces_an_input() {
    let folder = Folder::new();
    let template = folder.0.path().join("t.xml");
    fs::write(&template, "<a><xtl:text select='1'/></a>").unwrap();
    for arguments in ["template expand t.xml t.xml -o t.xml", "gen peano.rules -o peano.rules"] {
        let (code, _, errors) = outcome(folder.start(arguments).wait_with_output().unwrap());
        assert!(code == 2 && errors.contains("would replace"), "{errors}");
    }
    assert!(fs::read_to_string(template).unwrap().contains("xtl:text"));
}

#[test]
fn the_prompt_stops_a_long_result_in_time_and_refuses_what_it_cannot_add() {
    let (code, _, errors) = run_on("repl wild.rules --timeout 0.05", "tree(60, a)\n");
    assert!(code == 0 && errors.contains("time limit"), "{errors}");
    let (_, _, errors) = run_on("repl minus.ari", "commutative -\n");
    assert!(errors.contains("only a .rules file"), "{errors}");
}

#[test]
fn every_command_has_examples_and_is_completed() {
    let version = format!("matchset {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(run("--version"), success(&version));
    let (help, script) = (run("--help").1, run("completions bash").1);
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = lines.map_while(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.contains(&"stream"), "{help}");
    for name in names {
        assert!(run(&format!("{name} --help")).1.contains("Examples:"), "{name}");
        assert!(script.contains(&format!("matchset,{name})")), "{name}");
    }
}

#[test]
fn counting_reports_a_mistake_as_listing_does() {
    for input in ["a\nf(a b)\n", "a\nf(a\n"] {
        let listed = run_on("match peano.rules", input);
        assert!(listed.0 == 2 && listed.2.contains('^'), "{listed:?}");
        assert_eq!(run_on("match peano.rules --count", input), listed);
    }
    // A long text is read in two parts.
    let long = "add(z, z)\n".repeat(120_000);
    assert_eq!(run_on("match peano.rules --count", &long), success("120000\n"));
}

#[test]
fn rules_on_standard_input_import_from_the_current_folder() {
    assert_eq!(run_on("run - -e a", "import \"own.rules\""), success("b\n"));
}

#[test]
fn matching_on_threads_gives_what_one_thread_does() {
    let folder = Folder::new();
    let long = format!("f(add(z, add(s(z), {})))\n", "a".repeat(500)).repeat(2500);
    let texts =
        [("long.txt", long.clone()), ("bad.txt", long + "f(\n"), ("loop.txt", "f(b)".into())];
    texts.iter().for_each(|(name, text)| fs::write(folder.0.path().join(name), text).unwrap());
    fs::write(folder.0.path().join("loop.rules"), "b -> b\nf(?x) -> a if ?x == a").unwrap();
    for (arguments, code) in [
        ("peano.rules terms.txt long.txt terms.txt -e add(z,z) --stats", 0),
        ("peano.rules long.txt terms.txt --count", 0),
        ("peano.rules terms.txt bad.txt terms.txt --json", 2),
        ("peano.rules terms.txt missing.txt", 2),
        // What comes after a failure is abandoned.
        ("loop.rules bad.txt loop.txt", 2),
    ] {
        let [one, three] = [1, 3].map(|jobs| {
            let child = folder.start(&format!("match {arguments} --jobs {jobs}"));
            outcome(child.wait_with_output().unwrap())
        });
        assert!(one == three && one.0 == code, "{arguments}: {}", three.2);
    }
}
