//! What a process may do to itself, which would disturb the other tests if they shared it.
#![cfg(all(target_os = "linux", target_env = "gnu", feature = "cli"))]
#![allow(unsafe_code)]

use std::time::Duration;

use matchset::{Engine, Limit, Limits, Rewriter, Term};

/// Whether a job says yes in a forked child, which has ten seconds.
fn holds_in_child(job: impl FnOnce() -> bool) -> bool {
    let mut status = 0;
    // SAFETY: the one test here holds no lock across the fork, and the child leaves by `_exit`.
    unsafe {
        match libc::fork() {
            0 => {
                libc::alarm(10);
                let holds = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job));
                libc::_exit(i32::from(!holds.unwrap_or(false)))
            }
            child => libc::waitpid(child, &mut status, 0) == child && status == 0,
        }
    }
}

#[test]
fn a_child_keeps_its_timeouts_and_does_without_what_the_system_refuses() {
    let text = "spin -> spin \n down(0) -> done \n down(?n:int) -> down($sub(?n, 1))";
    let (rules, time) = (text.parse().unwrap(), Duration::from_millis(300));
    let term = |text: &str| text.parse::<Term>().unwrap();
    let rewriter = |engine, time| {
        let settings = Rewriter::builder().engine(engine).limits(Limits::new().timeout(time));
        settings.build(&rules).unwrap()
    };
    let mut warm = rewriter(Engine::Auto, time);
    let mut times_out =
        || warm.normalize(&term("spin")).unwrap_err().limit() == Some(Limit::Time(time));
    assert!(times_out());
    assert!(holds_in_child(times_out));

    let interprets = |cause: &str| {
        let run = |engine| rewriter(engine, 100 * time).normalize(&term("down(400000)"));
        let is_refused = || run(Engine::Native).unwrap_err().message().contains(cause);
        run(Engine::Auto).unwrap() == term("done") && (!cfg!(native) || is_refused())
    };
    assert!(holds_in_child(|| {
        // SAFETY: it takes no pointer. A kernel before 6.3 refuses it, and has nothing to test.
        let is_denied = unsafe { libc::prctl(libc::PR_SET_MDWE, 1, 0, 0, 0) } == 0;
        !is_denied || interprets("refuses executable memory")
    }));
    assert!(holds_in_child(|| {
        // SAFETY: the limit is a live value. It does not bind root, so that becomes nobody.
        unsafe {
            libc::setuid(65534);
            libc::setrlimit(libc::RLIMIT_NPROC, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        }
        std::thread::Builder::new().spawn(|| ()).is_ok() || interprets("cannot start a thread")
    }));
}
