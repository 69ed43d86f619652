use std::sync::Arc;

use super::{Core, Trusted};
use crate::base::clock::Lease;
use crate::error::Kind;
use crate::issuer::{Endpoint, Introspection};

/// No issuer has made this token, so "not active" shows that the secret was taken.
const PROBE: &str = "scopegate-readiness-probe";

impl Core {
    pub(super) async fn ready(&self) -> Result<(), String> {
        for issuer in self.issuers() {
            self.check_keys(issuer).await?;
            if let Some(endpoint) = &issuer.introspection {
                self.check_secret(issuer, endpoint).await?;
            }
        }
        match (&self.introspected.shared, &self.proofs) {
            // Only DPoP cannot go on without Redis.
            (Some(shared), Some(_)) => {
                shared.check_writable().await.map_err(|error| error.to_string())
            }
            _ => Ok(()),
        }
    }

    async fn check_keys(&self, issuer: &Arc<Trusted>) -> Result<(), String> {
        match issuer.keys.ring().await {
            Ok(ring) if ring.serves_any(&self.algorithms) => Ok(()),
            Ok(ring) => Err(format!(
                "{:?} has no usable key for {:?}; change algorithms, or the issuer's keys",
                ring.issuer, self.algorithms
            )),

            Err(_) if !issuer.needs_keys && issuer.discovery.lacks(Endpoint::Keys) => Ok(()),
            Err(failure) => Err(failure.detail().to_owned()),
        }
    }

    /// The answer is kept a while, since a probe's route is open to all.
    async fn check_secret(&self, issuer: &Trusted, endpoint: &Introspection) -> Result<(), String> {
        let mut last = issuer.last_probe.lock().await;
        let now = self.api.clock.now();
        if let Some((answer, _)) = last.as_ref().filter(|(_, lease)| lease.covers(now)) {
            return answer.clone();
        }
        let (answer, life) = match endpoint.ask(PROBE).await {
            Err(failure) if *failure.kind() == Kind::Unavailable => {
                (Err(failure.detail().to_owned()), 1.0)
            }
            _ => (Ok(()), 10.0),
        };
        *last = Some((answer.clone(), Lease::new(self.api.clock.now(), life)));
        answer
    }
}
