use std::cell::OnceCell;
use std::io;
use std::sync::{Arc, Mutex, Once};

use tracing::Level;
use tracing::subscriber::DefaultGuard;

thread_local!(static CAPTURE: OnceCell<(Log, DefaultGuard)> = const { OnceCell::new() });

/// All that is logged on the test's thread, and by the calls to issuers that it starts.
#[derive(Clone, Default)]
pub(crate) struct Log(Arc<Mutex<Vec<u8>>>);

impl Log {
    pub(super) fn install() {
        // tracing caches its interest in an event across threads, so every thread must have some.
        static FALLBACK: Once = Once::new();
        let everything = || tracing_subscriber::fmt().with_max_level(Level::TRACE).with_ansi(false);
        FALLBACK.call_once(|| everything().with_writer(io::sink).init());
        CAPTURE.with(|capture| {
            capture.get_or_init(|| {
                let log = Self::default();
                let writer = log.clone();
                let subscriber = everything().with_writer(move || writer.clone()).finish();
                (log, tracing::subscriber::set_default(subscriber))
            });
        });
    }

    /// What was logged since the last call.
    pub(crate) fn take() -> String {
        let log = CAPTURE.with(|capture| capture.get().expect("start an Idp first").0.clone());
        String::from_utf8(std::mem::take(&mut log.0.lock().unwrap())).unwrap()
    }
}

impl io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().extend(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
