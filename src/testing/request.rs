use std::fmt;
use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::authority::{Authority, MovableClock, new_handle};
use super::grant::{Grant, Refusal};
use super::keys::{encode, random_hex};
use super::model::{DEFAULT_ALGORITHM, Model};
use super::profile::one_or_many;
use super::shape::Shape;
use super::{DpopKey, Object, ProfileRequest, User, object};
use crate::Provider;
use crate::base::clock::seconds;
use crate::base::secret::Secret;
use crate::error::Error;
use crate::resource::{Algorithm, ParsedScope};
use crate::token::{base64url, sha256};

/// In seconds, as are the next two.
pub(super) const DEFAULT_LIFETIME: i64 = 3600;
const ID_TOKEN_LIFETIME: i64 = 300;
/// Well past any clock skew that a server forgives.
const EXPIRED_FOR: i64 = 3600;

/// A token in the making, from [`TokenService::token`](super::TokenService::token).
#[must_use = "call `issue` to get the token"]
pub struct TokenRequest<'a> {
    authority: &'a Authority,
    scopes: String,
    /// The API of a token that has no scope to name one.
    pub(super) unscoped_for: Option<String>,
    roles: Option<Vec<Value>>,
    client: Option<String>,
    user: Option<String>,
    reference: bool,
    lifetime: i64,
    expired: bool,
    altered: bool,
    acr: Option<String>,
    auth_time: Option<i64>,
    confirmation: Object,
    overrides: Object,
}

/// The tokens for one request. `Debug` shows none of them.
#[derive(Clone)]
pub struct IssuedToken {
    access_token: Secret,
    id_token: Option<Secret>,
    pub(super) scope: String,
    pub(super) scheme: &'static str,
    pub(super) clock: MovableClock,
}

impl<'a> TokenRequest<'a> {
    /// The client that asks. The default is the first defined, or else `client`.
    pub fn client(mut self, id: impl Into<String>) -> Self {
        self.client = Some(id.into());
        self
    }

    /// The user who logged in. Without one, this is a client-credentials token with no `sub`.
    pub fn user(mut self, subject: impl Into<String>) -> Self {
        self.user = Some(subject.into());
        self
    }

    /// Makes a reference token in place of a JWT. The API needs a secret to introspect it.
    pub fn reference(mut self) -> Self {
        self.reference = true;
        self
    }

    /// How long the token lives, in whole seconds. The default is an hour.
    pub fn lifetime(mut self, lifetime: Duration) -> Self {
        self.lifetime = u32::try_from(lifetime.as_secs()).unwrap_or(u32::MAX).into();
        self
    }

    /// Backdates the token, so that it expired an hour ago.
    pub fn expired(mut self) -> Self {
        self.expired = true;
        self
    }

    /// Spoils the token: a JWT is changed after signing, and a reference token refers to nothing.
    pub fn altered(mut self) -> Self {
        self.altered = true;
        self
    }

    /// Sets any claim of the access token, past all rules. `Value::Null` removes the claim.
    pub fn claim(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.overrides.insert(name.into(), value.into());
        self
    }

    /// Gives the token these roles, in the claim where the service's
    /// [provider](super::TokenServiceBuilder::provider) has them.
    pub fn roles(mut self, roles: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let roles = roles.into_iter().map(|role| Value::from(role.as_ref()));
        self.roles.get_or_insert_default().extend(roles);
        self
    }

    /// How strongly the [user](Self::user) logged in, such as `mfa`.
    pub fn acr(mut self, acr: impl Into<String>) -> Self {
        self.acr = Some(acr.into());
        self
    }

    /// When the [user](Self::user) logged in. The default is the moment of issue.
    pub fn auth_time(mut self, time: SystemTime) -> Self {
        self.auth_time = Some(seconds(time) as i64);
        self
    }

    /// Binds the token to a DPoP key (RFC 9449).
    pub fn dpop(self, key: &DpopKey) -> Self {
        self.bind("jkt", key.thumbprint().to_owned())
    }

    /// Binds the token to a client certificate (RFC 8705), given in DER.
    pub fn certificate(self, der: impl AsRef<[u8]>) -> Self {
        self.bind("x5t#S256", base64url(sha256(der)))
    }

    /// Issues the token. A refusal starts with its OAuth code, such as `invalid_scope`.
    pub fn issue(self) -> Result<IssuedToken, Error> {
        let model = self.authority.options.model().map_err(Error::new)?;
        self.issue_under(&model)
            .map_err(|Refusal { code, cause }| Error::new(format!("{code}: {cause}")))
    }

    pub(super) fn new(authority: &'a Authority, scopes: String) -> Self {
        Self {
            authority,
            scopes,
            unscoped_for: None,
            roles: None,
            client: None,
            user: None,
            reference: false,
            lifetime: DEFAULT_LIFETIME,
            expired: false,
            altered: false,
            acr: None,
            auth_time: None,
            confirmation: Object::new(),
            overrides: Object::new(),
        }
    }

    pub(super) fn bind(mut self, method: &str, thumbprint: String) -> Self {
        self.confirmation.insert(method.to_owned(), thumbprint.into());
        self
    }

    pub(super) fn issue_under(&self, model: &Model) -> Result<IssuedToken, Refusal> {
        let client = model.client(self.client.as_deref()).map_err(Refusal::of("invalid_client"))?;
        let user = self.user.as_deref().map(|subject| model.user(subject));
        let user = user.transpose().map_err(Refusal::of("invalid_grant"))?;
        if user.is_none() && (self.acr.is_some() || self.auth_time.is_some()) {
            let cause = "acr and auth_time describe a login, and need a user".to_owned();
            return Err(Refusal { code: "invalid_request", cause });
        }
        let grant: Grant<'_> = match &self.unscoped_for {
            Some(api) => Grant::unscoped(model, api).map_err(Refusal::of("invalid_target"))?,
            None => Grant::new(model, &client, &self.scopes, user.is_some())
                .map_err(Refusal::of("invalid_scope"))?,
        };
        let algorithm = grant.algorithm().map_err(Refusal::of("invalid_request"))?;

        let failed = Refusal::of("server_error");
        let shared = self.shared_claims(user.as_ref()).map_err(&failed)?;
        let claims = self.access_claims(model, &grant, &client.id, user.as_ref(), &shared);
        let claims: Object = claims.map_err(&failed)?;
        let scopes: Vec<&str> = grant.scopes.iter().map(ParsedScope::raw).collect();
        let access_token = if self.reference || client.reference_tokens {
            self.reference_token(claims)
        } else {
            self.jwt(claims, &client.id, &scopes, algorithm)
        };
        let access_token: String = access_token.map_err(&failed)?;
        let id_token = scopes
            .contains(&"openid")
            .then(|| self.id_token(shared, &client.id, &access_token).map_err(&failed));
        Ok(IssuedToken {
            access_token: Secret::new(access_token),
            id_token: id_token.transpose()?.map(Secret::new),
            scope: scopes.join(" "),
            scheme: if self.confirmation.contains_key("jkt") { "DPoP" } else { "Bearer" },
            clock: self.authority.clock.clone(),
        })
    }

    /// The claims of both the access token and the ID token.
    fn shared_claims(&self, user: Option<&User>) -> Result<Object, String> {
        let backdated = if self.expired { self.lifetime + EXPIRED_FOR } else { 0 };
        let issued = self.authority.clock.timestamp() - backdated;
        let mut claims = object([
            ("iss", self.authority.issuer.as_str().into()),
            ("nbf", issued.into()),
            ("iat", issued.into()),
            ("exp", (issued + self.lifetime).into()),
        ]);
        if let Some(user) = user {
            claims.extend(object([
                ("sub", user.subject.as_str().into()),
                ("auth_time", self.auth_time.unwrap_or(issued).into()),
                ("acr", self.acr.clone().into()),
                ("amr", ["pwd"].into()),
                ("idp", "local".into()),
                ("sid", random_hex::<16>()?.into()),
            ]));
        }
        Ok(claims)
    }

    fn access_claims(
        &self,
        model: &Model,
        grant: &Grant<'_>,
        client: &str,
        user: Option<&User>,
        shared: &Object,
    ) -> Result<Object, String> {
        let Authority { issuer, options, .. } = self.authority;
        let names = grant.resources.iter().map(|api| api.name.clone());
        let audiences = names.chain(model.static_audience.then(|| format!("{issuer}/resources")));
        let scopes: Vec<&str> = grant.scopes.iter().map(ParsedScope::raw).collect();
        let spaced: bool = options.spaced_scopes && !scopes.is_empty();
        let mut claims = shared.clone();
        claims.extend(object([
            ("aud", one_or_many(audiences.map(Value::from).collect())),
            ("client_id", client.into()),
            ("scope", if spaced { scopes.join(" ").into() } else { scopes.into() }),
            ("jti", random_hex::<16>()?.into()),
            ("cnf", Some(self.confirmation.clone()).filter(|cnf| !cnf.is_empty()).into()),
        ]));
        if let Some(user) = user {
            let request = ProfileRequest::new(user, grant.claim_types(), &grant.scopes);
            claims.extend(request.ask(&options.profile_service));
        }
        if let Some(roles) = &self.roles {
            claims.insert("role".to_owned(), one_or_many(roles.clone()));
        }
        options.shape.arrange(&mut claims);
        Ok(claims)
    }

    fn with_overrides(&self, mut claims: Object) -> Object {
        claims.extend(self.overrides.clone());
        claims.retain(|_, value| !value.is_null());
        claims
    }

    fn reference_token(&self, claims: Object) -> Result<String, String> {
        if self.altered {
            new_handle()
        } else {
            self.authority.remember(self.with_overrides(claims))
        }
    }

    fn jwt(
        &self,
        claims: Object,
        client: &str,
        scopes: &[&str],
        algorithm: Algorithm,
    ) -> Result<String, String> {
        let shape: &Shape = self.authority.options.shape;
        let for_endpoints: Object = self.with_overrides(claims.clone());
        let mut claims: Object = claims;
        shape.arrange_jwt(&mut claims, client, scopes);
        let mut claims: Object = self.with_overrides(claims);

        let jwt: String = self.authority.sign(algorithm, shape.header_type, claims.clone())?;
        if shape.provider != Provider::Standard || scopes.is_empty() {
            self.authority.remember_jwt(&jwt, for_endpoints)?;
        }
        if !self.altered {
            return Ok(jwt);
        }
        // No rule reads this claim, so only the signature gives the change away.
        let signed = encode(claims.clone());
        claims.insert("jti".to_owned(), random_hex::<16>()?.into());
        Ok(jwt.replacen(&signed, &encode(claims), 1))
    }

    fn id_token(
        &self,
        mut claims: Object,
        client: &str,
        access_token: &str,
    ) -> Result<String, String> {
        let issued = claims.get("iat").and_then(Value::as_i64);
        claims.extend(object([
            ("aud", client.into()),
            ("exp", issued.map(|issued| issued + ID_TOKEN_LIFETIME).into()),
            ("at_hash", base64url(&sha256(access_token)[..16]).into()),
        ]));
        self.authority.options.shape.arrange_id_token(&mut claims);
        self.authority.sign(DEFAULT_ALGORITHM, Some("JWT"), claims)
    }
}

impl IssuedToken {
    /// The JWT or the reference token.
    pub fn access_token(&self) -> &str {
        self.access_token.expose()
    }

    /// The ID token, when `openid` was granted. No API should take it.
    pub fn id_token(&self) -> Option<&str> {
        self.id_token.as_ref().map(Secret::expose)
    }

    /// The value of the `Authorization` header: `Bearer …`, or `DPoP …` when bound to a key.
    pub fn authorization(&self) -> String {
        format!("{} {}", self.scheme, self.access_token())
    }
}

/// The access token.
impl AsRef<str> for IssuedToken {
    fn as_ref(&self) -> &str {
        self.access_token()
    }
}

impl fmt::Debug for TokenRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenRequest").field("scopes", &self.scopes).finish_non_exhaustive()
    }
}

impl fmt::Debug for IssuedToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IssuedToken").field("scope", &self.scope).finish_non_exhaustive()
    }
}
