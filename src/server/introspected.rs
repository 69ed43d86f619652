//! The part of a token's path that asks the issuer, or another replica.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

use super::access_token::Verified;
use super::{AccessToken, Core, Trusted};
use crate::base::clock::{Lease, Seconds};
use crate::base::flights::Flights;
use crate::base::tasks::Tasks;
use crate::cache::{Fingerprint, RedisCache, Store};
use crate::error::{Kind, Rejection};
use crate::issuer::Introspection;
use crate::resource::Grants;
use crate::token::{ClaimRules, Claims, Document, Origin, RawClaims, texts};

const REFUSAL_LIFE: Duration = Duration::from_secs(5);

/// Calls outlive their callers, and each holds a copy of its token.
const MAX_WAITING_BYTES: usize = 16 << 20;

pub(super) struct Introspected {
    waiting_bytes: Arc<Semaphore>,
    flights: Flights<Fingerprint, AccessToken>,
    /// Apart from the active tokens, so that junk evicts none of them.
    refusals: Store<(Rejection, Lease)>,
    pub(super) shared: Option<Arc<RedisCache>>,
}

impl Introspected {
    pub(super) fn new(bytes: u64, shared: Option<Arc<RedisCache>>, tasks: Tasks) -> Self {
        let weight = |(refusal, _): &(Rejection, Lease)| 200 + refusal.detail().len();
        let refusals = Store::new(bytes, REFUSAL_LIFE * 12, weight);
        let waiting_bytes = Arc::new(Semaphore::new(MAX_WAITING_BYTES));
        Self { waiting_bytes, flights: Flights::new(tasks), refusals, shared }
    }
}

impl Core {
    /// Asks about an opaque token, or about a `jwt` that has passed locally and keeps its claims.
    pub(super) async fn introspect(
        self: &Arc<Self>,
        issuer: &Arc<Trusted>,
        token: &str,
        jwt: Option<Verified>,
    ) -> Result<AccessToken, Rejection> {
        let endpoint: Arc<Introspection> = issuer.introspection.clone().ok_or_else(|| {
            Rejection::invalid_token(
                "the token is not a JWT, and there is no api_secret to ask with",
            )
        })?;
        let fingerprint = Fingerprint::whole(token);
        if let Some(refusal) = self.recent_refusal(&fingerprint) {
            return Err(refusal);
        }
        let size = u32::try_from(token.len()).unwrap_or(u32::MAX);
        let room = self.introspected.waiting_bytes.clone().try_acquire_many_owned(size);
        let room =
            room.map_err(|_| Rejection::unavailable("16 MiB of tokens wait for the issuer"))?;
        let (core, issuer, token) = (self.clone(), issuer.clone(), token.to_owned());
        let call = async move {
            let _room = room;
            let began = core.api.clock.now();
            // A call for this token may have ended since this request looked. And an opaque token
            // that looks like a JWT was looked for in the wrong place.
            let key = jwt.as_ref().map_or(fingerprint, |jwt| jwt.fingerprint);
            if let Some(known) = core.remembered(&key, token.as_bytes(), began) {
                return Ok(known);
            }
            if let Some(refusal) = core.recent_refusal(&fingerprint) {
                return Err(refusal);
            }
            let outcome = core.vouch(&issuer, &endpoint, &token, fingerprint, jwt).await;
            outcome.map(|verified| core.remember(verified)).inspect_err(|refusal| {
                let life = REFUSAL_LIFE.as_secs_f64().min(core.cache_ttl);
                if *refusal.kind() == Kind::InvalidToken {
                    let lease = Lease::new(core.api.clock.now(), life);
                    core.introspected.refusals.lend(fingerprint, refusal.clone(), lease);
                }
            })
        };
        self.introspected.flights.share(fingerprint, call).await
    }

    fn recent_refusal(&self, fingerprint: &Fingerprint) -> Option<Rejection> {
        self.introspected.refusals.current(fingerprint, self.api.clock.now())
    }

    async fn vouch(
        &self,
        issuer: &Arc<Trusted>,
        endpoint: &Introspection,
        token: &str,
        fingerprint: Fingerprint,
        jwt: Option<Verified>,
    ) -> Result<Verified, Rejection> {
        // Redis entries are sealed with the first issuer's settings.
        let shared = self.introspected.shared.as_deref();
        let shared = shared.filter(|_| Arc::ptr_eq(issuer, &self.first) && self.cache_ttl > 0.0);
        let theirs = match shared {
            Some(shared) => self.shared_reply(shared, token).await,
            None => None,
        };
        let publish = shared.filter(|_| theirs.is_none());
        let (reply, lease) = match theirs {
            Some(entry) => entry,
            None => {
                // From the call's start: the token may be revoked while the reply travels.
                let lease = Lease::new(self.api.clock.now(), self.cache_ttl);
                (endpoint.ask(token).await?.0, lease)
            }
        };
        let raw = RawClaims::parse(&reply).map_err(Rejection::invalid_token)?;
        let (mut verified, lease) = match jwt {
            Some(jwt) => {
                let lease = lease.ending_by(self.confirm_jwt(&raw, &jwt.claims)?);
                (jwt, lease)
            }
            None => {
                let iss = endpoint.issuer().await?;
                (self.read_reply(issuer, &iss, fingerprint, &reply, &raw)?, lease)
            }
        };
        let lease = lease.ending_by(verified.claims.expires);
        verified.lease = Some(lease);
        if let Some(shared) = publish {
            shared.store_introspection_reply(token, &reply, lease);
        }
        Ok(verified)
    }

    /// The other replica's `cache_ttl` may be longer than ours.
    async fn shared_reply(&self, shared: &RedisCache, token: &str) -> Option<(String, Lease)> {
        let (reply, lease) = shared.introspection_reply(token).await?;
        let lease = lease.ending_by(Some(lease.from + self.cache_ttl));
        lease.covers(self.api.clock.now()).then_some((reply, lease))
    }

    /// Gives the reply's own `exp`.
    fn confirm_jwt(&self, reply: &RawClaims, jwt: &Claims) -> Result<Option<Seconds>, Rejection> {
        let confirmed = ClaimRules::confirm(reply, jwt).and_then(|expires| match expires {
            Some(exp) if self.api.clock.now() >= exp + self.api.skew => {
                Err("introspection says that the token has expired".to_owned())
            }
            _ => Ok(expires),
        });
        confirmed
            .map_err(|cause| Rejection::invalid_token(cause).of_client(jwt.client_id.as_deref()))
    }

    fn read_reply(
        &self,
        issuer: &Trusted,
        iss: &Arc<str>,
        fingerprint: Fingerprint,
        reply: &str,
        raw: &RawClaims,
    ) -> Result<Verified, Rejection> {
        let (claims, mut grants) = self.read_claims(issuer, raw, Origin::Introspection, iss)?;
        let document = Document::Reply(reply.into());
        self.restore_parameters(&document, &mut grants).map_err(Rejection::invalid_token)?;
        Ok(Verified {
            api: self.api.clone(),
            fingerprint,
            claims,
            grants,
            document,
            key: None,
            lease: None,
            of_tenant: false,
        })
    }

    /// Takes from its `parameter_claim` each scope that introspection has dropped.
    fn restore_parameters(&self, reply: &Document, grants: &mut Grants) -> Result<(), String> {
        for scope in self.api.catalog.scopes() {
            if let Some(claim) = &scope.parameter_claim
                && grants.parameters(scope.name()).next().is_none()
            {
                let values = texts(reply.value(claim)?);
                values.iter().for_each(|v| self.api.catalog.restore_parameter(grants, scope, v));
            }
        }
        Ok(())
    }
}
