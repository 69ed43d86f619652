//! The application's own guards.

use std::convert::Infallible;
use std::sync::Arc;

use axum::RequestPartsExt;
use axum::extract::Path;
use http::{Request, Response};
use scopegate::{Guard, RequireScope};
use tokio::sync::Notify;
use tower::{Layer, ServiceBuilder, ServiceExt, service_fn};

use crate::support::*;

#[tokio::test]
async fn a_closure_sees_the_token_and_the_request() {
    let (idp, api) = start().await;
    let own_page = Guard::from_fn(|token, request| {
        match request.is_some_and(|request| request.uri.query() == token.subject()) {
            true => Ok(()),
            false => Err(token.forbid("another user's page")),
        }
    });
    let api = api.route("/page", open().route_layer(own_page.clone()));
    assert_eq!(api.get("/page?123", &idp.good_jwt()).await, Allowed);
    assert_eq!(api.get("/page?124", &idp.good_jwt()).await, Forbidden);

    let token = api.server.validate(&idp.good_jwt()).await.unwrap();
    assert_eq!(own_page.check(&token).unwrap_err().detail(), "another user's page");
}

#[tokio::test]
async fn an_async_closure_can_run_extractors_and_leaves_the_request_whole() {
    let (idp, api) = start().await;
    let owner = Guard::from_async_fn(async |token, request| {
        let Path(id) = request.unwrap().extract::<Path<u32>>().await.unwrap();
        tokio::task::yield_now().await;
        match id {
            1 => Ok(()),
            2 => Err(token.forbid("not the owner")),
            _ => Err(token.unavailable("the database is down")),
        }
    });
    let echo = axum::routing::get(async |Path(id): Path<String>| id);
    let api = api.route("/docs/{id}", echo.route_layer(RequireScope::all(InvoiceRead) & owner));
    assert_eq!(api.get("/docs/1", &idp.good_jwt()).await.json(), 1);
    assert_eq!(api.get("/docs/2", &idp.good_jwt()).await, Forbidden);
    assert_eq!(api.get("/docs/3", &idp.good_jwt()).await, Unavailable);
    assert_eq!(api.get("/docs/3", &idp.jwt(json!({"scope": "invoice.pay"}))).await, Forbidden);
}

#[tokio::test]
async fn a_closure_is_never_called_without_a_token() {
    let (_idp, api) = start().await;
    let optional = api.server.layer().optional();
    let guards = [Guard::from_fn(|_, _| Ok(())), Guard::from_async_fn(async |_, _| Ok(()))];
    for guard in guards {
        let guarded = open().route_layer(guard);
        let api = Api { server: api.server.clone(), router: axum::Router::new() }
            .bare_route("/optional", guarded.clone().route_layer(optional.clone()))
            .bare_route("/bare", guarded);
        assert_eq!(api.send("/optional", &[]).await, NoCredentials);
        assert_eq!(api.send("/bare", &[]).await, Misconfigured);
    }
}

#[tokio::test]
async fn an_async_closure_needs_check_async() {
    let (idp, api) = start().await;
    let token = api.server.validate(&idp.good_jwt()).await.unwrap();
    let guard = RequireScope::all(InvoiceRead) | Guard::from_async_fn(async |_, _| Ok(()));
    let refusal = guard.check(&token).unwrap_err();
    assert_eq!(refusal.status(), 500);
    assert_mentions(refusal.detail(), &["check_async"]);
    tokio::spawn(async move { guard.check_async(&token).await }).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_waiting_guard_holds_no_permit_of_a_plain_tower_service() {
    let (idp, api) = start().await;
    let (entered, release) = (Arc::new(Notify::new()), Arc::new(Notify::new()));
    let signals = (entered.clone(), release.clone());
    let guard = Guard::from_async_fn(move |_, request| {
        let (entered, release) = signals.clone();
        async move {
            if request.unwrap().uri == "/slow" {
                entered.notify_one();
                release.notified().await;
            }
            Ok(())
        }
    });
    let ok = service_fn(async |_: Request<()>| Ok::<_, Infallible>(Response::new(String::new())));
    let limited = ServiceBuilder::new().concurrency_limit(1).service(ok);
    let service = api.server.layer().layer(guard.layer(limited));
    let call = |path| {
        let request =
            Request::get(path).header("authorization", format!("Bearer {}", idp.good_jwt()));
        service.clone().oneshot(request.body(()).unwrap())
    };

    let slow = tokio::spawn(call("/slow"));
    entered.notified().await;
    let quick = tokio::time::timeout(PATIENCE, call("/quick")).await.unwrap();
    assert_eq!(quick.unwrap().status(), 200);
    release.notify_one();
    assert_eq!(slow.await.unwrap().unwrap().status(), 200);
}
