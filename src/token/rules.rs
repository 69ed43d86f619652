use std::sync::Arc;

use super::claims::{text, time};
use super::{Claims, Confirmation, Jws, Origin, Provider, RawClaims};
use crate::base::clock::Seconds;
use crate::base::text::quoted;
use crate::resource::{Catalog, Grants};

/// How a token names its API.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Audience {
    /// `aud` holds the API resource's name.
    #[default]
    Resource,
    /// `aud` holds `<issuer>/resources`, and the token has one of the API's declared scopes.
    Static,
    /// `aud` is either of those or absent, but never another API's; and the token has one of the
    /// API's declared scopes.
    ScopeOnly,
}

/// What one API asks of one issuer's claims.
#[derive(Clone, Debug, Default)]
pub(crate) struct ClaimRules {
    pub(crate) provider: Provider,
    pub(crate) audience: Audience,
    pub(crate) api_name: String,
    pub(crate) extra_audiences: Vec<String>,
    pub(crate) allowed_clients: Option<Vec<String>>,
}

impl ClaimRules {
    /// The rules for JWTs alone. They are cheap, so they run before any key is looked for.
    pub(crate) fn check_jwt(&self, jws: &Jws<'_>, claims: &RawClaims) -> Result<(), String> {
        self.provider.check_access_token(jws, claims)?;
        claims.exp.as_ref().map(drop).ok_or_else(|| "the token has no exp".to_owned())
    }

    /// The rules for claims that `issuer` vouched for, by signature or by introspection. Time and
    /// binding are left to each request.
    pub(crate) fn read(
        &self,
        raw: &RawClaims,
        origin: Origin,
        issuer: &Arc<str>,
        catalog: &Catalog,
    ) -> Result<(Claims, Grants), String> {
        check_issuer(raw, issuer)?;
        let confirmation = raw.cnf.as_ref().map(Confirmation::read).transpose()?;
        check_kind(raw, confirmation.as_ref())?;
        let claims = Claims {
            issuer: issuer.clone(),
            subject: text("sub", &raw.sub)?.map(Box::from),
            client_id: self.provider.client_id(raw)?.map(Box::from),
            expires: time("exp", &raw.exp, origin)?,
            not_before: time("nbf", &raw.nbf, origin)?,
            scopes: raw.scopes()?.unwrap_or_default().into(),
            confirmation: confirmation.map(Box::new),
        };
        self.check_audience(raw.audiences()?, issuer)?;
        self.check_client(claims.client_id.as_deref())?;

        let grants = catalog.grants(Arc::from(&*claims.scopes));
        if self.audience != Audience::Resource && !grants.parsed.iter().any(|s| catalog.declares(s))
        {
            return Err(format!("none of the scopes {} is this API's", quoted(&claims.scopes)));
        }
        Ok((claims, grants))
    }

    /// The rules for an active reply about a JWT, which keeps its own claims. The reply need not
    /// repeat them, but must not speak against them. Gives the reply's `exp`.
    pub(crate) fn confirm(reply: &RawClaims, jwt: &Claims) -> Result<Option<Seconds>, String> {
        check_issuer(reply, &jwt.issuer)?;
        check_kind(reply, jwt.confirmation.as_deref())?;
        if reply.cnf.is_some() && jwt.confirmation.is_none() {
            return Err("introspection says that the token is bound, and the JWT has no cnf".into());
        }
        time("exp", &reply.exp, Origin::Introspection)
    }

    /// The client's id for the log, where the claims were vouched for but then refused.
    pub(crate) fn client_id<'a>(&self, raw: &'a RawClaims) -> Option<&'a str> {
        self.provider.client_id(raw).ok().flatten()
    }

    fn check_audience(&self, actual: Option<Vec<&str>>, issuer: &str) -> Result<(), String> {
        let shared = (self.audience != Audience::Resource)
            .then(|| format!("{}/resources", issuer.trim_end_matches('/')));
        let name = (self.audience != Audience::Static).then_some(&self.api_name);
        let expected = || name.into_iter().chain(&shared).chain(&self.extra_audiences);
        // Hydra sends an empty list for no audience.
        let names_no_api = actual.as_ref().is_none_or(Vec::is_empty);
        let actual = match actual {
            _ if self.audience == Audience::ScopeOnly && names_no_api => return Ok(()),
            Some(actual) if expected().any(|ours| actual.contains(&ours.as_str())) => return Ok(()),
            None => "absent".to_owned(),
            Some(actual) => quoted(actual),
        };
        Err(format!("aud is {actual}, expected one of {:?}", expected().collect::<Vec<_>>()))
    }

    fn check_client(&self, client: Option<&str>) -> Result<(), String> {
        match (&self.allowed_clients, client) {
            (None, _) => Ok(()),
            (Some(allowed), Some(id)) if allowed.iter().any(|ours| ours == id) => Ok(()),
            (Some(_), Some(id)) => Err(format!("client {} is not in allowed_clients", quoted(id))),
            (Some(_), None) => Err("allowed_clients is set, and the token names no client".into()),
        }
    }
}

fn check_issuer(raw: &RawClaims, issuer: &str) -> Result<(), String> {
    let Some(actual) = raw.issuer()?.filter(|actual| *actual != issuer) else { return Ok(()) };
    let slash = actual.trim_end_matches('/') == issuer.trim_end_matches('/');
    let hint = if slash { "; the final slash counts" } else { "" };
    Err(format!("iss is {}, expected {issuer:?}{hint}", quoted(actual)))
}

/// Refuses what says that it is not an access token, or that it is bound when it is not.
fn check_kind(raw: &RawClaims, confirmation: Option<&Confirmation>) -> Result<(), String> {
    if raw.events.is_some() {
        return Err("the token has an events claim, so it is not an access token".to_owned());
    }
    let labels = [
        ("token_type", &raw.token_type),
        ("token_use", &raw.token_use),
        ("token_usage", &raw.token_usage),
        ("typ", &raw.typ),
    ];
    for (name, value) in labels {
        let Some(label) = text(name, value)? else { continue };
        // `Refresh`, `refresh_token` and `urn:ietf:params:oauth:token-type:refresh_token` agree.
        let word = label.rsplit(':').next().unwrap_or(label).to_ascii_lowercase();
        let word = word.replace(['_', '-', ' '], "");
        match word.strip_suffix("token").unwrap_or(&word) {
            "refresh" | "offline" | "id" | "identity" => {
                return Err(format!("{name} is {}, not an access token", quoted(label)));
            }
            "dpop" if confirmation.is_none_or(|cnf| cnf.key.is_none()) => {
                return Err(format!("{name} is DPoP, but there is no cnf.jkt to hold a proof to"));
            }
            _ => {}
        }
    }
    Ok(())
}
