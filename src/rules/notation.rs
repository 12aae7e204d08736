//! How a rule set's terms are written, beyond what every rule set has. Readers and printers share it.

use std::sync::LazyLock;

use crate::term::Symbol;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grouping {
    Left,
    Right,
    /// Two in a row are a mistake.
    Neither,
    Prefix,
}

/// A symbol that is written as an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fixity {
    pub symbol: Symbol,
    /// A higher level binds more tightly.
    pub level: i8,
    pub grouping: Grouping,
}

/// Operators by their marks.
type Table = Vec<(&'static str, Fixity)>;

#[derive(Clone, Default)]
pub(crate) struct Notation {
    /// The operators that the rule set declares.
    pub declared: Table,
    /// Whether `cons` and `nil` are printed as lists.
    pub has_lists: bool,
    /// Whether the S-expression `1/2` is a number.
    pub has_fractions: bool,
}

static STANDARD: LazyLock<Table> = LazyLock::new(|| {
    use Grouping::*;
    let plain = [("+", 6, Left), ("-", 6, Left), ("*", 7, Left), ("/", 7, Left), ("-", 8, Prefix)];
    let plain = plain.into_iter().chain([("^", 9, Right)]);
    let plain = plain.map(|(mark, level, grouping)| Fixity::plain(mark, level, grouping));
    let connectives = [(Symbol::either(), -1), (Symbol::alias(), i8::MAX)]
        .map(|(symbol, level)| Fixity { symbol, level, grouping: Right });
    plain.chain(connectives).map(|fixity| (fixity.symbol.name(), fixity)).collect()
});

/// What the operators mean inside `$( )`.
static ARITHMETIC: LazyLock<Table> = LazyLock::new(|| {
    use Grouping::*;
    let levels: [(Grouping, &[(&str, &str)]); 10] = [
        (Left, &[("||", "either")]),
        (Left, &[("&&", "both")]),
        (
            Neither,
            &[("<", "lt"), ("<=", "le"), (">", "gt"), (">=", "ge"), ("==", "eq"), ("!=", "ne")],
        ),
        (Left, &[("|", "or")]),
        (Left, &[("&", "and")]),
        (Left, &[("<<", "shl"), (">>", "shr")]),
        (Left, &[("+", "add"), ("-", "sub")]),
        (Left, &[("*", "mul"), ("/", "div"), ("%", "rem")]),
        (Prefix, &[("-", "neg"), ("!", "not")]),
        (Right, &[("^", "pow")]),
    ];
    let operators = (0..).zip(levels).flat_map(|(level, (grouping, marks))| {
        marks.iter().map(move |&(mark, name)| {
            (mark, Fixity { symbol: Symbol::builtin(name, grouping.arity()), level, grouping })
        })
    });
    operators.collect()
});

impl Grouping {
    /// The statement that declares such operators.
    pub fn keyword(self) -> &'static str {
        match self {
            Grouping::Left | Grouping::Neither => "infixl",
            Grouping::Right => "infixr",
            Grouping::Prefix => "prefix",
        }
    }

    fn arity(self) -> usize {
        if self == Grouping::Prefix { 1 } else { 2 }
    }
}

impl Fixity {
    /// The operator for the function symbol of this name.
    pub fn plain(name: &str, level: i8, grouping: Grouping) -> Fixity {
        Fixity { symbol: Symbol::new(name, grouping.arity()), level, grouping }
    }

    /// The `=` of a default, which takes all up to the end of its argument or bracket.
    pub fn optional() -> Fixity {
        Fixity { symbol: Symbol::optional(), level: i8::MIN, grouping: Grouping::Right }
    }

    /// Whether `self` takes the operand that stands between it and the `next` operator.
    pub fn binds_before(self, next: Fixity) -> bool {
        self.level > next.level || self.level == next.level && next.grouping != Grouping::Right
    }
}

impl Notation {
    pub const STANDARD: &Notation =
        &Notation { declared: Vec::new(), has_lists: false, has_fractions: false };

    /// The operator of this mark that takes so many operands.
    #[inline]
    pub fn find(&self, mark: &str, arity: usize, is_arithmetic: bool) -> Option<Fixity> {
        let mut operators = self.operators(is_arithmetic);
        operators.find(|known| known.0 == mark && known.1.symbol.arity() == arity).map(|o| o.1)
    }

    /// The operator that a symbol is printed as.
    pub fn fixity(&self, symbol: Symbol) -> Option<Fixity> {
        self.operators(false).map(|known| known.1).find(|fixity| fixity.symbol == symbol)
    }

    /// Each mark and its operator. Of two with one mark and arity, the first counts.
    #[inline]
    pub fn operators(&self, is_arithmetic: bool) -> impl Iterator<Item = &(&'static str, Fixity)> {
        let arithmetic = if is_arithmetic { &ARITHMETIC[..] } else { &[] };
        arithmetic.iter().chain(&self.declared).chain(&*STANDARD)
    }
}
