//! Labels a forest under a machine's grammar: with a `Tiler`, with the selector of `gen`, and with a
//! labeller in iburg's style that is written for the grammar. See `docs/performance.md`.
//!
//! The last two are source text, so this writes them out, and `race.rs` is compiled around them.

mod iburg;
mod machine;

use std::error::Error;
use std::process::Command;
use std::{env, fs};

use matchset::{Generator, RuleSet};

/// Of a hundred rules, how many have a computed cost.
const SHARES: [usize; 2] = [0, 20];
const NODES: usize = 200_000;

fn main() -> Result<(), Box<dyn Error>> {
    let (folder, libraries) = (tempfile::tempdir()?, env::current_exe()?.with_file_name(""));
    let is_ours = |name: &str| name.starts_with("libmatchset-") && name.ends_with(".rlib");
    let files = fs::read_dir(&libraries)?
        .flatten()
        .filter(|file| is_ours(&file.file_name().to_string_lossy()));
    let library = files
        .max_by_key(|file| file.metadata().and_then(|m| m.modified()).ok())
        .ok_or("no library")?;
    let path = |name| folder.path().join(name);
    for (name, seed) in [("forest.txt", 1), ("unseen.txt", 2)] {
        fs::write(path(name), machine::forest(NODES, seed))?;
    }
    for share in SHARES {
        let rules = machine::rules(share);
        fs::write(path("machine.md"), machine::description(&rules))?;
        fs::write(
            path("selector.rs"),
            Generator::new().generate(&RuleSet::read(path("machine.md"))?)?,
        )?;
        fs::write(path("iburg.rs"), iburg::labeller(&rules))?;
        let mut rustc = Command::new("rustc");
        rustc.args(["-O", "--edition", "2024", "benches/tiling/race.rs", "-o"]).arg(path("race"));
        rustc
            .arg("-L")
            .arg(&libraries)
            .arg(format!("--extern=matchset={}", library.path().display()));
        rustc.args((share > 0).then_some("--cfg=computed"));
        assert!(rustc.env("FOLDER", folder.path()).status()?.success());
        let computed =
            rules.iter().filter(|rule| !matches!(rule.cost, machine::Cost::Constant(_))).count();
        println!("{} rules, {computed} with a computed cost", rules.len());
        assert!(Command::new(path("race")).current_dir(&folder).status()?.success());
    }
    Ok(())
}
