use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::Confirmation;
use crate::base::clock::Seconds;
use crate::base::text::json_object;

/// Where claims came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    Jwt,
    Introspection,
}

/// The claims that some rule reads, with their types not yet checked. `null` is absent, and
/// a repeated member is an error.
#[derive(Deserialize)]
pub(crate) struct RawClaims {
    pub(super) iss: Option<Value>,
    pub(super) sub: Option<Value>,
    pub(super) aud: Option<Value>,
    pub(super) exp: Option<Value>,
    pub(super) nbf: Option<Value>,
    pub(super) scope: Option<Value>,
    pub(super) scp: Option<Value>,
    pub(super) cnf: Option<Value>,
    pub(super) events: Option<Value>,
    pub(super) client_id: Option<Value>,
    pub(super) azp: Option<Value>,
    pub(super) appid: Option<Value>,
    pub(super) cid: Option<Value>,
    pub(super) nonce: Option<Value>,
    pub(super) at_hash: Option<Value>,
    pub(super) typ: Option<Value>,
    pub(super) token_type: Option<Value>,
    pub(super) token_use: Option<Value>,
    pub(super) token_usage: Option<Value>,
}

/// What the rules made of a token's claims.
pub(crate) struct Claims {
    pub(crate) issuer: Arc<str>,
    pub(crate) subject: Option<Box<str>>,
    pub(crate) client_id: Option<Box<str>>,
    pub(crate) expires: Option<Seconds>,
    pub(super) not_before: Option<Seconds>,
    /// Spaced.
    pub(super) scopes: Box<str>,
    pub(crate) confirmation: Option<Box<Confirmation>>,
}

impl RawClaims {
    pub(crate) fn parse(json: &str) -> Result<Self, String> {
        json_object(json).map_err(|fault| format!("the claim set {fault}"))
    }

    pub(crate) fn issuer(&self) -> Result<Option<&str>, String> {
        text("iss", &self.iss)
    }

    pub(super) fn audiences(&self) -> Result<Option<Vec<&str>>, String> {
        self.aud.as_ref().map(|value| one_or_many("aud", value)).transpose()
    }

    pub(super) fn scopes(&self) -> Result<Option<String>, String> {
        let (name, value) = match (&self.scope, &self.scp) {
            (Some(value), _) => ("scope", value),
            (None, Some(value)) => ("scp", value),
            (None, None) => return Ok(None),
        };
        Ok(Some(one_or_many(name, value)?.join(" ")))
    }
}

impl Claims {
    pub(crate) fn check_time(&self, now: Seconds, skew: Seconds) -> Result<(), String> {
        match (self.expires, self.not_before) {
            (Some(exp), _) if now >= exp + skew => {
                Err(format!("the token expired {:.0} s ago", now - exp))
            }
            (_, Some(nbf)) if now < nbf - skew => Err(format!(
                "the token is not valid for another {:.0} s; check both clocks",
                nbf - now
            )),
            _ => Ok(()),
        }
    }

    /// Roughly the bytes on the heap, allocator overhead included.
    pub(crate) fn weight(&self) -> usize {
        let texts = [self.subject.as_ref(), self.client_id.as_ref()];
        texts.into_iter().flatten().chain([&self.scopes]).map(|text| 24 + text.len()).sum::<usize>()
            + self.confirmation.as_ref().map_or(0, |cnf| cnf.weight())
    }
}

pub(super) fn text<'a>(name: &str, value: &'a Option<Value>) -> Result<Option<&'a str>, String> {
    let read = |value: &'a Value| value.as_str().ok_or_else(|| format!("{name} is not text"));
    value.as_ref().map(read).transpose()
}

pub(super) fn one_or_many<'a>(name: &str, value: &'a Value) -> Result<Vec<&'a str>, String> {
    let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let texts: Option<Vec<&str>> = values.iter().map(Value::as_str).collect();
    texts.ok_or_else(|| format!("{name} is not text or a list of texts"))
}

/// A NumericDate. Some introspection endpoints send it as text.
pub(crate) fn time(
    name: &str,
    value: &Option<Value>,
    origin: Origin,
) -> Result<Option<Seconds>, String> {
    let seconds: Option<Seconds> = match value {
        None => return Ok(None),
        Some(Value::String(digits)) if origin == Origin::Introspection => digits.parse().ok(),
        Some(other) => other.as_f64(),
    };
    seconds.filter(|s| s.is_finite()).map(Some).ok_or_else(|| format!("{name} is not a time"))
}
