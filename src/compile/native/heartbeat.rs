//! Makes native code pause now and then, so that a loop that allocates nothing can be stopped
//! without counting its turns.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::context::{Context, Word};

const PERIOD: Duration = Duration::from_millis(25);

/// A sleeping thread, which ends when this is dropped.
pub struct Heartbeat {
    _alive: Sender<()>,
}

impl Heartbeat {
    pub fn start(context: Context) -> std::io::Result<Heartbeat> {
        let (alive, ended) = channel();
        std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
            while ended.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                context.set(Word::HeapLimit, 0);
            }
        })?;
        Ok(Heartbeat { _alive: alive })
    }
}
