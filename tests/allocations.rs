//! Counts the allocations of a cache hit against the floor: a layer that only puts an `Arc` in
//! the request, and an extractor that takes it out.
//!
//! The counter sees every thread, so this file has one test.

#![cfg(all(feature = "testing", feature = "axum"))]

use std::alloc::System;
use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderValue, Request, Response};
use axum::routing::get;
use axum::{Extension, Router};
use scopegate::testing::TokenService;
use scopegate::{AccessToken, ApiResource, Require};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use tower::{Layer, Service, ServiceExt};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

scopegate::scopes! {
    InvoiceScopes {
        InvoiceRead = "invoice.read",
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
