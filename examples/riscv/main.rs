//! Compiles an expression to RISC-V assembly, which leaves its value in `a0`.
//!
//! ```sh
//! cargo run --example riscv -- 'mem(a0 + 16) * 4 + (a1 - 5000)'
//! ```

#[cfg(test)]
mod tests;

use std::error::Error;

use matchset::{RuleSet, Term, Tile, Tiler};

const RULES: &str = include_str!("riscv.rules");
const TEMPORARIES: [&str; 7] = ["t6", "t5", "t4", "t3", "t2", "t1", "t0"];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// How an instruction writes a value or an address, and the temporary register that this holds on to.
#[derive(Clone)]
struct Operand {
    text: String,
    temporary: Option<&'static str>,
}

struct Assembly {
    lines: Vec<String>,
    free: Vec<&'static str>,
}

impl Assembly {
    fn tile(
        &mut self,
        term: &Term,
        tile: &Tile<'_, Term>,
        operands: &[Operand],
    ) -> Result<Operand> {
        let leaf = |name| term.at(tile.binding(name).expect("the rule has that variable"));
        let number =
            || leaf("n").literal().and_then(|n| n.to_i64()).ok_or("a number has over 64 bits");
        let plain = |text: String| Operand { text, temporary: None };
        let address = |offset: &str| Operand {
            text: format!("{offset}({})", operands[0].text),
            ..operands[0]
        };
        let (mnemonic, constant) = match tile.rule().name() {
            "zero" => return Ok(plain("zero".into())),
            "name" => return Ok(plain(leaf("v").to_string())),
            "short" => return Ok(plain(number()?.to_string())),
            "base" => return Ok(address("0")),
            "offset" => return Ok(address(&operands[1].text)),
            "li" => ("li", Some(number()?)),
            "subi" => ("addi", Some(-number()?)),
            "slli" => ("slli", Some(number()?.trailing_zeros().into())),
            "double" => ("slli", Some(1)),
            mnemonic => (mnemonic, None),
        };
        self.free.extend(operands.iter().rev().filter_map(|operand| operand.temporary));
        let target = self.free.pop().ok_or("the expression needs more registers than there are")?;
        let sources = operands
            .iter()
            .map(|operand| operand.text.clone())
            .chain(constant.map(|n| n.to_string()));
        self.lines.push(format!("{mnemonic} {target}, {}", Vec::from_iter(sources).join(", ")));
        Ok(Operand { text: target.into(), temporary: Some(target) })
    }
}

fn compile(tiler: &mut Tiler, term: &Term) -> Result<Vec<String>> {
    let root = term.root().id();
    tiler.clear();
    let Some(cover) = tiler.cover(term, root, None)? else {
        let fault = tiler.fault(term, root, None)?.unwrap_or(root);
        return Err(format!("no instruction computes {}", term.at(fault)).into());
    };
    let mut assembly = Assembly { lines: Vec::new(), free: TEMPORARIES.into() };
    let value = cover.emit(|tile, operands| assembly.tile(term, &tile, operands))?;
    assembly.lines.extend([format!("mv a0, {}", value.text), "ret".into()]);
    Ok(assembly.lines)
}

fn main() -> Result<()> {
    let expression = std::env::args().nth(1).unwrap_or("mem(a0 + 16) * 4 + (a1 - 5000)".into());
    let rules: RuleSet = RULES.parse()?;
    for line in compile(&mut Tiler::new(&rules)?, &rules.parse_term(&expression)?)? {
        println!("    {line}");
    }
    Ok(())
}
