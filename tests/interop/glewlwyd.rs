//! Tokens of Glewlwyd, at the example. Its issuer has a path, and its audiences are URLs.

use serde_json::json;

use crate::support::{API_SECRET, Example, RealIssuer, Recipe};

const INVOICES: &str = "https://invoices.example";

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_jwt_is_let_in_for_this_apis_url_only() {
    let issuer = RealIssuer::glewlwyd();
    let api = Recipe::of(&issuer).start().await;
    let token = issuer.token_for(INVOICES, "transaction:123").await;
    assert_eq!(
        api.call("GET /whoami", &token).await.admitted(),
        json!({"sub": "client", "client_id": "client", "scopes": ["transaction:123"]})
    );
    assert_eq!(api.call("POST /payments", &token).await.admitted()["transaction"], "123");
    api.call("GET /invoices", &token).await.refused(403, "insufficient_scope");

    api.refuses(&issuer.token_for("https://customers.example", "manage").await, "aud is").await;
    // With no resource named, its `aud` is the list of scopes.
    api.refuses(&issuer.token("invoice.read").await, "aud is").await;
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_revoked_jwt_is_refused_when_always_introspecting() {
    let issuer = RealIssuer::glewlwyd();
    let documented = Recipe::under("Revocation", &issuer).with("cache_ttl", "0s");
    for recipe in [documented.clone(), documented.with("client_auth", "basic_raw")] {
        let api = recipe.start().await;
        let token = issuer.token_for(INVOICES, "invoice.read").await;
        api.call("GET /invoices", &token).await.admitted();
        issuer.revoke(&token).await;
        api.refuses(&token, "not active").await;
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn it_does_not_decode_basic_credentials() {
    let issuer = RealIssuer::glewlwyd();
    let api = Recipe::under("Revocation", &issuer).without("client_auth").start().await;
    let token = issuer.token_for(INVOICES, "invoice.read").await;
    api.call("GET /invoices", &token).await.unavailable();
    assert!(api.log().contains("client_auth"), "the log names the fix");
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn id_and_refresh_tokens_are_refused() {
    let issuer = RealIssuer::glewlwyd();
    // Both have the client as their audience. It is accepted, so that their type must decide.
    let settings = [
        ("SCOPEGATE_EXTRA_AUDIENCES", "client"),
        ("SCOPEGATE_API_SECRET", API_SECRET),
        ("SCOPEGATE_CLIENT_AUTH", "post"),
    ];
    let api = Example::start(&issuer.url, &settings).await;
    let tokens = issuer.log_in("invoice.read").await;
    api.refuses(&tokens.id_token, "typ is").await;
    api.refuses(&tokens.refresh_token, "not active").await;
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn one_api_serves_it_beside_oidc_provider() {
    let (first, second) = (RealIssuer::oidc_provider("es256"), RealIssuer::glewlwyd());
    let settings =
        [("SCOPEGATE_EXTRA_ISSUERS", &*second.url), ("SCOPEGATE_EXTRA_AUDIENCES", INVOICES)];
    let api = Example::start(&first.url, &settings).await;
    api.call("GET /invoices", &first.token("invoice.read").await).await.admitted();
    api.call("GET /invoices", &second.token_for(INVOICES, "invoice.read").await).await.admitted();
}
