//! `matchset bench`, on small sweeps. Only counts are asserted, never times.

use std::fs;
use std::path::Path;
use std::process::Command;

use matchset::Algorithm;
use serde_json::Value;

/// The exit code, standard output and standard error. Unless the arguments set a budget, there is
/// so much that no point is dropped for time.
fn bench(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_matchset"));
    command.current_dir(folder).arg("bench");
    for (flag, value) in [("--budget", "1e6"), ("--nodes", "64"), ("--points", "3")] {
        if !arguments.contains(flag) {
            command.args([flag, value]);
        }
    }
    let output = command.args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn sweeps(folder: &Path, arguments: &str) -> Vec<Value> {
    let (code, out, err) = bench(folder, &format!("--json - {arguments}"));
    assert_eq!((code, &*err), (0, ""));
    serde_json::from_str::<Value>(&out).unwrap()["sweeps"].as_array().unwrap().clone()
}

/// Each algorithm's results in the one sweep that the arguments ask for.
fn series(arguments: &str) -> Vec<Value> {
    let [sweep] = sweeps(Path::new("."), arguments).try_into().unwrap();
    sweep["algorithms"].as_array().unwrap().clone()
}

fn column(series: &Value, field: &str) -> Vec<Value> {
    series["points"].as_array().unwrap().iter().map(|point| point[field].clone()).collect()
}

fn operations_exponent(series: &Value, kind: &str) -> f64 {
    series[kind]["matching_operations"].as_f64().unwrap()
}

#[test]
fn every_algorithm_is_measured_and_finds_the_same_matches() {
    let all = series("--family simple --sweep count");
    assert_eq!(all.len(), Algorithm::ALL.len());
    for series in &all {
        assert_eq!(column(series, "status"), ["measured"; 3]);
        assert_eq!(column(series, "patno"), [4, 8, 16]);
        assert_eq!(column(series, "match"), column(&all[0], "match"));
        for field in ["match", "matching_operations", "update_operations", "mark_bytes"] {
            assert!(column(series, field).iter().all(|n| n.as_f64().unwrap() > 0.0), "{field}");
        }
    }
}

#[test]
fn every_family_is_swept_along_what_it_can_vary() {
    let all = sweeps(Path::new("."), "--algorithm top-down --points 1 --max-table 64K");
    let of = |family: &str| -> Vec<_> {
        all.iter().filter(|s| s["family"] == family).map(|s| s["sweep"].clone()).collect()
    };
    for family in ["simple", "random", "full"] {
        assert_eq!(of(family), ["size", "count", "height", "rank"]);
    }
    assert_eq!(of("theorem-4.4"), ["size", "count", "height"]);
    assert_eq!(of("example-8.5"), ["size", "height"]);
}

#[test]
fn the_exponents_show_corollary_8_3() {
    let choice = "--family example-8.5 --sweep height --nodes 1000";
    let all = series(&format!("{choice} --algorithm top-down,top-down-bits"));
    assert!((operations_exponent(&all[0], "bound_exponents") - 1.0).abs() < 1e-9);
    assert!(operations_exponent(&all[0], "exponents") > 0.7);
    assert!(operations_exponent(&all[1], "exponents").abs() < 0.05);
}

#[test]
fn a_seed_decides_the_counts() {
    let counts = |seed: u64| {
        let all = series(&format!("--family random --sweep size --algorithm naive --seed {seed}"));
        ["matching_operations", "update_operations"].map(|field| column(&all[0], field))
    };
    assert_eq!(counts(7), counts(7));
    assert_ne!(counts(7), counts(8));
}

#[test]
fn a_missing_point_has_its_cause() {
    let choice = "--family theorem-4.4 --sweep height --points 4 --max-table 64K";
    let choice = format!("{choice} --algorithm closure,binary");
    let all = series(&choice);
    assert_eq!(column(&all[0], "status"), ["measured", "measured", "declined", "dropped"]);
    assert_eq!(column(&all[0], "set")[..2], [5, 21]);
    assert_eq!(column(&all[0], "matching_seconds")[2], Value::Null);
    assert_eq!(column(&all[1], "status"), ["declined"; 4]);
    let summary = bench(Path::new("."), &choice).1;
    for note in [
        "closure: declined at patsize 120: the tables would pass the limit of 64 KiB",
        "binary: declined at patsize 6 to 496: `binary` needs a simple forest",
    ] {
        assert!(summary.contains(note), "{summary}");
    }
}

#[test]
fn without_time_only_the_first_point_is_measured() {
    let all = series("--family full --sweep rank --algorithm naive --budget 1e-9");
    assert_eq!(column(&all[0], "status"), ["measured", "dropped", "dropped"]);
    assert_eq!(all[0]["exponents"]["matching_seconds"], Value::Null);
}

#[test]
fn a_users_rules_are_taken_in_by_count_height_and_rank() {
    let folder = tempfile::tempdir().unwrap();
    let rules = "commutative add\ns(z) -> a\nf(a, b, ?n:int) -> a\nadd(s(s(?x)), 0) -> ?x";
    fs::write(folder.path().join("own.rules"), rules).unwrap();
    let all = sweeps(folder.path(), "own.rules --algorithm lazy,naive");
    let patterns: Vec<_> = all.iter().map(|s| column(&s["algorithms"][0], "patno")).collect();
    assert_eq!(patterns, [&[4, 4, 4][..], &[1, 2, 4], &[2, 4], &[1, 3, 4]]);
}

#[cfg(unix)]
#[test]
fn a_users_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let name = "=<i>\",&.rules";
    fs::write(folder.path().join(name), "|<i>|(a, _) -> x\n|<i>|(_, b) -> x").unwrap();
    let files = "--csv o.csv --json o.json --html o.html --svg o.svg";
    let arguments = format!("{name} --sweep size --algorithm simple,lazy {files}");
    assert_eq!(bench(folder.path(), &arguments).0, 0);
    let read = |file: &str| fs::read_to_string(folder.path().join(file)).unwrap();
    for page in ["o.html", "o.svg"].map(read) {
        assert!(!page.contains("<i>") && page.contains("=&lt;i&gt;&quot;,&amp;.rules by subject"));
        assert!(page.contains("<polyline"));
    }
    assert!(read("o.html").contains("|&lt;i&gt;|(a, _)"));
    let json: Value = serde_json::from_str(&read("o.json")).unwrap();
    assert_eq!(json["sweeps"][0]["family"], name);
    let rows: Vec<_> = csv::Reader::from_reader(read("o.csv").as_bytes()).into_records().collect();
    let rows: Vec<_> = rows.into_iter().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][0]), (6, &*format!("'{name}")));
    assert!(rows[0].iter().next_back().unwrap().starts_with(&format!("'{name}:2:1: ")));
}

#[test]
fn a_command_that_fails_leaves_the_files_alone() {
    let folder = tempfile::tempdir().unwrap();
    let files = [("empty.rules", ""), ("old.csv", "old"), ("own.rules", "a -> b")];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    for (arguments, message) in [
        ("--html missing/o.html", "cannot write missing/o.html"),
        ("--html .", "cannot write ."),
        ("--html new/", "cannot write new/"),
        ("own.rules --html ./own.rules", "would replace the rules"),
        ("--json own.rules", "is named like a rule file"),
        ("--html ./old.csv", "two outputs would both go to"),
        ("--html - --json -", "two outputs would both go to -"),
        ("empty.rules", "empty.rules has no patterns"),
        ("missing.rules", "missing.rules"),
        ("--family example-8.5 --sweep rank", "do not vary in rank"),
    ] {
        let (code, out, err) = bench(folder.path(), &format!("--csv old.csv {arguments}"));
        assert!(code == 2 && out.is_empty() && err.contains(message), "{arguments}: {err}");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), files.len());
    for (name, text) in files {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(path("old.csv"), "old").unwrap();
    fs::set_permissions(path("old.csv"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("old.csv", path("link")).unwrap();
    symlink("new.json", path("dangling")).unwrap();
    let choice = "--family full --sweep size --algorithm lazy";
    assert_eq!(bench(folder.path(), &format!("{choice} --csv link --json dangling")).0, 0);
    assert!(path("link").is_symlink() && path("dangling").is_symlink());
    assert!(fs::read_to_string(path("old.csv")).unwrap().starts_with("family,sweep,"));
    assert_eq!(fs::metadata(path("old.csv")).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(fs::read_to_string(path("new.json")).unwrap().starts_with('{'));
}
