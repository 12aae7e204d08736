//! Patterns and code like a production optimiser's, such as `binary7(_, const(i32, 8), unary2(_, _))`.
//!
//! Every operation has a type before its operands, constants are literals, and a few operations
//! are far commoner than the rest.

use fastrand::Rng;

const TYPES: [&str; 6] = ["i64", "i32", "i8", "i16", "f64", "f32"];
const CONDITIONS: [&str; 6] = ["eq", "ne", "lt", "le", "gt", "ge"];
const NUMBERS: [i64; 12] = [0, 1, -1, 2, 8, 16, 32, 63, 64, 255, 0xffff, 0xffff_ffff];

pub fn pattern(rng: &mut Rng) -> String {
    pattern_of(rng, 3)
}

/// A tree of operations, in which any of the patterns may be planted.
pub fn expression(rng: &mut Rng, patterns: &[String], fuel: u32) -> String {
    let of_type = |rng: &mut Rng| TYPES[skewed(rng, TYPES.len())].to_owned();
    let operand = |rng: &mut Rng| expression(rng, patterns, fuel - 1);
    match if fuel == 0 { rng.usize(..4) } else { rng.usize(..14) } {
        0 | 1 => format!("v{}", rng.usize(..100)),
        2 => format!("const({}, {})", of_type(rng), NUMBERS[skewed(rng, NUMBERS.len())]),
        3 => format!("const({}, {})", of_type(rng), rng.i64(..) >> rng.u8(32..64)),
        4 | 5 => {
            let mut pieces = patterns[rng.usize(..patterns.len())].split('_');
            let start = pieces.next().unwrap_or_default().to_owned();
            pieces.fold(start, |text, piece| {
                let is_type = text.ends_with('(');
                let filling =
                    if is_type { of_type(rng) } else { expression(rng, patterns, fuel / 2) };
                text + &filling + piece
            })
        }
        _ => operation(rng, of_type, operand),
    }
}

fn pattern_of(rng: &mut Rng, height: u32) -> String {
    let of_type = |rng: &mut Rng| match rng.usize(..8) {
        0 => TYPES[skewed(rng, TYPES.len())].to_owned(),
        _ => "_".to_owned(),
    };
    operation(rng, of_type, |rng| match rng.usize(..if height > 1 { 8 } else { 5 }) {
        0..3 => "_".to_owned(),
        3 => "const(_, _)".to_owned(),
        4 => format!("const({}, {})", of_type(rng), NUMBERS[skewed(rng, NUMBERS.len())]),
        _ => pattern_of(rng, height - 1),
    })
}

fn operation(
    rng: &mut Rng,
    of_type: impl Fn(&mut Rng) -> String,
    operand: impl Fn(&mut Rng) -> String,
) -> String {
    let mut arguments = vec![of_type(rng)];
    let (name, operands) = match rng.usize(..10) {
        0..2 => (format!("unary{}", skewed(rng, 20)), 1),
        2..8 => (format!("binary{}", skewed(rng, 60)), 2),
        8 => {
            arguments.push(CONDITIONS[skewed(rng, CONDITIONS.len())].to_owned());
            ("compare".to_owned(), 2)
        }
        _ => (format!("ternary{}", skewed(rng, 6)), 3),
    };
    arguments.extend((0..operands).map(|_| operand(rng)));
    format!("{name}({})", arguments.join(", "))
}

/// A number below a bound, the lower the likelier.
fn skewed(rng: &mut Rng, bound: usize) -> usize {
    let most = rng.usize(..bound);
    rng.usize(..=most)
}
