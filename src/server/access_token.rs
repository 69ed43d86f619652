use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;

use super::Api;
use crate::base::clock::{Lease, Seconds};
use crate::base::text::quoted;
use crate::cache::Fingerprint;
use crate::error::{Kind, Rejection, Scheme};
use crate::issuer::HeldKey;
use crate::resource::{Grants, ParameterizedScope, ParsedScope, Rule};
use crate::token::{Claims, Document};

/// The end of the year 9999, which every platform's `SystemTime` can hold.
const END_OF_TIME: Seconds = 253_402_300_799.0;

/// The claims of a token that has passed. Only validation makes one; it is cheap to clone, and
/// holds no credential.
///
/// It is an axum extractor, as is `Option<AccessToken>` under an
/// [optional](crate::AuthLayer::optional) layer. Elsewhere, find it in the request's extensions.
///
/// Scopes authorize the client. Whether this user may touch this row is for the application to
/// decide, and a user is the pair of [`issuer`](Self::issuer) and [`subject`](Self::subject).
#[derive(Clone)]
pub struct AccessToken(pub(crate) Arc<Verified>);

pub(crate) struct Verified {
    pub(crate) api: Arc<Api>,
    pub(super) fingerprint: Fingerprint,
    pub(super) claims: Claims,
    pub(crate) grants: Grants,
    pub(crate) document: Document,
    /// What vouches for the claims: the key that signed them, the issuer's reply, or both.
    pub(super) key: Option<Arc<HeldKey>>,
    pub(super) lease: Option<Lease>,
    pub(super) of_tenant: bool,
}

impl AccessToken {
    /// The user, `sub`. A client that acts for itself may have none.
    pub fn subject(&self) -> Option<&str> {
        self.0.claims.subject.as_deref()
    }

    /// The calling client.
    pub fn client_id(&self) -> Option<&str> {
        self.0.claims.client_id.as_deref()
    }

    /// The issuer that vouched for the token.
    pub fn issuer(&self) -> &str {
        &self.0.claims.issuer
    }

    /// The token's `exp`. Only an introspected token can lack one.
    pub fn expires_at(&self) -> Option<SystemTime> {
        Some(UNIX_EPOCH + span(self.0.claims.expires?))
    }

    /// The time left until `exp`, by the server's clock. A stream is checked only when it opens,
    /// so close it after this long.
    pub fn expires_in(&self) -> Option<Duration> {
        Some(span(self.0.claims.expires? - self.0.api.clock.now()))
    }

    /// The scope values as they stand in the token.
    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        self.0.grants.raw()
    }

    /// The scopes that grant something, each with its name and parameter.
    pub fn parsed_scopes(&self) -> &[ParsedScope] {
        &self.0.grants.parsed
    }

    /// Whether the token holds exactly `scope`, or a scope that implies it.
    pub fn has_scope(&self, scope: &str) -> bool {
        self.0.api.catalog.holds(&self.0.grants, scope)
    }

    /// One claim, or `None` if it is absent or null. A name that starts with `/` is a JSON
    /// pointer, as in `/realm_access/roles`. A `Vec` takes one value or many.
    ///
    /// A claim of another type is a 401.
    pub fn claim<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Rejection> {
        self.0.document.claim(name).map_err(|cause| self.refuse(Rejection::invalid_token(cause)))
    }

    /// All claims, as your own struct or a `serde_json::Value`. Claims that do not fit are a 401.
    pub fn claims<T: DeserializeOwned>(&self) -> Result<T, Rejection> {
        self.0.document.claims().map_err(|cause| self.refuse(Rejection::invalid_token(cause)))
    }

    /// The one parameter of the scope `S`. None, or one that does not parse, is a 403, and
    /// several are a 400.
    pub fn parameter<S: ParameterizedScope>(&self) -> Result<S::Value, Rejection> {
        let first = self.first_parameter::<S>()?;
        if self.0.grants.parameters(S::NAME).any(|other| other != first) {
            let cause = format!("the route takes one {}, and the token has several", S::NAME);
            return Err(self.refuse(Rejection::new(Kind::InvalidRequest, cause)));
        }
        self.parse::<S>(first)
    }

    /// The distinct parameters of the scope `S`, in the token's order. None, or one that does not
    /// parse, is a 403.
    pub fn parameters<S: ParameterizedScope>(&self) -> Result<Vec<S::Value>, Rejection> {
        self.first_parameter::<S>()?;
        self.0.grants.distinct_parameters(S::NAME).map(|text| self.parse::<S>(text)).collect()
    }

    fn first_parameter<S: ParameterizedScope>(&self) -> Result<&str, Rejection> {
        self.check_declared(S::NAME)?;
        self.0.grants.parameters(S::NAME).next().ok_or_else(|| {
            let hint = if self.0.key.is_none() { "; introspection may drop it" } else { "" };
            self.lacks(S::NAME, &format!("{} with a parameter{hint}", S::NAME))
        })
    }

    fn parse<S: ParameterizedScope>(&self, text: &str) -> Result<S::Value, Rejection> {
        text.parse().map_err(|_| {
            let (name, wanted) = (S::NAME, std::any::type_name::<S::Value>());
            let cause = format!("the parameter {} of {name} is no {wanted}", quoted(text));
            self.refuse(Rejection::lacks(name, cause))
        })
    }

    pub(crate) fn check_declared(&self, parameterized: &str) -> Result<(), Rejection> {
        let declared = self.0.api.catalog.check_marker(parameterized, true);
        declared.map_err(|cause| self.refuse(Rejection::misconfigured(cause)))
    }

    pub(crate) fn require(&self, rule: &Rule) -> Result<(), Rejection> {
        let sound = rule.check(&self.0.api.catalog);
        sound.map_err(|cause| self.refuse(Rejection::misconfigured(cause)))?;
        if rule.is_met(&|scope| self.has_scope(scope)) {
            return Ok(());
        }
        let wanted = rule.first_set();
        Err(self.lacks(&wanted, &wanted))
    }

    /// A 403 whose challenge names `scopes`.
    pub(crate) fn lacks(&self, scopes: &str, need: &str) -> Rejection {
        let held = quoted(self.scopes().collect::<Vec<_>>());
        self.refuse(Rejection::lacks(scopes, format!("the token has {held}, and needs {need}")))
    }

    /// Words a refusal for this token's API, scheme and client.
    pub(crate) fn refuse(&self, refusal: Rejection) -> Rejection {
        // A token with a key passes only as DPoP, and one without only as Bearer.
        let has_key = self.0.claims.confirmation.as_ref().is_some_and(|cnf| cnf.key.is_some());
        let scheme = if has_key { Scheme::Dpop } else { Scheme::Bearer };
        refusal.in_realm(&self.0.api.realm, scheme).of_client(self.client_id())
    }

    /// Roughly the bytes that a cache entry keeps alive.
    pub(super) fn weight(&self) -> usize {
        let Verified { claims, grants, document, .. } = &*self.0;
        32 + size_of::<Verified>() + claims.weight() + grants.weight() + document.weight()
    }
}

fn span(seconds: Seconds) -> Duration {
    Duration::from_secs_f64(seconds.clamp(0.0, END_OF_TIME))
}

impl fmt::Debug for AccessToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AccessToken")
            .field("issuer", &self.issuer())
            .field("subject", &self.subject())
            .field("client_id", &self.client_id())
            .field("scopes", &self.scopes().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}
