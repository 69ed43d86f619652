//! What the rest of an application uses: its own refusals, an audit line, claims and the raw token.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Path;
use axum::routing::get;
use http::Request;
use scopegate::{AccessToken, BearerToken, Claims, Guard, Rejection, RequireRole};
use tower::ServiceExt;

use crate::support::*;

async fn refuse(token: AccessToken, Path(status): Path<u16>) -> Rejection {
    match status {
        401 => token.unauthorized("a private\nreason"),
        403 => token.forbid("a private\nreason"),
        _ => token.unavailable("a private\nreason"),
    }
}

const REFUSALS: [(u16, Outcome, &str); 3] = [
    (401, Invalid, "application_unauthorized"),
    (403, Forbidden, "application_forbidden"),
    (503, Unavailable, "application_unavailable"),
];

#[tokio::test]
async fn a_handlers_refusal_gets_the_challenge_the_format_and_one_log_line() {
    let format = |refusal: &Rejection| format!("sorry: {}", refusal.status().as_u16());
    let (idp, api) = start_with(|builder| builder.error_body("text/plain", format)).await;
    let api = api.route("/refuse/{status}", get(refuse));
    for (status, outcome, reason) in REFUSALS {
        let answer = api.get(&format!("/refuse/{status}"), &idp.good_jwt()).await;
        assert_eq!(answer, outcome);
        assert_eq!(answer.text, format!("sorry: {status}"));
        assert!(!format!("{answer:?}").contains("private"));
        let log = Log::take();
        assert_eq!(log.matches(r"a private\nreason").count(), 1, "{log}");
        assert_mentions(&log, &[reason, r#"client="web""#]);
    }
}

#[tokio::test]
async fn an_error_type_keeps_the_headers_and_brings_its_own_body() {
    let (idp, api) = start().await;
    let own_body = async |token, status| (refuse(token, status).await.into_parts(), "<own/>");
    let api = api.route("/refuse/{status}", get(own_body));
    for (status, outcome, reason) in REFUSALS {
        let answer = api.get(&format!("/refuse/{status}"), &idp.good_jwt()).await;
        assert_eq!((answer.outcome(), answer.text.as_str()), (Some(outcome), "<own/>"));
        assert_eq!(answer.headers["content-type"], "text/plain; charset=utf-8");
        assert_eq!(answer.headers["cache-control"], "no-store");
        assert_eq!(Log::take().matches(reason).count(), 1);
    }
}

#[tokio::test]
async fn a_valid_token_is_in_the_response_whether_or_not_it_was_refused() {
    let (idp, api) = start().await;
    let waits = Guard::from_async_fn(async |token, _| Err(token.forbid("no")));
    let api = api
        .route("/admin", open().route_layer(RequireRole::any(["admin"])))
        .route("/async", open().route_layer(waits))
        .route("/refuse/{status}", get(refuse));
    for (path, token, subject, reason) in [
        ("/invoices", idp.good_jwt(), Some("123"), None),
        ("/pay", idp.good_jwt(), Some("123"), Some("missing_scope")),
        ("/admin", idp.good_reference(), Some("123"), Some("missing_role")),
        ("/async", idp.good_jwt(), Some("123"), Some("application_forbidden")),
        ("/refuse/401", idp.good_jwt(), Some("123"), Some("application_unauthorized")),
        ("/invoices", idp.jwt(json!({"exp": 1})), None, Some("expired")),
    ] {
        // The second request finds the token in the cache.
        for _ in 0..2 {
            let request = Request::get(path).header("authorization", format!("Bearer {token}"));
            let request = request.body(Body::empty()).unwrap();
            let response = api.router.clone().oneshot(request).await.unwrap();
            let found = response.extensions();
            assert_eq!(found.get().and_then(AccessToken::subject), subject, "{path}");
            assert_eq!(found.get().map(Rejection::reason), reason, "{path}");
        }
    }
}

#[tokio::test]
async fn typed_claims_are_deserialized_once_for_each_token() {
    #[derive(serde::Deserialize)]
    struct Employee {
        level: u8,
    }

    let (idp, api) = start().await;
    let level = get(async |Claims(employee): Claims<Employee>| employee.level.to_string());
    let api = api.route("/level", level);
    let jwt = idp.jwt(json!({"level": 3}));
    assert_eq!(api.get("/level", &jwt).await.json(), 3);
    let shared = async || api.server.validate(&jwt).await.unwrap().shared_claims::<Employee>();
    assert!(Arc::ptr_eq(&shared().await.unwrap(), &shared().await.unwrap()));

    Log::take();
    assert_eq!(api.get("/level", &idp.jwt(json!({"level": "high"}))).await, Invalid);
    assert_mentions(Log::take(), &["level"]);
}

#[tokio::test]
async fn the_bearer_token_is_the_one_that_was_validated() {
    let (idp, api) = start().await;
    let echo = get(async |token: BearerToken| token.expose().to_owned());
    let in_query = api.server.layer().token_from(|request| request.uri.query().map(String::from));
    let swap = axum::middleware::map_request(async |mut request: Request<Body>| {
        request.headers_mut().insert("authorization", "Bearer other".parse().unwrap());
        request
    });
    let api = api
        .route("/echo", echo.clone())
        .route("/swapped", echo.clone().route_layer(swap))
        .bare_route("/query", echo.clone().route_layer(in_query))
        .bare_route("/bare", echo);

    for token in [idp.good_jwt(), idp.good_reference()] {
        assert_eq!(api.send("/echo", &[&format!("bearer {token}")]).await.text, token);
        assert_eq!(api.send(&format!("/query?{token}"), &[]).await.text, token);
        assert_eq!(api.get("/swapped", &token).await, Misconfigured);
        assert_eq!(api.get("/bare", &token).await, Misconfigured);
    }
}
