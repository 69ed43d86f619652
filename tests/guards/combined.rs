//! `|` and `&`: who passes, and what a refusal says.

use std::convert::Infallible;
use std::task::{Context, Poll};

use http::{Request, Response};
use scopegate::{
    Guard, RequireClaim, RequireLogin, RequirePathParameter, RequireRole, RequireScope,
};
use tower::{Layer, Service, ServiceExt};

use crate::support::*;

fn scope(name: &str) -> RequireScope {
    RequireScope::all(name)
}

fn role(name: &str) -> RequireRole {
    RequireRole::any([name])
}

#[tokio::test]
async fn a_scope_or_a_role_passes_and_neither_stands_for_the_other() {
    let (idp, api) = start().await;
    let api = api.route("/r", open().route_layer(RequireScope::all(InvoiceRead) | role("auditor")));
    for claims in [json!({}), json!({"scope": "manage"}), json!({"scope": "x", "role": "auditor"})]
    {
        assert_eq!(api.get("/r", &idp.jwt(claims)).await, Allowed);
    }
    assert_eq!(api.send("/r", &[]).await, NoCredentials);

    Log::take();
    let swapped = idp.jwt(json!({"scope": "auditor", "role": ["invoice.read", "Auditor"]}));
    assert_eq!(api.get("/r", &swapped).await, Forbidden);
    let log = Log::take();
    assert_eq!(log.matches("request refused").count(), 1, "{log}");
    assert_mentions(&log, &["(1) the route needs invoice.read", r#"one of the roles ["auditor"]"#]);
}

#[tokio::test]
async fn the_challenge_names_all_the_scopes_of_the_first_branch() {
    let (idp, mut api) = start().await;
    let token = idp.jwt(json!({"scope": "invoice.read"}));
    let (read, pay, manage) = (scope("invoice.read"), scope("invoice.pay"), scope("manage"));
    let this_one = RequirePathParameter::new::<Transaction>("id");
    let in_closure = Guard::from_fn(|token, _| scope("owner").check(token));
    let cases = [
        (read.clone() & pay.clone(), Some("invoice.read invoice.pay")),
        (pay.clone() & manage.clone() & pay.clone(), Some("invoice.pay manage")),
        ((pay.clone() & read.clone()) | manage.clone(), Some("invoice.pay invoice.read")),
        ((pay.clone() | manage.clone()) & read.clone(), Some("invoice.pay invoice.read")),
        (pay.clone() & this_one, Some("invoice.pay transaction:7")),
        (read.clone() & in_closure, Some("invoice.read owner")),
        (role("admin") | manage, Some("manage")),
        (role("admin") | role("clerk"), None),
    ];
    for (row, (guard, scopes)) in cases.into_iter().enumerate() {
        api = api.route(&format!("/{row}/{{id}}"), open().route_layer(guard));
        let answer = api.get(&format!("/{row}/7"), &token).await;
        assert_eq!(answer, Forbidden, "row {row}");
        assert_eq!(answer.challenge("scope").as_deref(), scopes, "row {row}");
    }
}

#[tokio::test]
async fn the_first_failure_that_counts_decides_the_status() {
    let (idp, api) = start().await;
    let mfa = || RequireLogin::new().acr(["mfa"]);
    let api = api
        .route("/login", open().route_layer((role("admin") | scope("invoice.read")) & mfa()))
        .route("/scope", open().route_layer(scope("manage") | mfa()));

    let answer = api.get("/login", &idp.good_jwt()).await;
    assert_eq!((answer.status, answer.challenge("acr_values")), (401, Some("mfa".into())));
    assert!(!Log::take().contains("admin"), "a branch that was made up for is in the log");
    assert_eq!(api.get("/scope", &idp.good_jwt()).await, Forbidden);
    for path in ["/login", "/scope"] {
        assert_eq!(api.get(path, &idp.jwt(json!({"acr": "mfa"}))).await, Allowed);
    }
}

#[tokio::test]
async fn no_branch_hides_a_500_or_a_503() {
    let (idp, api) = start().await;
    let token = api.server.validate(&idp.good_jwt()).await.unwrap();
    let status = |guard: Guard| guard.check(&token).map_err(|refusal| refusal.status().as_u16());
    let down = || Guard::from_fn(|token, _| Err(token.unavailable("the database is down")));
    let empty = || RequireClaim::any("level", [0; 0]);

    assert_eq!(status(down() | scope("invoice.read")), Err(503));
    assert_eq!(status(empty() | scope("invoice.read")), Err(500));
    assert_eq!(status(scope("manage") | down() | scope("invoice.read")), Err(503));
    assert_eq!(status(scope("invoice.read") | down()), Ok(()));
    assert_eq!(status(scope("manage") & down()), Err(403));
}

#[tokio::test]
async fn a_long_cause_does_not_push_the_others_out_of_the_log() {
    let (idp, api) = start().await;
    let many: Vec<String> = (0..20).map(|i| format!("{i}{}", "x".repeat(300))).collect();
    let token = api.server.validate(&idp.jwt(json!({"scope": many}))).await.unwrap();
    let refusal = (scope("manage") | scope("owner") | role("admin")).check(&token).unwrap_err();
    assert_mentions(refusal.detail(), &["needs manage", "needs owner", "admin"]);
}

#[tokio::test]
async fn very_deep_and_very_wide_guards_do_not_overflow_the_stack() {
    let (idp, api) = start().await;
    let reader = api.server.validate(&idp.good_jwt()).await.unwrap();
    let payer = api.server.validate(&idp.jwt(json!({"scope": "invoice.pay"}))).await.unwrap();
    let check = move || {
        let (read, no) = (Guard::from(scope("invoice.read")), Guard::from(role("admin")));
        let grow: [&dyn Fn(Guard) -> Guard; 3] =
            [&|guard| guard | no.clone(), &|guard| no.clone() | guard, &|guard| {
                no.clone() | (guard & read.clone())
            }];
        for grow in grow {
            let guard = (0..20_000).fold(read.clone(), |guard, _| grow(guard));
            guard.check(&reader).unwrap();
            assert_eq!(guard.check(&payer).unwrap_err().status(), 403);
            assert!(format!("{guard:?}").contains("invoice.read"));
        }
        let chain = (0..20_000).fold(scope("manage"), |chain, _| chain.or(scope("invoice.read")));
        chain.clone().check(&reader).unwrap();
        assert_eq!(chain.check(&payer).unwrap_err().status(), 403);
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(check).unwrap().join().unwrap();
}

#[tokio::test]
async fn or_does_not_lose_an_empty_list() {
    let (idp, api) = start().await;
    let token = api.server.validate(&idp.good_jwt()).await.unwrap();
    let guard = scope("invoice.read").or(RequireScope::any(Vec::<String>::new()));
    assert_eq!(guard.check(&token).unwrap_err().status(), 500);
}

#[tokio::test]
async fn a_built_in_guard_wraps_a_service_that_cannot_be_cloned() {
    struct Unique;

    impl Service<Request<()>> for Unique {
        type Response = Response<String>;
        type Error = Infallible;
        type Future = std::future::Ready<Result<Response<String>, Infallible>>;

        fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
            Poll::Ready(Ok(()))
        }

        fn call(&mut self, _: Request<()>) -> Self::Future {
            std::future::ready(Ok(Response::default()))
        }
    }

    let (idp, api) = start().await;
    let token = api.server.validate(&idp.good_jwt()).await.unwrap();
    for (name, status) in [("invoice.read", 200), ("manage", 403)] {
        let request = Request::builder().extension(token.clone()).body(()).unwrap();
        assert_eq!(scope(name).layer(Unique).oneshot(request).await.unwrap().status(), status);
    }
}

#[tokio::test]
async fn an_undeclared_scope_is_warned_about_once() {
    let (idp, api) = start().await;
    let undeclaring = idp.builder(idp.issuer(), ApiResource::new("invoices")).build().unwrap();
    let jwt = idp.jwt(json!({"scope": "invoice.raed transaction:7"}));
    let warnings = async |server: &ResourceServer, name: &str| {
        let token = server.validate(&jwt).await.unwrap();
        Log::take();
        (0..3).for_each(|_| scope(name).check(&token).unwrap());
        Log::take().lines().filter(|line| line.contains("WARN") && line.contains(name)).count()
    };
    assert_eq!(warnings(&api.server, "invoice.raed").await, 1);
    assert_eq!(warnings(&api.server, "transaction:7").await, 0);
    assert_eq!(warnings(&undeclaring, "invoice.raed").await, 0);
}
