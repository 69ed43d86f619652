use std::time::Duration;

use crate::base::cause::{Excerpt, GuardCause, TokenCause};
use crate::base::rejection::Rejection;
use crate::resource::strings;
use crate::token::{Claims, text, time};
use crate::validate::{AccessToken, Api};

/// A guard on how strongly and how recently the user logged in (RFC 9470). A refusal is a 401
/// that tells the client what to ask the issuer for.
///
/// ```
/// use std::time::Duration;
///
/// let refunds = scopegate::RequireLogin::new().acr(["mfa"]).max_age(Duration::from_secs(300));
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a guard protects nothing until it is applied as a layer"]
pub struct RequireLogin {
    acr: Option<Vec<String>>,
    max_age: Option<Duration>,
}

impl RequireLogin {
    /// Begins the guard. It needs [`acr`](Self::acr), [`max_age`](Self::max_age) or both.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `acr` values that will do, the preferred one first.
    pub fn acr(mut self, values: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.acr.get_or_insert_default().extend(strings(values));
        self
    }

    /// The longest time since `auth_time`, to which the clock skew is added.
    pub fn max_age(mut self, age: Duration) -> Self {
        self.max_age = Some(age);
        self
    }

    /// The same check with no request, for a token from [`validate`](crate::ResourceServer::validate).
    pub fn check(&self, token: &AccessToken) -> Result<(), Rejection> {
        if self.acr.as_ref().map_or(self.max_age.is_none(), Vec::is_empty) {
            let cause = "a login guard asks for nothing: give it acr values or a max_age";
            return Err(token.refuse(GuardCause::Misconfigured(cause.to_owned())));
        }
        let claims: &Claims = &token.0.claims;
        let too_weak = self.too_weak(claims).map_err(|cause| token.refuse(cause))?;
        let too_old = self.too_old(claims, &token.0.api).map_err(|cause| token.refuse(cause))?;
        let Some(problem) = too_weak.or(too_old) else { return Ok(()) };
        Err(token.refuse(GuardCause::WeakLogin {
            problem,
            acr_values: self.acr.as_ref().map(|values| values.join(" ")),
            max_age: self.max_age.map(|age| age.as_secs()),
        }))
    }

    /// Why the login will not do, if it will not. An error is a claim of the wrong type.
    fn too_weak(&self, claims: &Claims) -> Result<Option<String>, TokenCause> {
        let Some(wanted) = &self.acr else { return Ok(None) };
        let actual: String = match text(claims.document.root(), "acr")? {
            Some(acr) if wanted.iter().any(|value| value == acr) => return Ok(None),
            Some(acr) => Excerpt::from(acr).to_string(),
            None => "absent".to_owned(),
        };
        Ok(Some(format!("acr is {actual}, and the route needs one of {wanted:?}")))
    }

    fn too_old(&self, claims: &Claims, api: &Api) -> Result<Option<String>, TokenCause> {
        let Some(limit) = self.max_age else { return Ok(None) };
        let login = time(claims.document.root(), "auth_time", claims.origin)?;
        Ok(match login.map(|login| api.clock.now() - login) {
            Some(age) if (-api.skew..=limit.as_secs_f64() + api.skew).contains(&age) => None,
            Some(age) => Some(format!("the login was {age:.0} s ago; the route allows {limit:?}")),
            None => Some("the token has no auth_time".to_owned()),
        })
    }
}
