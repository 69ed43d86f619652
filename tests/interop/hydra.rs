//! Tokens of Ory Hydra, at the example, with the settings of `docs/providers.md`.

use serde_json::json;

use crate::support::{AUDIENCE_MODELS, RealIssuer, Recipe};

const OPAQUE: &str = "Opaque tokens";
const JWTS: &str = "JWTs";

fn each_format() -> [(RealIssuer, Recipe); 2] {
    [("opaque", OPAQUE), ("jwt", JWTS)].map(|(client, heading)| {
        let issuer = RealIssuer::hydra(client);
        let recipe = Recipe::under(heading, &issuer);
        (issuer, recipe)
    })
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn each_format_is_let_in_with_its_scopes_and_parameter() {
    for (issuer, recipe) in each_format() {
        let api = recipe.start().await;
        let token = issuer.token("invoice.read transaction:123").await;
        assert_eq!(token.starts_with("ory_at_"), issuer.client == "opaque");
        let scopes = ["invoice.read", "transaction:123"];
        assert_eq!(
            api.call("GET /whoami", &token).await.admitted(),
            json!({"sub": issuer.client, "client_id": issuer.client, "scopes": scopes})
        );
        assert_eq!(api.call("POST /payments", &token).await.admitted()["transaction"], "123");
        api.call("POST /invoices/7/pay", &token).await.refused(403, "insufficient_scope");
        assert_eq!(api.call("GET /ready", &token).await.status, 200);
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn the_client_must_ask_with_audience_because_resource_is_ignored() {
    for (issuer, recipe) in each_format() {
        let api = recipe.start().await;
        let request = issuer.token_request(&[("scope", "manage"), ("audience", "customers")]);
        api.refuses(&RealIssuer::access_token(request).await, "\"customers\"").await;
        api.refuses(&issuer.token_for("invoices", "invoice.read").await, "aud").await;
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_users_claims_are_under_ext_and_a_machine_has_no_userinfo() {
    for (issuer, recipe) in each_format() {
        let api = recipe.start().await;
        let user = issuer.log_in("profile invoice.read").await.access_token;
        assert_eq!(api.call("GET /whoami", &user).await.admitted()["sub"], "123");
        assert_eq!(api.call("GET /roles", &user).await.admitted(), json!(["clerk"]));
        assert_eq!(api.call("GET /profile", &user).await.admitted()["name"], "Alice");

        let machine = issuer.token("openid invoice.read").await;
        assert_eq!(api.call("GET /profile", &machine).await.status, 403);
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn revoked_and_refreshed_tokens_are_refused() {
    for (client, introspect) in [("opaque", "opaque"), ("jwt", "always"), ("jwt", "merge")] {
        let issuer = RealIssuer::hydra(client);
        let recipe = Recipe::under(OPAQUE, &issuer).with("introspect", introspect);
        let api = recipe.with("cache_ttl", "0s").start().await;
        let token = issuer.token("invoice.read").await;
        api.call("GET /invoices", &token).await.admitted();
        issuer.revoke(&token).await;
        api.refuses(&token, "not active").await;

        let user = issuer.log_in("invoice.read").await;
        api.call("GET /invoices", &user.access_token).await.admitted();
        let grant = [("grant_type", "refresh_token"), ("refresh_token", &user.refresh_token)];
        let refreshed = issuer.user_tokens(&grant).await;
        api.call("GET /invoices", &refreshed.access_token).await.admitted();
        api.refuses(&user.access_token, "not active").await;
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn half_of_the_opaque_recipe_names_the_other_half() {
    let issuer = RealIssuer::hydra("opaque");
    let token = issuer.token("invoice.read").await;

    let api = Recipe::under(OPAQUE, &issuer).without("client_auth").start().await;
    assert!(api.log().contains("client_auth"), "a warning at start-up");
    api.call("GET /invoices", &token).await.refused(401, "invalid_token");

    let api = Recipe::under(OPAQUE, &issuer).without("introspection_url").start().await;
    api.call("GET /invoices", &token).await.unavailable();
    assert!(api.log().contains("introspection_url"));
}

/// The consent gives each ID token a `scope`, and its audience is accepted too.
#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn id_tokens_refresh_tokens_and_codes_are_refused_under_every_audience_model() {
    for issuer in ["opaque", "jwt", "invoices"].map(RealIssuer::hydra) {
        let first = issuer.log_in("invoice.read").await;
        let grant = [("grant_type", "refresh_token"), ("refresh_token", &first.refresh_token)];
        let tokens = issuer.user_tokens(&grant).await;
        let without_prefix = tokens.refresh_token.strip_prefix("ory_rt_").unwrap();
        assert!(issuer.calls_active(&tokens.refresh_token).await);
        assert!(issuer.calls_active(without_prefix).await);
        let others = [
            ("ID token", first.id_token.as_str()),
            ("refreshed ID token", &tokens.id_token),
            ("implicit ID token", &issuer.implicit_id_token("invoice.read").await),
            ("refresh token", &tokens.refresh_token),
            ("refresh token without its prefix", without_prefix),
            ("code", &issuer.authorization_code("invoice.read").await),
        ];

        let audiences = format!("invoices {}", issuer.client);
        let recipe = Recipe::under(OPAQUE, &issuer).with("extra_audiences", &audiences);
        for model in AUDIENCE_MODELS {
            for introspect in ["opaque", "merge"] {
                let recipe = recipe.clone().with("audience", model).with("introspect", introspect);
                let api = recipe.start().await;
                api.call("GET /invoices", &tokens.access_token).await.admitted();
                for (kind, token) in others {
                    let status = api.call("GET /whoami", token).await.status;
                    assert_eq!(status, 401, "{kind} of {}, {model}, {introspect}", issuer.client);
                }
            }
        }
    }
}
