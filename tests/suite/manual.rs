//! The commands that the manual shows.
//!
//! A block that is labelled with a file's name is that file. A `console` block is a session with its
//! output. In an `sh` block, the lines that call `matchset` must succeed.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

/// The exit code and all the output of a line, run with `matchset` on the path.
fn shell(line: &str, folder: &Path) -> (Option<i32>, String) {
    let binaries = Path::new(env!("CARGO_BIN_EXE_matchset")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1; {line}")]).env("PATH", path).stdin(Stdio::null());
    let output = shell.current_dir(folder).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

fn follow(page: &str) {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(root.join("examples"), folder.path().join("examples")).unwrap();
    fs::create_dir(folder.path().join("docs")).unwrap();
    let mut commands = 0;
    for block in fs::read_to_string(root.join(page)).unwrap().split("```").skip(1).step_by(2) {
        let (label, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = label.split_once(' ') {
            fs::write(folder.path().join(name), body).unwrap();
        }
        for example in format!("\n{body}").split("\n$ ").skip(1) {
            let (line, expected) = example.split_once('\n').unwrap();
            let (code, output) = shell(line, folder.path());
            assert_eq!(output.trim_end(), expected.trim_end(), "{line}");
            assert!(matches!(code, Some(0..=3)), "{line}");
            commands += 1;
        }
        for line in body.lines().filter(|_| label == "sh") {
            let line = line.replace("cargo run --release --", "matchset");
            if line.starts_with("matchset ") {
                let line = line.replace("matchset bench", "matchset bench --points 1 --nodes 200");
                let (code, output) = shell(&line, folder.path());
                assert_eq!(code, Some(0), "{line}\n{output}");
                commands += 1;
            }
        }
    }
    assert!(commands > 0);
}

#[test]
fn readme() {
    follow("README.md");
}

#[test]
fn commands() {
    follow("docs/commands.md");
}

#[test]
fn rules() {
    follow("docs/rules.md");
    follow("docs/algebra.md");
}

#[test]
fn tutorials() {
    follow("docs/tutorials.md");
}

#[test]
fn covers() {
    follow("docs/covers.md");
}

#[test]
fn documents() {
    follow("docs/documents.md");
    follow("docs/formats.md");
}

#[test]
fn algorithms() {
    follow("docs/algorithms.md");
    follow("docs/bench.md");
}
