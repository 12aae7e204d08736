//! Output files, which are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::exit::Failure;
use crate::output;

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// Where a command is to put something that it has yet to make.
pub struct OutputFile<'a> {
    path: &'a Path,
    target: Target,
}

#[derive(PartialEq)]
enum Target {
    StandardOutput,
    /// A device or a pipe, which cannot be replaced.
    Stream,
    /// A regular file, or the place for one, with no links on the way.
    File(PathBuf),
}

impl<'a> OutputFile<'a> {
    /// Checks, before the work is done, that the file can be written. `-` is standard output.
    pub fn new(path: &'a Path) -> Result<OutputFile<'a>, Failure> {
        let target = target(path).map_err(|error| failure(path, &error))?;
        if let Target::File(file) = &target {
            draft(file).map_err(|error| failure(path, &error))?;
        }
        Ok(OutputFile { path, target })
    }

    pub fn is_standard_output(&self) -> bool {
        self.target == Target::StandardOutput
    }

    /// Whether writing it would replace, or mix with, what another path names.
    pub fn collides_with(&self, other: &Path) -> bool {
        self.target != Target::Stream && target(other).is_ok_and(|other| other == self.target)
    }

    /// Refuses to replace one of the command's inputs, which messages call `role`.
    pub fn spare(&self, input: &Path, role: &str) -> Result<(), Failure> {
        if !self.is_standard_output() && self.collides_with(input) {
            return Err(Failure::Usage(format!(
                "writing {} would replace {role}",
                self.path.display()
            )));
        }
        Ok(())
    }

    /// Until this succeeds, a file that was there is as it was.
    pub fn write(&self, bytes: &[u8]) -> Result<(), Failure> {
        let written = match &self.target {
            Target::StandardOutput => return Ok(output::results().write_all(bytes)?),
            Target::Stream => {
                File::options().append(true).open(self.path).and_then(|mut to| to.write_all(bytes))
            }
            Target::File(file) => draft(file).and_then(|mut draft| {
                draft.as_file_mut().write_all(bytes)?;
                draft.as_file().sync_all()?;
                draft.persist(file).map(drop).map_err(|failed| failed.error)
            }),
        };
        written.map_err(|error| failure(self.path, &error))
    }
}

fn target(path: &Path) -> io::Result<Target> {
    if path == Path::new("-") || path == Path::new("/dev/stdout") {
        return Ok(Target::StandardOutput);
    }
    let is_descriptor = path.starts_with("/dev/fd") || path == Path::new("/dev/stderr");
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Ok(found) if is_descriptor || !found.is_file() => return Ok(Target::Stream),
        Ok(_) => return fs::canonicalize(path).map(Target::File),
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Err(_) if path.to_string_lossy().ends_with(std::path::is_separator) => {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        Err(_) => {}
    }
    // A link to a file that does not exist yet stays a link.
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { break };
        path.pop();
        path.push(next);
    }
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(io::ErrorKind::NotFound)?;
    Ok(Target::File(fs::canonicalize(folder)?.join(name)))
}

/// An empty file beside `file`, with the permissions that it has or would get.
fn draft(file: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let draft = tempfile::Builder::new().make_in(file.parent().unwrap_or(file), create)?;
    // Opening it honours a file that is read-only, as renaming would not.
    match File::options().write(true).open(file) {
        Ok(old) => draft.as_file().set_permissions(old.metadata()?.permissions())?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    Ok(draft)
}

fn failure(path: &Path, error: &io::Error) -> Failure {
    Failure::Usage(format!("cannot write {}: {error}", path.display()))
}
