//! Documents of about a given size for the rules in this folder. Their words are random letters.

use std::io::{self, Write};

use fastrand::Rng;

fn word(rng: &mut Rng) -> String {
    (0..rng.usize(4..10)).map(|_| rng.lowercase()).collect()
}

/// Writes the records that `record` makes, numbered from 0, and says how many it took.
fn records(
    out: &mut impl Write,
    bytes: usize,
    mut record: impl FnMut(usize, &mut Rng) -> String,
) -> io::Result<usize> {
    let (mut rng, mut written, mut count) = (Rng::with_seed(bytes as u64), 0, 0);
    while written <= bytes {
        let line = record(count, &mut rng);
        writeln!(out, "{line}")?;
        (written, count) = (written + line.len() + 1, count + 1);
    }
    Ok(count)
}

/// Rows of addresses, as XSLTMark has.
pub fn table(out: &mut impl Write, bytes: usize) -> io::Result<()> {
    writeln!(out, "<table>")?;
    records(out, bytes, |id, rng| {
        let fields = ["firstname", "lastname", "street", "city", "state", "zip"];
        let fields = fields.map(|name| format!("<{name}>{}</{name}>", word(rng)));
        format!("<row><id>{id:04}</id>{}</row>", fields.concat())
    })?;
    writeln!(out, "</table>")
}

/// Items, people and sales, as XMark has.
pub fn auctions(out: &mut impl Write, bytes: usize) -> io::Result<()> {
    writeln!(out, "<site><regions>")?;
    records(out, bytes / 2, |id, rng| {
        let (name, text) = (word(rng), [(); 9].map(|()| word(rng)).join(" "));
        format!("<item id=\"item{id}\"><{name}>{text}</{name}></item>")
    })?;
    writeln!(out, "</regions><people>")?;
    let people = records(out, bytes / 4, |id, rng| {
        format!(
            "<person id=\"person{id}\"><name>{}</name><city>{}</city></person>",
            word(rng),
            word(rng)
        )
    })?;
    writeln!(out, "</people><closed_auctions>")?;
    records(out, bytes / 4, |_, rng| {
        let (buyer, price) = (rng.usize(..people), rng.u16(..));
        format!(
            "<closed_auction><buyer person=\"person{buyer}\"/><price>{price}</price></closed_auction>"
        )
    })?;
    writeln!(out, "</closed_auctions></site>")
}
