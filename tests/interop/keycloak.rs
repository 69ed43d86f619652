//! Tokens of Keycloak, at the example, with the settings of `docs/providers.md`.

use scopegate::{ApiResource, Settings};
use serde_json::json;

use crate::support::{AUDIENCE_MODELS, Answer, DpopClient, RealIssuer, Recipe, sorted};

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_client_token_is_let_in_with_its_parameterized_scopes() {
    for client in ["rs256", "es256", "eddsa", "rfc9068"] {
        let issuer = RealIssuer::keycloak(client);
        let token = issuer.token("invoice.read transaction:123 transaction:456").await;
        for recipe in [Recipe::of(&issuer), Recipe::under("Logout and revocation", &issuer)] {
            let api = recipe.start().await;
            let caller = api.call("GET /whoami", &token).await.admitted();
            assert_eq!(caller["client_id"], client);
            assert!(caller["sub"].is_string(), "a machine has a subject too");
            api.call("GET /invoices", &token).await.admitted();
            let transactions = api.call("GET /transactions", &token).await.admitted();
            assert_eq!(sorted(&transactions), ["123", "456"]);
            api.call("GET /transactions/789", &token).await.refused(403, "insufficient_scope");
            api.call("POST /invoices/7/pay", &token).await.refused(403, "insufficient_scope");
        }
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_user_token_reaches_plain_and_signed_userinfo() {
    for client in ["rs256", "rfc9068", "signed-userinfo"] {
        let issuer = RealIssuer::keycloak(client);
        let api = Recipe::of(&issuer).start().await;
        let token = issuer.log_in("invoice.read").await.access_token;
        let caller = api.call("GET /whoami", &token).await.admitted();
        assert_eq!(caller["client_id"], client);

        let profile = api.call("GET /profile", &token).await.admitted();
        assert_eq!((&profile["sub"], &profile["name"]), (&caller["sub"], &json!("Alice Example")));
        // Only a signed reply names its issuer.
        assert_eq!(profile["iss"] == issuer.url, client == "signed-userinfo");
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn the_default_profile_names_the_one_to_set() {
    let issuer = RealIssuer::keycloak("rs256");
    let api = Recipe::of(&issuer).without("provider").start().await;
    api.refuses(&issuer.token("invoice.read").await, "provider = keycloak").await;
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_token_with_no_audience_mapper_or_for_another_api_is_refused() {
    let issuer = RealIssuer::keycloak("rs256");
    let api = Recipe::of(&issuer).start().await;
    api.refuses(&issuer.token("unmapped").await, "\"account\"").await;
    api.refuses(&issuer.token("customer.read").await, "\"customers\"").await;
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn roles_are_the_realms_and_this_apis() {
    let issuer = RealIssuer::keycloak("rs256");
    let api = Recipe::of(&issuer).start().await;
    let alice = issuer.log_in("invoice.pay").await.access_token;
    // She is also `admin` at the API `customers`, which counts for nothing here.
    assert_eq!(
        sorted(&api.call("GET /roles", &alice).await.admitted()),
        ["auditor", "clerk", "default-roles-acme", "offline_access", "uma_authorization"]
    );
    api.call("GET /reports", &alice).await.admitted();
    let bob = issuer.log_in_as("bob", "invoice.pay", &[]).await.access_token;
    api.call("GET /reports", &bob).await.refused(403, "insufficient_scope");
}

/// Pins the warning in docs/providers.md, and both of its remedies.
#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_role_makes_the_api_an_audience_unless_full_scope_is_off() {
    let issuer = RealIssuer::keycloak("rs256");
    let api = Recipe::of(&issuer).start().await;
    let for_customers = issuer.log_in("customer.read").await.access_token;
    api.call("GET /reports", &for_customers).await.admitted();
    api.call("GET /invoices", &for_customers).await.refused(403, "insufficient_scope");

    let narrow = RealIssuer::keycloak("no-full-scope").log_in("customer.read").await.access_token;
    api.refuses(&narrow, "\"customers\"").await;
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_lightweight_token_gets_its_claims_under_merge() {
    let issuer = RealIssuer::keycloak("lightweight");
    let api = Recipe::under("Lightweight tokens", &issuer).start().await;
    let machine = issuer.token("transaction:123").await;
    assert_eq!(api.call("POST /payments", &machine).await.admitted()["transaction"], "123");
    api.refuses(&issuer.token("customer.read").await, "not active").await;

    let user = issuer.log_in("invoice.pay").await.access_token;
    let full = RealIssuer::keycloak("rs256").log_in("invoice.pay").await.access_token;
    let subject = api.call("GET /whoami", &user).await.admitted()["sub"].take();
    assert!(subject.is_string());
    assert_eq!(subject, api.call("GET /whoami", &full).await.admitted()["sub"]);
    assert!(sorted(&api.call("GET /roles", &user).await.admitted()).contains(&"clerk"));

    api.call("GET /profile", &user).await.refused(401, "invalid_token");
    assert!(
        api.log().contains("of a kind that userinfo does not take"),
        "the log says who refused it"
    );
    api.call("GET /whoami", &user).await.admitted();
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_lightweight_token_without_merge_is_refused_with_the_fix() {
    let issuer = RealIssuer::keycloak("lightweight");
    let token = issuer.token("invoice.read").await;
    for recipe in [Recipe::of(&issuer), Recipe::under("Logout and revocation", &issuer)] {
        recipe.start().await.refuses(&token, "introspect = merge").await;
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_dpop_token_needs_a_new_proof_from_its_key() {
    let (full, lightweight) = (RealIssuer::keycloak("es256"), RealIssuer::keycloak("lightweight"));
    for (issuer, recipe) in [
        (&full, Recipe::of(&full)),
        (&full, Recipe::under("Logout and revocation", &full)),
        (&lightweight, Recipe::under("Lightweight tokens", &lightweight)),
    ] {
        let api = recipe.with("dpop", "allowed").start().await;
        let holder = DpopClient::new();
        let token = holder.token(issuer, "invoice.read").await;
        let url = format!("{}/invoices", api.url);
        let call = async |proof: &str| api.call_with_proof("GET /invoices", &token, proof).await;

        let proof = holder.proof("GET", &url, &token);
        call(&proof).await.admitted();
        call(&proof).await.refused(401, "invalid_dpop_proof");
        call(&DpopClient::new().proof("GET", &url, &token)).await.refused(401, "invalid_token");
        api.call("GET /invoices", &token).await.refused(401, "invalid_token");
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn logout_and_revocation_count_only_when_introspecting() {
    for (client, recipe) in
        [("rs256", "Logout and revocation"), ("lightweight", "Lightweight tokens")]
    {
        let issuer = RealIssuer::keycloak(client);
        let api = Recipe::under(recipe, &issuer).with("cache_ttl", "0s").start().await;
        let user = issuer.log_in("invoice.read").await;
        let machine = issuer.token("invoice.read").await;
        api.call("GET /invoices", &user.access_token).await.admitted();
        api.call("GET /invoices", &machine).await.admitted();

        let logout = format!("{}/protocol/openid-connect/logout", issuer.url);
        let request = issuer.post(&logout, &[("refresh_token", &user.refresh_token)]);
        assert_eq!(Answer::to(request).await.status, 204);
        issuer.revoke(&machine).await;
        api.refuses(&user.access_token, "not active").await;
        api.refuses(&machine, "not active").await;

        if client == "rs256" {
            let local = Recipe::of(&issuer).start().await;
            local.call("GET /invoices", &user.access_token).await.admitted();
        }
    }
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_token_for_a_resource_url_passes_locally_and_is_inactive() {
    const URL: &str = "https://invoices.example/mcp";
    let issuer = RealIssuer::keycloak("rs256");
    let token = issuer.log_in_as("bob", "manage", &[("resource", URL)]).await.access_token;
    let local = Recipe::of(&issuer).with("resource_url", URL).start().await;
    local.call("GET /invoices", &token).await.admitted();
    let introspecting = Recipe::under("Logout and revocation", &issuer).with("resource_url", URL);
    introspecting.start().await.refuses(&token, "not active").await;
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn two_realms_are_tenants() {
    let [acme, globex] = ["acme", "globex"].map(|realm| RealIssuer::keycloak_realm(realm, "rs256"));
    let settings = Settings::from_vars(Recipe::of(&acme).variables()).unwrap();
    let builder = || settings.builder(ApiResource::new("invoices")).unwrap();
    let tenant = globex.url.clone();
    let server = builder().trust_issuers(move |iss| iss == tenant).build().unwrap();

    let mut subjects = Vec::new();
    for realm in [&acme, &globex] {
        let tokens = realm.log_in("invoice.read").await;
        let token = server.validate(&tokens.access_token).await.unwrap();
        assert_eq!(token.issuer(), realm.url);
        assert!(token.has_role("clerk"));
        subjects.push(token.subject().unwrap().to_owned());
        assert_eq!(server.validate(&tokens.id_token).await.unwrap_err().status(), 401);
    }
    assert_ne!(subjects[0], subjects[1], "each realm has an Alice of its own");

    let other_tenants = builder().trust_issuers(|iss| iss.ends_with("/initech")).build().unwrap();
    let token = globex.token("invoice.read").await;
    assert_eq!(other_tenants.validate(&token).await.unwrap_err().status(), 401);
}

/// The login client is the API itself, so `aud` does not give its ID token away.
#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn id_and_refresh_tokens_are_refused_in_every_spelling() {
    let issuer = RealIssuer::keycloak("invoices");
    let tokens = issuer.log_in("invoice.read").await;
    for suffix in ["", ".", "="] {
        let id_token = format!("{}{suffix}", tokens.id_token);
        assert!(issuer.calls_active(&id_token).await, "Keycloak itself takes {suffix:?}");
    }

    // A refresh token's audience is the realm.
    let audiences = format!("invoices {}", issuer.url);
    let recipe = Recipe::under("Lightweight tokens", &issuer).with("extra_audiences", &audiences);
    for introspect in ["opaque", "always", "merge"] {
        for model in AUDIENCE_MODELS {
            let recipe = recipe.clone().with("introspect", introspect).with("audience", model);
            let api = recipe.start().await;
            api.call("GET /invoices", &tokens.access_token).await.admitted();
            for token in [&tokens.id_token, &tokens.refresh_token] {
                for spelling in spellings(token) {
                    let status = api.call("GET /whoami", &spelling).await.status;
                    assert_eq!(status, 401, "{introspect}, {model}: {spelling}");
                }
            }
        }
    }
}

/// Keycloak ignores the dot, so a caller could otherwise choose to skip the local rules.
#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn no_spelling_gets_an_access_token_round_the_allowed_algorithms() {
    let issuer = RealIssuer::keycloak("rs256");
    let recipe = Recipe::under("Logout and revocation", &issuer).with("algorithms", "ES256");
    let api = recipe.start().await;
    let allowed = RealIssuer::keycloak("es256").token("invoice.read").await;
    api.call("GET /invoices", &allowed).await.admitted();
    for spelling in spellings(&issuer.token("invoice.read").await) {
        assert_eq!(api.call("GET /invoices", &spelling).await.status, 401, "{spelling}");
    }
}

fn spellings(jwt: &str) -> Vec<String> {
    let suffixes = ["", ".", "..", "...", "=", "==", ".=", ".x", ".x.y"];
    let mut spellings: Vec<String> = suffixes.map(|suffix| format!("{jwt}{suffix}")).into();
    let (signed, signature) = jwt.rsplit_once('.').unwrap();
    let other_alphabet = signature.replace('-', "+").replace('_', "/");
    spellings.push(format!("{signed}.{other_alphabet}=="));
    spellings.push(format!(".{jwt}"));
    spellings
}
