//! Searching, streaming and validating 100 MB of XML, beside `xmllint` and `xsltproc`, and the
//! memory of the stream examples. Each figure is that of a whole process, from GNU `time`.

#[path = "../examples/streams/inputs.rs"]
mod inputs;

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const TURNS: usize = 5;
const MEGABYTE: usize = 1_000_000;

const STYLESHEET: &str = r#"<x:stylesheet version="1.0" xmlns:x="http://www.w3.org/1999/XSL/Transform">
  <x:output omit-xml-declaration="yes"/>
  <x:template match="/table">
    <table><x:for-each select="row"><row><x:copy-of select="firstname|lastname"/></row></x:for-each></table>
  </x:template>
</x:stylesheet>"#;

fn grammar() -> String {
    let fields = ["id", "firstname", "lastname", "street", "city", "state", "zip"];
    let fields = fields.map(|name| format!("<element name='{name}'><text/></element>")).concat();
    let rows = format!("<zeroOrMore><element name='row'>{fields}</element></zeroOrMore>");
    format!("<element name='table' xmlns='http://relaxng.org/ns/structure/1.0'>{rows}</element>")
}

struct Run {
    output: Vec<u8>,
    seconds: f64,
    megabytes: f64,
}

/// In the command, `$M` is matchset and `$E` is the folder of examples.
fn run(folder: &Path, command: &str) -> Result<Run> {
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("/usr/bin/time -f '%e %M' -o cost {command} > output")])
        .current_dir(folder);
    shell
        .env("M", env!("CARGO_BIN_EXE_matchset"))
        .env("E", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/streams"));
    if !shell.status()?.success() {
        return Err(format!("`{command}` failed").into());
    }
    let cost = fs::read_to_string(folder.join("cost"))?;
    let (seconds, kilobytes) = cost.trim().split_once(' ').ok_or("expected two figures")?;
    Ok(Run {
        output: fs::read(folder.join("output"))?,
        seconds: seconds.parse()?,
        megabytes: kilobytes.parse::<f64>()? / 1024.0,
    })
}

/// The best run of each. They take turns, as a shared machine changes speed from second to second.
fn fastest(folder: &Path, [ours, theirs]: [&str; 2]) -> Result<[Run; 2]> {
    let mut best = [run(folder, ours)?, run(folder, theirs)?];
    for _ in 1..TURNS {
        for (best, command) in best.iter_mut().zip([ours, theirs]) {
            let next = run(folder, command)?;
            if next.seconds < best.seconds {
                *best = next;
            }
        }
    }
    Ok(best)
}

fn generate(folder: &Path, is_table: bool, megabytes: usize) -> Result<()> {
    let mut out = BufWriter::new(File::create(folder.join("input.xml"))?);
    if is_table {
        inputs::table(&mut out, megabytes * MEGABYTE)?
    } else {
        inputs::auctions(&mut out, megabytes * MEGABYTE)?
    }
    Ok(out.flush()?)
}

fn main() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    fs::write(folder.join("dbtail.xsl"), STYLESHEET)?;
    fs::write(folder.join("table.rng"), grammar())?;
    generate(folder, true, 100)?;
    for (job, ours, theirs) in [
        (
            "search",
            r#""$M" trx '(row (id "0432") (* (any)))' --search input.xml"#,
            r#"xmllint --xpath '//row[id="0432"]' input.xml"#,
        ),
        ("dbtail", r#""$M" stream "$E/dbtail.rules" input.xml"#, "xsltproc dbtail.xsl input.xml"),
        (
            "validate",
            r#""$M" template validate "$E/table.xml" input.xml"#,
            "xmllint --quiet --noout --relaxng table.rng input.xml",
        ),
    ] {
        let [ours, theirs] = fastest(folder, [ours, theirs])?;
        assert!(
            ours.output.trim_ascii() == theirs.output.trim_ascii(),
            "the outputs of {job} differ"
        );
        let [own, other] =
            [&ours, &theirs].map(|run| format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes));
        println!("| {job} | {own} | {other} | {:.1}x |", theirs.seconds / ours.seconds);
    }
    for (is_table, megabytes, names) in [
        (true, 1000, &["dbonerow", "dbtail", "avts"][..]),
        (false, 1000, &["q1"]),
        (true, 10, &["stringsort", "evensort"]),
        (false, 10, &["q8"]),
    ] {
        generate(folder, is_table, megabytes)?;
        for name in names {
            let run = run(folder, &format!(r#""$M" stream "$E/{name}.rules" input.xml"#))?;
            println!(
                "| {name} | {megabytes} MB | {:.1} s | {:.0} MB |",
                run.seconds, run.megabytes
            );
        }
    }
    Ok(())
}
