/// Why a formula has no cost to give.
enum Stop<E> {
    Fails,
    /// The rules must tell.
    Open,
    Host(E),
}

#[inline(always)]
fn holds<E>(holds: bool) -> Result<(), Stop<E>> {
    holds.then_some(()).ok_or(Stop::Fails)
}

#[inline(always)]
fn truth<E>(head: Head<'_>) -> Result<(), Stop<E>> {
    match head {
        Head::Op(op @ (Op::True | Op::False)) => holds(op == Op::True),
        _ => Err(Stop::Open),
    }
}

#[inline(always)]
fn word<E>(head: Head<'_>) -> Result<i128, Stop<E>> {
    match head {
        Head::Int(n) => Ok(n),
        _ => Err(Stop::Open),
    }
}

#[inline(always)]
fn on_words(operation: Standard, a: i128, b: i128) -> Head<'static> {
    match test_of_integers(operation, a, b) {
        Some(holds) => Head::Op(if holds { Op::True } else { Op::False }),
        None => on_integers(operation, a, b).flatten().map_or(Head::Other, Head::Int),
    }
}

#[inline(always)]
fn answered<H: Host>(
    host: &H,
    answer: Answer<H>,
    absent: Stop<H::Error>,
) -> Result<Head<'_>, Stop<H::Error>> {
    Ok(match answer.map_err(Stop::Host)?.ok_or(absent)? {
        Value::Int(n) => Head::Int(n),
        Value::Node(node) => host.head(node),
        Value::Term(op, _) => Head::Op(op),
        _ => Head::Other,
    })
}
