//! The infix operators of `.rules`. The parser and the printer share this one table.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::syntax) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Power,
}

impl Operator {
    /// The operator that is written for the function symbol of this name and arity.
    pub fn of(name: &[u8], arity: usize) -> Option<Operator> {
        Some(match (name, arity) {
            (b"+", 2) => Operator::Add,
            (b"-", 2) => Operator::Subtract,
            (b"*", 2) => Operator::Multiply,
            (b"/", 2) => Operator::Divide,
            (b"-", 1) => Operator::Negate,
            (b"^", 2) => Operator::Power,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Subtract | Operator::Negate => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Power => "^",
        }
    }

    pub fn arity(self) -> usize {
        if self == Operator::Negate { 1 } else { 2 }
    }

    /// Whether `self` takes the operand that stands between it and the `next` operator.
    pub fn binds_before(self, next: Operator) -> bool {
        next != Operator::Power && self.precedence() >= next.precedence()
    }

    fn precedence(self) -> u8 {
        match self {
            Operator::Add | Operator::Subtract => 1,
            Operator::Multiply | Operator::Divide => 2,
            Operator::Negate => 3,
            Operator::Power => 4,
        }
    }
}
