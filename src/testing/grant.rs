//! What a request for scopes comes to.

use super::Client;
use super::model::{DEFAULT_ALGORITHM, Model};
use crate::base::text::quoted;
use crate::resource::{Algorithm, ApiResource, ParsedScope, ScopeReading};

/// Why no token is issued.
pub(super) struct Refusal {
    /// The `error` of RFC 6749, section 5.2.
    pub(super) code: &'static str,
    pub(super) cause: String,
}

pub(super) struct Grant<'a> {
    pub(super) scopes: Vec<ParsedScope>,
    /// Every API that holds one of the scopes.
    pub(super) resources: Vec<&'a ApiResource>,
    model: &'a Model,
}

impl Refusal {
    /// For `map_err`.
    pub(super) fn of(code: &'static str) -> impl Fn(String) -> Self {
        move |cause| Self { code, cause }
    }
}

impl<'a> Grant<'a> {
    /// An error is the cause of an `invalid_scope`.
    pub(super) fn new(
        model: &'a Model,
        client: &Client,
        requested: &str,
        for_user: bool,
    ) -> Result<Self, String> {
        let mut scopes: Vec<ParsedScope> = Vec::new();
        for raw in requested.split(' ').filter(|raw| !raw.is_empty()) {
            let refuse = |why: &str| Err(format!("scope {} {why}", quoted(raw)));
            let scope = match model.catalog.parse(raw) {
                Ok(scope) => scope,
                Err(ScopeReading::Ignored) => continue,
                Err(_) => return refuse("is refused by the scope parser"),
            };
            let identity = scope.parameter().is_none() && model.identity(raw).is_some();
            let offline: bool = model.is_offline_access(raw);
            if !identity && !offline && !model.catalog.declares(&scope) {
                return refuse("is not defined");
            } else if !client.allowed_scopes.iter().any(|name| name == scope.name()) {
                return refuse(&format!("is not allowed for client {}", quoted(&client.id)));
            } else if offline && !for_user {
                return refuse("needs a user");
            } else if identity && !for_user {
                return refuse("is an identity resource, and needs a user");
            } else if identity && !requested.split(' ').any(|raw| raw == "openid") {
                return refuse("is an identity resource, and needs openid beside it");
            } else if !scopes.contains(&scope) {
                scopes.push(scope);
            }
        }
        if scopes.is_empty() {
            return Err(format!(
                "the request {} holds no scope to grant; for a token with no scope, call \
                 TokenService::unscoped_token",
                quoted(requested)
            ));
        }
        let granted = |name: &str| scopes.iter().any(|scope| scope.name() == name);
        let holds_one = |api: &&ApiResource| api.scopes.iter().any(|scope| granted(scope.name()));
        let resources = model.api_resources.iter().filter(holds_one).collect();
        Ok(Self { scopes, resources, model })
    }

    /// A grant of no scope, for the API named `api`.
    pub(super) fn unscoped(model: &'a Model, api: &str) -> Result<Self, String> {
        Ok(Self { scopes: Vec::new(), resources: vec![model.require_api(api)?], model })
    }

    /// The first algorithm that every resource allows.
    pub(super) fn algorithm(&self) -> Result<Algorithm, String> {
        let lists = || self.resources.iter().filter_map(|api| api.algorithms.as_ref());
        let Some(first) = lists().next() else { return Ok(DEFAULT_ALGORITHM) };
        let common = first.iter().find(|algorithm| lists().all(|list| list.contains(algorithm)));
        common.copied().ok_or_else(|| {
            let names: Vec<&str> = self.resources.iter().map(|api| &*api.name).collect();
            format!("the API resources {names:?} have no signing algorithm in common")
        })
    }

    /// The user claims that the resources and scopes want in the access token.
    pub(super) fn claim_types(&self) -> impl Iterator<Item = &'a String> {
        let scopes = self.scopes.iter().filter_map(|scope| self.model.catalog.get(scope.name()));
        let common = self.resources.iter().flat_map(|api| &api.user_claims);
        common.chain(scopes.flat_map(|scope| &scope.user_claims))
    }
}
