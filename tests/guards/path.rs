//! Claims and scopes that are tied to the path.

use axum::Router;
use scopegate::{Guard, RequireClaim, RequirePathParameter};

use crate::support::*;

scopegate::scopes! {
    PathScopes {
        Ledger(String, u16) = "ledger:{name}:{year}:read",
        Shop(u32) = "shop:{id}:read",
        Host(std::net::Ipv6Addr) = "host/{address}/read",
        Order(u64) = "order",
    }
}

async fn guarding(route: &str, guard: impl Into<Guard>) -> (Idp, Api) {
    let idp = Idp::start().await;
    let api = Api::new(idp.builder(idp.issuer(), invoices().scopes(PathScopes::ALL)));
    (idp, api.route(route, open().route_layer(guard.into())))
}

/// Each row is a path, and the `scope` of its 403.
async fn expect_challenges(api: &Api, token: &str, rows: &[(&str, Option<&str>)]) {
    for (path, scope) in rows {
        let answer = api.get(path, token).await;
        assert_eq!(answer, Forbidden, "{path}");
        assert_eq!(answer.challenge("scope").as_deref(), *scope, "{path}");
    }
}

#[tokio::test]
async fn a_claim_must_hold_the_decoded_segment() {
    let (idp, api) = guarding("/t/{tenant}", RequireClaim::path("/org/id", "tenant")).await;
    for (claim, path, outcome) in [
        (json!("acme"), "/t/acme", Allowed),
        (json!(["acme", "a b"]), "/t/a%20b", Allowed),
        (json!(42), "/t/42", Allowed),
        (json!(42), "/t/042", Forbidden),
        (json!("a%20b"), "/t/a%20b", Forbidden),
        (json!("acme globex"), "/t/acme", Forbidden),
        (json!("ACME"), "/t/acme", Forbidden),
        (json!({"acme": true}), "/t/acme", Forbidden),
        (json!([]), "/t/acme", Forbidden),
        (json!(null), "/t/null", Forbidden),
        (json!("\u{fffd}"), "/t/%FF", Forbidden),
    ] {
        let token = idp.jwt(json!({"org": {"id": claim}}));
        assert_eq!(api.get(path, &token).await, outcome, "{claim} at {path}");
    }

    let long = "é".repeat(500);
    let token = idp.jwt(json!({"org": {"id": long}}));
    assert_eq!(api.get(&format!("/t/{}", "%C3%A9".repeat(500)), &token).await, Allowed);
    assert_eq!(api.get(&format!("/t/{}", "%C3%A9".repeat(501)), &token).await, Forbidden);
}

#[tokio::test]
async fn a_template_is_compared_by_its_parsed_values() {
    let guard = RequirePathParameter::parsed::<Ledger>(["name", "year"]);
    let (idp, api) = guarding("/l/{year}/{name}", guard).await;
    let scopes = "ledger:x:never:read ledger:sales:02026:read ledger:tax:2025:read";
    let token = idp.jwt(json!({"scope": scopes}));
    for path in ["/l/2026/sales", "/l/+2025/t%61x"] {
        assert_eq!(api.get(path, &token).await, Allowed, "{path}");
    }
    let long = format!("/l/2026/{}", "x".repeat(2000));
    let refused = [
        ("/l/2026/tax", Some("ledger:tax:2026:read")),
        ("/l/never/x", None),
        ("/l/2026/a:b", None),
        ("/l/2026/a%20manage", None),
        ("/l/2026/%22%0D%0A", None),
        ("/l/2026/%FF", None),
        (&long, None),
    ];
    expect_challenges(&api, &token, &refused).await;
}

#[tokio::test]
async fn parsed_values_match_in_any_spelling_and_text_in_one() {
    let (idp, api) = guarding("/h/{a}", RequirePathParameter::parsed::<Host>(["a"])).await;
    let api = api
        .route("/o/{id}", open().route_layer(RequirePathParameter::parsed::<Order>(["id"])))
        .route("/s/{id}", open().route_layer(RequirePathParameter::new::<Shop>("id")));
    let token = idp.jwt(json!({"scope": "host/2001:DB8::A/read order:7 shop:7:read"}));
    for path in ["/h/2001:db8::a", "/o/007", "/s/7"] {
        assert_eq!(api.get(path, &token).await, Allowed, "{path}");
    }
    let refused =
        [("/s/007", Some("shop:007:read")), ("/o/8", Some("order:8")), ("/o/x", Some("order"))];
    expect_challenges(&api, &token, &refused).await;
}

#[tokio::test]
async fn a_template_from_run_time_is_compared_as_text() {
    let guard = RequirePathParameter::template("ledger:{name}:{year}:read", ["name", "year"]);
    let (idp, api) = guarding("/l/{name}/{year}", guard).await;
    let token = idp.jwt(json!({"scope": "ledger:sales:2026:read"}));
    assert_eq!(api.get("/l/sales/2026", &token).await, Allowed);
    let refused = [("/l/sales/02026", Some("ledger:sales:02026:read")), ("/l/2026/sales:", None)];
    expect_challenges(&api, &token, &refused).await;
}

#[tokio::test]
async fn a_name_that_nested_routers_repeat_must_match_each_time() {
    let guards: [Guard; 2] = [
        RequireClaim::path("shops", "id").into(),
        RequirePathParameter::parsed::<Shop>(["id"]).into(),
    ];
    for guard in guards {
        let (idp, mut api) = guarding("/unused", guard.clone()).await;
        let inner = Router::new().route("/{id}", open().route_layer(guard));
        api.router = Router::new().nest("/{id}", inner).route_layer(api.server.layer());
        let token = idp.jwt(json!({"shops": [1, 2], "scope": "shop:1:read shop:2:read"}));
        for (path, outcome) in [("/1/2", Allowed), ("/1/3", Forbidden), ("/3/1", Forbidden)] {
            assert_eq!(api.get(path, &token).await, outcome, "{path}");
        }
    }
}

#[tokio::test]
async fn a_guard_that_does_not_fit_its_route_is_a_500() {
    let cases: [(Guard, &str); 4] = [
        (RequireClaim::path("tenant", "tennant").into(), "{tennant}"),
        (RequirePathParameter::parsed::<Ledger>(["id", "year"]).into(), "{year}"),
        (RequirePathParameter::parsed::<Ledger>(["id"]).into(), "one for each"),
        (RequirePathParameter::parsed::<Order>([""; 0]).into(), "one for each"),
    ];
    for (guard, fix) in cases {
        let (idp, api) = guarding("/x/{id}", guard).await;
        assert_eq!(api.get("/x/1", &idp.good_jwt()).await, Misconfigured, "{fix}");
        assert_mentions(Log::take(), &[fix]);
    }

    let (idp, api) = start().await;
    let token = api.server.validate(&idp.good_jwt()).await.unwrap();
    let refusal = RequireClaim::path("sub", "id").check(&token).unwrap_err();
    assert_eq!(refusal.status(), 500);
    assert_mentions(refusal.detail(), &["without a request"]);
}
