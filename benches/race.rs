//! Races `matchset run` against whichever of Maude, GHC and OCaml are installed, on REC files, and
//! against Maude on `.rules` files with associative and commutative symbols.
//!
//! A `.rules` file beside a `.hs` twin is run outermost against that, and with `--outermost` so are
//! the REC files against their exports.
//!
//! `cargo bench --bench race -- [FILE or FOLDER]...` takes `benches/workloads` by default. Each
//! time is that of a whole process on one thread. That of `run` includes compiling; the others' do
//! not.

use std::error::Error;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use matchset::{Language, Rewriter, RuleSet};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A short run is repeated, and its best time counts, until this much has been spent on it.
const PATIENCE: Duration = Duration::from_secs(2);
const MOST_RUNS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Runner {
    Matchset(&'static str),
    /// The interpreter that `matchset gen --main` writes, built by `rustc -O`.
    Generated,
    Maude,
    Ghc,
    Ocaml,
}

impl Runner {
    fn title(self) -> &'static str {
        match self {
            Runner::Matchset(engine) => engine,
            Runner::Generated => "generated",
            Runner::Maude => "Maude",
            Runner::Ghc => "GHC",
            Runner::Ocaml => "OCaml",
        }
    }

    fn is_installed(self) -> bool {
        Command::new(self.title().to_lowercase()).arg("--version").output().is_ok()
    }

    /// The command that prints the file's normal forms, made ready in `scratch`.
    fn command(self, file: &Path, scratch: &Path) -> Result<Command> {
        let export = |language, name| -> Result<()> {
            Ok(fs::write(scratch.join(name), RuleSet::read(file)?.export(language)?)?)
        };
        let is_lazy = twin(file).is_some() || std::env::args().any(|flag| flag == "--outermost");
        let strategy = ["--strategy", if is_lazy { "outermost" } else { "innermost" }];
        let mut command;
        match self {
            Runner::Matchset(engine) => {
                command = Command::new(env!("CARGO_BIN_EXE_matchset"));
                command.arg("run").arg(file).args(["--engine", engine]).args(strategy);
            }
            Runner::Generated => {
                let mut generate = Command::new(env!("CARGO_BIN_EXE_matchset"));
                build(
                    generate
                        .args(["gen", "--main", "-o"])
                        .arg(scratch.join("generated.rs"))
                        .arg(file)
                        .args(strategy),
                )?;
                build(Command::new("rustc").args(["-O", "generated.rs"]).current_dir(scratch))?;
                command = Command::new(scratch.join("generated"));
            }
            Runner::Maude => {
                export(Language::Maude, "rules.maude")?;
                let script =
                    "ulimit -s $(ulimit -Hs); exec maude -no-banner -no-wrap -batch rules.maude";
                command = Command::new("sh");
                command.args(["-c", script]).current_dir(scratch);
            }
            Runner::Ghc => {
                match twin(file) {
                    Some(twin) => drop(fs::copy(twin, scratch.join("Main.hs"))?),
                    None => export(Language::Haskell, "Main.hs")?,
                }
                let flags = "-O2 -v0 -fforce-recomp -rtsopts Main.hs -o main".split(' ');
                build(Command::new("ghc").args(flags).current_dir(scratch))?;
                command = Command::new(scratch.join("main"));
                command.args(["+RTS", "-A8m"]);
            }
            Runner::Ocaml => {
                export(Language::Ocaml, "main.ml")?;
                let script = "ulimit -s $(ulimit -Hs); ocamlopt -inline 200 main.ml -o main";
                build(Command::new("sh").args(["-c", script]).current_dir(scratch))?;
                command = Command::new("sh");
                command.args(["-c", "ulimit -s $(ulimit -Hs); exec ./main"]).current_dir(scratch);
                command.env("OCAMLRUNPARAM", "s=1M");
            }
        }
        Ok(command)
    }

    /// The normal forms without spaces, and the seconds that they took.
    fn run(self, file: &Path, scratch: &Path) -> Result<(String, f64)> {
        let (mut command, output) = (self.command(file, scratch)?, scratch.join("output"));
        let mut times: Vec<Duration> = Vec::new();
        while times.len() < MOST_RUNS && times.iter().sum::<Duration>() < PATIENCE {
            command.stdin(Stdio::null()).stdout(File::create(&output)?);
            let start = Instant::now();
            let status = command.status()?;
            times.push(start.elapsed());
            if !status.success() {
                return Err(format!("{} failed on {}", self.title(), file.display()).into());
            }
        }
        let mut text = fs::read_to_string(output)?;
        if self == Runner::Maude {
            let results = text.lines().filter_map(|line| line.strip_prefix("result Term: "));
            text = results.map(|term| unescape(term) + "\n").collect();
        }
        if has_theories(file) {
            text = in_our_order(&text, file)?;
        }
        Ok((text.replace(' ', ""), times.iter().min().map_or(0.0, Duration::as_secs_f64)))
    }
}

fn has_theories(file: &Path) -> bool {
    file.extension() == Some(OsStr::new("rules")) && twin(file).is_none()
}

fn twin(file: &Path) -> Option<PathBuf> {
    Some(file.with_extension("hs")).filter(|twin| twin.exists())
}

/// Maude orders a multiset in its own way. Rewriting by the declarations alone sorts it.
fn in_our_order(terms: &str, file: &Path) -> Result<String> {
    let text = fs::read_to_string(file)?;
    let is_declaration =
        |line: &&str| line.starts_with("associative ") || line.starts_with("commutative ");
    let rules: RuleSet = Vec::from_iter(text.lines().filter(is_declaration)).join("\n").parse()?;
    let mut rewriter = Rewriter::new(&rules)?;
    terms.lines().map(|term| Ok(format!("{}\n", rewriter.normalize(&term.parse()?)?))).collect()
}

fn build(command: &mut Command) -> Result<()> {
    if command.status()?.success() { Ok(()) } else { Err(format!("{command:?} failed").into()) }
}

/// Undoes the escapes in the names of a Maude export.
fn unescape(term: &str) -> String {
    let mut pieces = term.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or(""));
    for piece in pieces {
        let byte = piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.extend(byte.into_iter().chain(piece.bytes().skip(if byte.is_some() {
            2
        } else {
            0
        })));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn files() -> Result<Vec<PathBuf>> {
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let mut paths: Vec<PathBuf> = arguments.map(PathBuf::from).collect();
    if paths.is_empty() {
        let workloads = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
        paths.extend([workloads.join("lazy"), workloads]);
    }
    let mut files = Vec::new();
    for path in paths {
        match fs::read_dir(&path) {
            Ok(entries) => {
                let entries = entries.flatten().map(|entry| entry.path());
                let is_ours =
                    |file: &PathBuf| file.extension().is_some_and(|e| e == "rec" || e == "rules");
                files.extend(entries.filter(is_ours));
            }
            Err(_) => files.push(path),
        }
    }
    files.sort();
    Ok(files)
}

fn row(cells: impl IntoIterator<Item = String>) {
    println!("| {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

fn main() -> Result<()> {
    use Runner::{Generated, Ghc, Matchset, Maude, Ocaml};
    let (lazy, rest): (_, Vec<_>) = files()?.into_iter().partition(|file| twin(file).is_some());
    let (modulo, plain) = rest.into_iter().partition(|file| has_theories(file));
    race(lazy, &[Matchset("auto"), Matchset("interpreter")], &[Ghc])?;
    race(plain, &[Matchset("auto"), Matchset("interpreter"), Generated], &[Maude, Ghc, Ocaml])?;
    race(modulo, &[Matchset("auto"), Matchset("incremental")], &[Maude])
}

/// Prints a table, if there are files.
fn race(files: Vec<PathBuf>, ours: &[Runner], peers: &[Runner]) -> Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    let peers = peers.iter().filter(|peer| peer.is_installed());
    let runners: Vec<Runner> = ours.iter().chain(peers).copied().collect();
    let scratch = tempfile::tempdir()?;

    row(["specification"].into_iter().chain(runners.iter().map(|r| r.title())).map(str::to_owned));
    row((0..=runners.len()).map(|column| if column == 0 { "---" } else { "---:" }.to_owned()));
    let mut log_ratios = vec![0.0; runners.len()];
    for file in &files {
        let (expected, own) = runners[0].run(file, scratch.path())?;
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut cells = vec![name, format!("{own:.2} s")];
        for (runner, log_ratio) in runners.iter().zip(&mut log_ratios).skip(1) {
            let (answer, seconds) = runner.run(file, scratch.path())?;
            if answer != expected {
                return Err(
                    format!("{} gives another answer for {}", runner.title(), cells[0]).into()
                );
            }
            *log_ratio += (seconds / own).ln();
            cells.push(format!("{seconds:.2} s ({:.1}x)", seconds / own));
        }
        row(cells);
    }
    let means = log_ratios.iter().map(|sum| format!("{:.1}x", (sum / files.len() as f64).exp()));
    row(["geometric mean".to_owned()].into_iter().chain(means));
    println!();
    Ok(())
}
