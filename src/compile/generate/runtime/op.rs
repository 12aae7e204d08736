impl Op {
    /// Every symbol.
    pub fn all() -> impl Iterator<Item = Op> {
        OPS.iter().map(|row| row.0)
    }

    /// Its name in the rules, without the `$` of a built-in.
    pub fn name(self) -> &'static str {
        OPS[self as usize].1
    }

    pub fn arity(self) -> usize {
        OPS[self as usize].2
    }

    pub fn is_builtin(self) -> bool {
        OPS[self as usize].3
    }
}
