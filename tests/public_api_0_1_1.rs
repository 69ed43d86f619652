//! Every public item that 0.1.1 added, used as a program outside the crate would use it.
//!
//! As with `public_api.rs`, the check is that this file compiles under each set of features. It is
//! never edited: a change that needs an edit here breaks users too.
#![allow(dead_code)]

use std::convert::Infallible;
use std::fmt::Debug;
use std::sync::Arc;

use bytes::Bytes;
use http::{Request, Response, request};
use http_body_util::Full;
use scopegate::service::{GuardService, Guarded, Protected};
use scopegate::*;
use serde_json::Value;
use tower::util::BoxCloneSyncService;
use tower::{Layer, Service};

scopes! {
    pub(crate) Declared {
        Read = "read",
        Tenant(String) = "tenant:{id}:read",
        Ledger(String, u16) = "ledger:{name}:{year}:read",
    }
}

#[derive(Debug, serde::Deserialize)]
struct Employee {
    email: String,
}

/// Each type has the traits before the colon, and is safe to share between threads.
macro_rules! implement {
    ($([$($traits:tt)*]: $($Type:ty),+;)+) => {$(
        const _: () = {
            const fn check<T: Send + Sync + Unpin + 'static + $($traits)*>() {}
            $(check::<$Type>();)+
        };
    )+};
}

type Inner = BoxCloneSyncService<Request<Full<Bytes>>, Response<Full<Bytes>>, Infallible>;

implement! {
    [Clone + Debug + Layer<Inner, Service = Guarded<Inner>>]: RequireRole;
    [Clone + Debug + Layer<Inner, Service = GuardService<Inner>>]: Guard;
    [Clone + Debug + Service<Request<Full<Bytes>>, Error = Infallible>]: GuardService<Inner>;
    [Into<Guard>]: RequireScope, RequireRole, RequireClaim, RequireLogin;
    [TypedScope<Parsed = String> + ParameterizedScope<Value = String>]: Tenant;
    [Copy + TypedScope<Parsed = (String, u16)>]: Ledger;
}

/// The services are covariant in the inner service.
fn shorten<'a>(
    services: (Protected<&'static Inner>, Guarded<&'static Inner>),
) -> (Protected<&'a Inner>, Guarded<&'a Inner>) {
    services
}

/// A future that can be spawned.
fn sendable<T>(_: impl Future<Output = T> + Send) {}

fn issuers(text: &str) -> Issuer {
    use ClientAuth::*;
    let _: [Option<ClientAuth>; 5] =
        [Some(PrivateKeyJwt), Some(Tls), Some(Bearer), Some(NoCredentials), None];
    Issuer::new(text)
        .provider(Provider::AudienceOnly)
        .audience(Audience::DangerousOptional)
        .introspect(Introspect::Merge)
        .required_claims(["jti", "/a/b=c"])
        .scope_claims(vec![String::new()])
        .role_claims(["groups"])
        .discovery_url(text)
        .api_client_id(text)
        .api_key(text)
        .api_key_id(text)
        .tls_identity(String::new())
}

fn builders(builder: ResourceServerBuilder, text: &str, calls: usize) -> ResourceServerBuilder {
    builder
        .introspect_with("key_", async |_: String| Ok::<Value, std::io::Error>(Value::Null))
        .ca_certificates(text)
        .introspection_concurrency(calls)
        .token_header(text)
        .resource_url(text)
        .challenge_scopes(Read)
        .challenge_scopes(["read"])
        .scope_prefix(text)
}

fn layers(server: &ResourceServer) -> AuthLayer {
    server.layer().public(["/health"]).optional_on(vec![String::new()]).challenge_scopes(Read)
}

fn tokens(token: &AccessToken) -> Result<[Rejection; 3], Rejection> {
    let _: (Vec<&str>, bool) = (token.roles().collect(), token.has_role("clerk"));
    let _: Arc<Employee> = token.shared_claims::<Employee>()?;
    let _: (String, u16) = token.parameter::<Ledger>()?;
    let _: Vec<(String, u16)> = token.parameters::<Ledger>()?;
    let roles = token.roles();
    sendable(async move { roles.count() });
    Ok([token.forbid("text"), token.unauthorized(7), token.unavailable(String::new())])
}

fn generic<S: TypedScope>(token: &AccessToken) -> Result<S::Parsed, Rejection> {
    token.parameter::<S>()
}

/// A second `From` impl on `Rejection` would leave the block's error type ambiguous.
async fn infers_the_error_type(token: &AccessToken) -> Result<String, Rejection> {
    let tenant = async {
        let tenant = token.parameter::<Tenant>()?;
        Ok(tenant)
    };
    let tenant: String = tenant.await?;
    Ok(tenant)
}

fn guards(token: &AccessToken) -> [Result<(), Rejection>; 2] {
    let role: RequireRole = RequireRole::any(["clerk"]).issued_by("issuer").any_issuer();
    let closure = Guard::from_fn(|_: &AccessToken, _: Option<&request::Parts>| Ok(()));
    let waits = Guard::from_async_fn(async |_: AccessToken, _: Option<request::Parts>| Ok(()));
    let guard: Guard = (RequireScope::all(Read) | RequireRole::all(vec![String::new()]))
        & (RequireClaim::subjects(["123"]).any_issuer() & closure)
        & (RequireLogin::new() | waits)
        & (role.clone() | Guard::from(RequireScope::all(Read)));
    sendable::<Result<(), Rejection>>(guard.check_async(token));
    [guard.check(token), role.check(token)]
}

fn rejections(rejection: Rejection) -> (&'static str, http::response::Parts) {
    (rejection.reason(), rejection.into_parts())
}

#[cfg(feature = "axum")]
mod with_axum {
    use axum::extract::{FromRequestParts, OptionalFromRequestParts};
    use axum::{Router, routing::get};

    use super::*;

    #[derive(Clone)]
    struct State;

    implement! {
        [Clone + FromRequestParts<State, Rejection = Rejection>]:
            Claims<Employee>, BearerToken, Parameter<Ledger>, Parameters<Ledger>;
        [Debug + std::ops::Deref<Target = Employee>]: Claims<Employee>;
        [OptionalFromRequestParts<State, Rejection = Rejection>]: Claims<Employee>;
    }

    /// A program may give `Option<Require<_>>` a meaning for a state of its own.
    impl OptionalFromRequestParts<State> for Require<Read> {
        type Rejection = Infallible;

        async fn from_request_parts(
            request: &mut request::Parts,
            state: &State,
        ) -> Result<Option<Self>, Infallible> {
            Ok(<Self as FromRequestParts<State>>::from_request_parts(request, state).await.ok())
        }
    }

    fn routers() -> Router<State> {
        let guard: Guard = RequireClaim::path("tenant", "name")
            & (RequirePathParameter::parsed::<Ledger>(["name", "year"])
                | RequirePathParameter::template("a:{x}:{y}", vec![String::new()]));
        Router::new().route("/{name}/{year}", get(handler).route_layer(guard))
    }

    async fn handler(
        Claims(employee): Claims<Employee>,
        Parameter((name, year)): Parameter<Ledger>,
        bearer: BearerToken,
    ) {
        let _: (Arc<Employee>, String, u16, &str) = (employee, name, year, bearer.expose());
    }
}

#[cfg(feature = "testing")]
mod with_testing {
    use scopegate::testing::*;

    use super::*;

    implement! {
        [Debug]: TestToken;
    }

    fn test_tokens() -> Result<AccessToken, Error> {
        let token: TestToken = TestToken::new(Declared::ALL, "read").user("123").client("web");
        token.roles(["clerk"]).claim("level", 3).scope_parser(DefaultScopeParser).build()
    }

    #[cfg(feature = "axum")]
    fn extractors(token: &AccessToken) {
        sendable::<Result<Require<Read>, Rejection>>(extract(token));
    }

    fn services(builder: TokenServiceBuilder, port: u16) -> Result<IssuedToken, Error> {
        let idp: TokenService = builder.provider(Provider::Keycloak).port(port).start()?;
        idp.unscoped_token("invoices").roles(["clerk"]).issue()
    }
}
