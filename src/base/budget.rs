use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::cause::IssuerCause;

const TOTAL: usize = 16 << 20;
/// What a waiting call costs however short its token is. It allows 4,096 of them.
const SMALLEST: usize = 4 << 10;

/// Bounds the memory of tokens that wait for an issuer.
pub(crate) struct WaitingBudget(Arc<Semaphore>);

impl WaitingBudget {
    /// The bytes count against the budget until the permit is dropped.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<OwnedSemaphorePermit, IssuerCause> {
        let bytes: u32 = u32::try_from(bytes.max(SMALLEST)).unwrap_or(u32::MAX);
        self.0.clone().try_acquire_many_owned(bytes).map_err(|_| IssuerCause::TooManyWaiting)
    }
}

impl Default for WaitingBudget {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(TOTAL)))
    }
}
