//! Writes input for the rules in this folder, which are the benchmarks of Kodama, Suenaga and
//! Kobayashi. `q1` and `q8` read auctions, and the others a table.
//!
//! ```sh
//! cargo run --release --example streams -- table 100 | matchset stream examples/streams/dbtail.rules
//! ```

mod inputs;

use std::error::Error;
use std::io::{self, BufWriter, Write};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut out = BufWriter::new(io::stdout().lock());
    let bytes = |megabytes: &str| megabytes.parse::<f64>().map(|size| (size * 1e6) as usize);
    match &arguments[..] {
        [kind, size] if kind == "table" => inputs::table(&mut out, bytes(size)?)?,
        [kind, size] if kind == "auctions" => inputs::auctions(&mut out, bytes(size)?)?,
        _ => return Err("usage: streams table|auctions MEGABYTES".into()),
    }
    Ok(out.flush()?)
}
