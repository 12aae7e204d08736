const USAGE: &str = "\
Prints the normal form of each term in the files, or with none of the rule file's own terms.

Usage: [--max-memory SIZE] [-e TERM]... [FILE]...

A FILE of - is standard input, which is also read if nothing else gives terms.
A SIZE is in bytes, or has a unit as in 512M or 1.5G.";

fn size(text: &str) -> Option<usize> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let units = ["|b", "k|kb|kib", "m|mb|mib", "g|gb|gib", "t|tb|tib"];
    let power = units.iter().position(|u| u.split('|').any(|u| u.eq_ignore_ascii_case(unit)))?;
    let number = number.trim().parse::<f64>().ok().filter(|&number| number >= 0.0)?;
    Some((number * 1024_f64.powi(power as i32)) as usize)
}

fn evaluate_all(out: &mut impl io::Write) -> Result<io::Result<()>, Error> {
    let bad = |message: String| Error::new(message, false);
    let (mut normalizer, mut inputs) = (Normalizer::new(), Vec::new());
    let mut arguments = ::std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        let mut value = || {
            arguments.next().and_then(|v| v.into_string().ok()).ok_or_else(|| bad(USAGE.to_owned()))
        };
        match argument.to_str().unwrap_or("") {
            "-h" | "--help" => return Ok(writeln!(out, "{USAGE}")),
            "-e" => inputs.push(("<term>".into(), Some(value()?))),
            "--max-memory" => {
                let bytes = size(&value()?).ok_or_else(|| bad(USAGE.to_owned()))?;
                normalizer = normalizer.max_memory(bytes);
            }
            flag if flag.len() > 1 && flag.starts_with('-') => return Err(bad(USAGE.to_owned())),
            _ => inputs.push((::std::path::PathBuf::from(argument), None)),
        }
    }
    if inputs.is_empty() {
        inputs.push(if EVALS.is_empty() {
            ("-".into(), None)
        } else {
            ("<eval>".into(), Some(EVALS.to_owned()))
        });
    }
    for (path, text) in inputs {
        let name = path.display().to_string();
        let text = match text {
            Some(text) => Ok(text),
            None if name == "-" => io::read_to_string(io::stdin()),
            None => ::std::fs::read_to_string(&path),
        };
        let text = text.map_err(|cause| bad(format!("{name}: {cause}")))?;
        let is_sexp = IS_SEXP || path.extension().is_some_and(|e| e.eq_ignore_ascii_case("sexp"));
        for term in read_terms(&name, &text, is_sexp)? {
            let written = write_term(&normalizer.normalize(&term)?, is_sexp, out);
            if let Err(error) = written.and_then(|()| out.write_all(b"\n")) {
                return Ok(Err(error));
            }
        }
    }
    Ok(Ok(()))
}

/// The exit code is 2 for bad input, and 3 at a limit.
pub fn main() -> ::std::process::ExitCode {
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let outcome = evaluate_all(&mut out);
    let flushed = io::Write::flush(&mut out);
    let (message, code) = match outcome.map(|written| written.and(flushed)) {
        Err(error) if error.is_limit => {
            (format!("{error}\nhelp: --max-memory raises the limit on memory"), 3)
        }
        Err(error) => (error.message, 2),
        Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
            (format!("cannot write: {error}"), 2)
        }
        Ok(_) => return ::std::process::ExitCode::SUCCESS,
    };
    eprintln!("{message}");
    ::std::process::ExitCode::from(code)
}
