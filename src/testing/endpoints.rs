//! The HTTP endpoints, at IdentityServer's paths and with its answers.

use std::sync::Arc;

use axum::Router;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};
use bytes::Bytes;
use http::header::{CACHE_CONTROL, CONTENT_TYPE, WWW_AUTHENTICATE};
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};

use super::authority::{Authority, text};
use super::form::Call;
use super::grant::Refusal;
use super::model::{DEFAULT_ALGORITHM, Model};
use super::profile::one_or_many;
use super::request::DEFAULT_LIFETIME;
use super::{Client, Object, ProfileRequest, TokenRequest, object};
use crate::base::clock::{Seconds, seconds};
use crate::binding::Proof;
use crate::resource::{Algorithm, ApiResource};
use crate::token::texts;

const DISCOVERY: &str = "/.well-known/openid-configuration";
const KEYS: &str = "/.well-known/openid-configuration/jwks";
const TOKEN: &str = "/connect/token";
const INTROSPECTION: &str = "/connect/introspect";
const REVOCATION: &str = "/connect/revocation";
const USERINFO: &str = "/connect/userinfo";

const SIGNED_REPLY: &str = "application/token-introspection+jwt";
const PROOF_SKEW: Seconds = 30.0;
/// Bounds the work that one request can cause.
const MAX_SCOPE_LENGTH: usize = 8192;

/// How many HTTP calls each endpoint has had, refused ones included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Calls {
    /// For the discovery document.
    pub discovery: usize,
    /// For the key set.
    pub keys: usize,
    /// To the token endpoint. Tokens asked for in code do not count.
    pub token: usize,
    /// To the introspection endpoint.
    pub introspection: usize,
    /// To the revocation endpoint.
    pub revocation: usize,
    /// To the userinfo endpoint.
    pub userinfo: usize,
}

type Endpoint = fn(&Authority, &Model, &Call<'_>) -> Result<Response, Refusal>;
type Counter = fn(&mut Calls) -> &mut usize;

pub(super) fn router(authority: &Arc<Authority>) -> Router {
    let (get, post) = (MethodFilter::GET, MethodFilter::POST);
    let routes: [(&str, MethodFilter, Endpoint, Counter); 6] = [
        (DISCOVERY, get, discovery, |calls| &mut calls.discovery),
        (KEYS, get, keys, |calls| &mut calls.keys),
        (TOKEN, post, token, |calls| &mut calls.token),
        (INTROSPECTION, post, introspection, |calls| &mut calls.introspection),
        (REVOCATION, post, revocation, |calls| &mut calls.revocation),
        (USERINFO, get.or(post), userinfo, |calls| &mut calls.userinfo),
    ];
    routes.into_iter().fold(Router::new(), |router, (path, methods, endpoint, counter)| {
        let authority = authority.clone();
        let handler = move |headers: HeaderMap, body: Bytes| async move {
            *counter(&mut authority.state().calls) += 1;
            answer(&authority, endpoint, &Call { headers: &headers, body: &body })
        };
        router.route(path, on(methods, handler))
    })
}

fn answer(authority: &Authority, endpoint: Endpoint, call: &Call<'_>) -> Response {
    if authority.state().outage {
        return StatusCode::SERVICE_UNAVAILABLE.into_response();
    }
    let model = authority.options.model().map_err(Refusal::of("server_error"));
    model.and_then(|model| endpoint(authority, &model, call)).unwrap_or_else(|refusal| {
        let Refusal { code, cause } = refusal;
        let status = match code {
            "server_error" => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        (status, reply(json!({"error": code, "error_description": cause}))).into_response()
    })
}

fn discovery(authority: &Authority, model: &Model, _: &Call<'_>) -> Result<Response, Refusal> {
    let url = |path| format!("{}{path}", authority.issuer);
    let methods = ["client_secret_basic", "client_secret_post"];
    let signing: Vec<&str> = model.algorithms().map(Algorithm::name).collect();
    Ok(reply(json!({
        "issuer": authority.issuer,
        "jwks_uri": url(KEYS),
        "token_endpoint": url(TOKEN),
        "introspection_endpoint": url(INTROSPECTION),
        "revocation_endpoint": url(REVOCATION),
        "userinfo_endpoint": url(USERINFO),
        "scopes_supported": model.scope_names().collect::<Vec<_>>(),
        "grant_types_supported": ["client_credentials"],
        "response_types_supported": [],
        "subject_types_supported": ["public"],
        "token_endpoint_auth_methods_supported": methods,
        "introspection_endpoint_auth_methods_supported": methods,
        "revocation_endpoint_auth_methods_supported": methods,
        "id_token_signing_alg_values_supported": [DEFAULT_ALGORITHM.name()],
        "introspection_signing_alg_values_supported": signing,
        "dpop_signing_alg_values_supported": Algorithm::ALL.map(Algorithm::name),
    })))
}

fn keys(authority: &Authority, model: &Model, _: &Call<'_>) -> Result<Response, Refusal> {
    Ok(reply(json!({"keys": authority.key_set(model).map_err(Refusal::of("server_error"))?})))
}

fn token(authority: &Authority, model: &Model, call: &Call<'_>) -> Result<Response, Refusal> {
    let client = authenticate(model, call)?;
    if required(call, "grant_type")? != "client_credentials" {
        let cause = "only client_credentials is served; ask for a user's token in code".to_owned();
        return Err(Refusal { code: "unsupported_grant_type", cause });
    }
    let scopes = match call.field("scope") {
        Some(scopes) if scopes.len() > MAX_SCOPE_LENGTH => {
            let cause = format!("scope is over {MAX_SCOPE_LENGTH} bytes");
            return Err(Refusal { code: "invalid_scope", cause });
        }
        Some(scopes) => scopes,
        None => {
            let allowed = client.allowed_scopes.iter().map(String::as_str);
            allowed.filter(|name| model.catalog.get(name).is_some()).collect::<Vec<_>>().join(" ")
        }
    };
    let mut request = TokenRequest::new(authority, scopes).client(client.id);
    if call.headers.contains_key("dpop") {
        let proof = proof(authority, call).map_err(Refusal::of("invalid_dpop_proof"))?;
        request = request.bind("jkt", proof.thumbprint);
    }
    let token = request.issue_under(model)?;
    let body = reply(json!({
        "access_token": token.access_token(),
        "token_type": token.scheme,
        "expires_in": DEFAULT_LIFETIME,
        "scope": token.scope,
    }));
    Ok(([(CACHE_CONTROL, "no-store")], body).into_response())
}

fn proof(authority: &Authority, call: &Call<'_>) -> Result<Proof, String> {
    let alone = call.headers.get_all("dpop").iter().count() == 1;
    let proof = call.header("dpop").filter(|_| alone).ok_or("send one DPoP header, in ASCII")?;
    let url = format!("{}{TOKEN}", authority.issuer);
    Proof::verify(proof, "POST", &url, seconds(authority.clock.now()), PROOF_SKEW)
}

fn introspection(
    authority: &Authority,
    model: &Model,
    call: &Call<'_>,
) -> Result<Response, Refusal> {
    let caller = call.credentials().and_then(|credentials| {
        model.api(&credentials.id).filter(|api| credentials.prove(api.secret.as_ref()))
    });
    let Some(api) = caller else { return Ok(StatusCode::UNAUTHORIZED.into_response()) };
    let claims = authority.look_up(model, &required(call, "token")?);
    let verdict = claims.and_then(|claims| as_seen_by(api, claims, authority, model));
    let verdict = verdict.unwrap_or_else(|| object([("active", false.into())]));
    if call.header("accept") != Some(SIGNED_REPLY) {
        return Ok(reply(verdict.into()));
    }
    let envelope = object([
        ("iss", authority.issuer.as_str().into()),
        ("aud", api.name.as_str().into()),
        ("iat", authority.clock.timestamp().into()),
        ("token_introspection", verdict.into()),
    ]);
    let algorithm = api.algorithms.iter().flatten().next().copied().unwrap_or(DEFAULT_ALGORITHM);
    let jwt = authority.sign(algorithm, Some("token-introspection+jwt"), envelope);
    Ok(([(CONTENT_TYPE, SIGNED_REPLY)], jwt.map_err(Refusal::of("server_error"))?).into_response())
}

/// Cuts `scope` down to the caller's own. With none left, the token is inactive. A token that was
/// issued with no scope is active for the API that it was issued for.
fn as_seen_by(
    api: &ApiResource,
    mut claims: Object,
    authority: &Authority,
    model: &Model,
) -> Option<Object> {
    if let Some(methods) = claims.get("amr").and_then(Value::as_array) {
        claims.insert("amr".to_owned(), one_or_many(methods.clone()));
    }
    if claims.get("scope") == Some(&json!([])) {
        claims.remove("scope");
        claims.insert("active".to_owned(), true.into());
        return texts(claims.get("aud").cloned()).contains(&api.name).then_some(claims);
    }
    let holds = |name: &str| api.scopes.iter().any(|scope| scope.name() == name);
    let mut scopes = scopes_of(&claims);
    if authority.options.parameter_aware_introspection {
        scopes.retain(|raw| model.catalog.parse(raw).is_ok_and(|scope| holds(scope.name())));
    } else {
        // IdentityServer compares raw values with names, and so drops `transaction:42`.
        scopes.retain(|raw| holds(raw));
    }
    claims.extend(object([("active", true.into()), ("scope", scopes.join(" ").into())]));
    (!scopes.is_empty()).then_some(claims)
}

fn revocation(authority: &Authority, model: &Model, call: &Call<'_>) -> Result<Response, Refusal> {
    let (client, token) = (authenticate(model, call)?, required(call, "token")?);
    let references = &mut authority.state().references;
    if references.get(&token).is_some_and(|claims| text(claims, "client_id") == Some(&client.id)) {
        references.remove(&token);
    }
    Ok(StatusCode::OK.into_response())
}

fn userinfo(authority: &Authority, model: &Model, call: &Call<'_>) -> Result<Response, Refusal> {
    let challenge = |status, error| {
        let challenge: String = format!("Bearer realm=\"IdentityServer\",error=\"{error}\"");
        Ok((status, [(WWW_AUTHENTICATE, challenge)]).into_response())
    };
    let claims = call.authorization("Bearer").and_then(|token| authority.look_up(model, token));
    let Some(claims) = claims.filter(|claims| !claims.contains_key("cnf")) else {
        return challenge(StatusCode::UNAUTHORIZED, "invalid_token");
    };
    let raw = scopes_of(&claims);
    if !raw.iter().any(|scope| scope == "openid") {
        return challenge(StatusCode::FORBIDDEN, "insufficient_scope");
    }
    let Some(user) = text(&claims, "sub").and_then(|subject| model.user(subject).ok()) else {
        return challenge(StatusCode::UNAUTHORIZED, "invalid_token");
    };
    let resources = raw.iter().filter_map(|scope| model.identity(scope));
    let claim_types = resources.flat_map(|resource| &resource.user_claims);
    let scopes = model.catalog.grants(raw.join(" ").into()).parsed;
    let mut profile =
        ProfileRequest::new(&user, claim_types, &scopes).ask(&authority.options.profile_service);
    profile.insert("sub".to_owned(), user.subject.into());
    Ok(reply(profile.into()))
}

fn authenticate(model: &Model, call: &Call<'_>) -> Result<Client, Refusal> {
    let client = call.credentials().and_then(|credentials| {
        let client = model.client(Some(&credentials.id)).ok();
        client.filter(|client| credentials.prove(client.secret.as_ref()))
    });
    let cause = "the client's id or secret is missing or wrong".to_owned();
    client.ok_or(Refusal { code: "invalid_client", cause })
}

fn required(call: &Call<'_>, name: &str) -> Result<String, Refusal> {
    let cause = format!("the form has no {name}");
    call.field(name).ok_or(Refusal { code: "invalid_request", cause })
}

fn scopes_of(claims: &Object) -> Vec<String> {
    texts(claims.get("scope").cloned()).join(" ").split(' ').map(str::to_owned).collect()
}

fn reply(body: Value) -> Response {
    ([(CONTENT_TYPE, "application/json; charset=UTF-8")], body.to_string()).into_response()
}
