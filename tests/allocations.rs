//! Counts the allocations of a cache hit against the floor: a layer that only puts an `Arc` in
//! the request, and an extractor that takes it out. It then holds combined guards to the
//! count of one scope guard.
//!
//! The counter sees every thread, so this file has one test.

#![cfg(all(feature = "testing", feature = "axum"))]

use std::alloc::System;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderValue, Request, Response, Uri};
use axum::routing::{MethodRouter, get};
use axum::{Extension, Router};
use scopegate::testing::TokenService;
use scopegate::{
    AccessToken, ApiResource, AuthLayer, Guard, Require, RequireClaim, RequireLogin,
    RequirePathParameter, RequireRole, RequireScope,
};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use tower::{Layer, Service, ServiceExt};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

scopegate::scopes! {
    InvoiceScopes {
        InvoiceRead = "invoice.read",
        InvoicePay = "invoice.pay",
        Ledger(String, u16) = "ledger:{name}:{year}:read",
    }
}

/// `route_layer` boxes any response body that is not axum's own, and the layer's is not.
const BOXED_BODY: usize = 1;
/// The token in the response's extensions: their map, its table, and the box of the value.
const RESPONSE_EXTENSION: usize = 3;

#[tokio::test]
async fn a_hit_allocates_no_more_than_the_floor() -> Result<(), Box<dyn std::error::Error>> {
    let api = ApiResource::new("invoices").scopes(InvoiceScopes::ALL).secret("s3cret");
    let idp = TokenService::start(api)?;
    let layer = idp.resource_server("invoices")?.build()?.layer();
    let ours = Router::new().route("/", get(async |_: Require<InvoiceRead>, _: AccessToken| "[]"));
    let floor_layer = Extension(Arc::new(0_u8));
    let floor = Router::new().route("/", get(async |_: Extension<Arc<u8>>| "[]"));

    let user = || idp.token("invoice.read").user("123");
    for (kind, token) in [("JWT", user()), ("reference token", user().reference())] {
        let header = HeaderValue::try_from(token.issue()?.authorization())?;

        let least = allocations(floor_layer.layer(floor.clone().with_state(())), &header).await;
        let hit = allocations(layer.layer(ours.clone().with_state(())), &header).await;
        assert!(least > 0, "the allocator counts nothing");
        assert!(
            hit <= least + RESPONSE_EXTENSION,
            "a {kind}, around the router: {hit} against {least}"
        );

        let by_route = floor.clone().route_layer(floor_layer.clone()).with_state(());
        let least = allocations(by_route, &header).await;
        let by_route = ours.clone().route_layer(layer.clone()).with_state(());
        let hit = allocations(by_route, &header).await;
        assert!(
            hit <= least + RESPONSE_EXTENSION + BOXED_BODY,
            "a {kind}, with route_layer: {hit} against {least}"
        );
    }
    guards_allocate_no_more_than_one_scope_guard(&idp, &layer).await
}

async fn guards_allocate_no_more_than_one_scope_guard(
    idp: &TokenService,
    layer: &AuthLayer,
) -> Result<(), Box<dyn std::error::Error>> {
    let token = idp.token("invoice.read ledger:sales:2026:read").user("123").acr("pwd");
    let token =
        token.claim("role", "auditor").claim("tenant", "sales").claim("level", 3).issue()?;
    let header = HeaderValue::try_from(token.authorization())?;
    let app = |route: MethodRouter| {
        let routes = Router::new().route("/{tenant}/{year}", route).route_layer(layer.clone());
        routes.with_state(()).map_request(|mut request: Request<Body>| {
            *request.uri_mut() = Uri::from_static("/sales/2026");
            request
        })
    };
    let read = || RequireScope::all(InvoiceRead);
    let pay = || RequireScope::all(InvoicePay);
    let one = allocations(app(get(async || "[]").route_layer(read())), &header).await;

    // An extension is the least that any layer on the route can cost.
    let bare = allocations(app(get(async || "[]").route_layer(Extension(()))), &header).await;
    assert!(one <= bare + BOXED_BODY, "a scope guard: {one} against {bare}");

    let failing = pay()
        | RequireRole::any(["admin"])
        | RequireClaim::any("level", [4])
        | RequireClaim::subjects(["456"]).issued_by("https://other.example")
        | RequireLogin::new().acr(["mfa"])
        | RequireLogin::new().max_age(Duration::ZERO) & pay()
        | RequireClaim::path("tenant", "year")
        | RequirePathParameter::template("ledger:{name}:{year}:read", ["year", "tenant"]);
    let this_ledger =
        RequirePathParameter::template("ledger:{name}:{year}:read", ["tenant", "year"]);
    for (kind, guard) in [
        ("a scope or a role", read() | RequireRole::any(["auditor"])),
        ("a missing scope or a role", pay() | RequireRole::any(["auditor"])),
        ("a scope and a tenant", read() & RequireClaim::path("tenant", "tenant")),
        ("a template and a claim", this_ledger & RequireClaim::any("level", [3])),
        ("a scope and a closure", read() & Guard::from_fn(|_, _| Ok(()))),
        ("every kind failing first", failing | read()),
        ("500 failing first", (0..500).fold(read().into(), |rest: Guard, _| pay() | rest)),
    ] {
        let combined = allocations(app(get(async || "[]").route_layer(guard)), &header).await;
        assert!(combined <= one, "{kind}: {combined} against {one}");
    }
    Ok(())
}

/// The median for a request, which leaves out the miss, the cache's upkeep and other threads.
async fn allocations<S, B>(mut app: S, authorization: &HeaderValue) -> usize
where
    S: Service<Request<Body>, Response = Response<B>, Error = Infallible>,
{
    let mut counts = [0; 201];
    for count in &mut counts {
        let mut request = Request::new(Body::empty());
        request.headers_mut().insert("authorization", authorization.clone());
        let region = Region::new(ALLOCATOR);
        let Ok(ready) = app.ready().await;
        let Ok(response) = ready.call(request).await;
        let change = region.change();
        *count = change.allocations + change.reallocations;
        assert_eq!(response.status(), 200);
    }
    counts.sort_unstable();
    counts[counts.len() / 2]
}
