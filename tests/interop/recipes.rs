//! The settings in the docs, for the servers that cannot run here. These tests need only Rust.

use axum::http::Uri;
use axum::{Json, Router};
use scopegate::{ApiResource, Error, ResourceServer, Settings};
use serde_json::{Value, json};
use url::Url;

use crate::support::{
    API_SECRET, Authority, PROVIDERS_PAGE, PROXIES_PAGE, Recipe, SigningKey, code_block,
    code_blocks, serve,
};

#[test]
fn every_documented_block_of_settings_builds() {
    for page in [PROVIDERS_PAGE, PROXIES_PAGE] {
        let blocks: Vec<&str> = code_blocks(page, "toml").collect();
        assert!(!blocks.is_empty());
        for block in blocks {
            let server = build(Recipe::parse(block));
            assert!(server.is_ok(), "{block}\n{server:?}");
        }
    }
}

#[tokio::test]
async fn each_modelled_server_has_settings_that_take_only_its_access_token() {
    let models = models();
    let modelled = PROVIDERS_PAGE.lines().filter(|row| row.ends_with("| modelled |"));
    assert_eq!(modelled.count(), models.len(), "each modelled row of the table has a model");

    for Model { heading, accepted, roles, refused } in models {
        let key = SigningKey::new();
        let documented = Recipe::parse(code_block(PROVIDERS_PAGE, &[heading], "toml"));
        let recipe = at_a_local_issuer(documented, &key).await;
        let sign = |mut claims: Value| {
            claims["iss"] = json!(recipe.get("issuer"));
            claims["sub"] = json!("123");
            key.sign(json!({"typ": "JWT"}), claims)
        };
        let server = build(recipe.clone()).unwrap();

        let token = server.validate(&sign(accepted)).await;
        let token = token.unwrap_or_else(|refusal| panic!("{heading}: {refusal:?}"));
        assert_eq!(token.roles().collect::<Vec<_>>(), roles, "{heading}");
        let refusal = server.validate(&sign(refused)).await.expect_err(heading);
        assert_eq!(refusal.status(), 401, "{heading}");
    }
}

struct Model {
    heading: &'static str,
    accepted: Value,
    roles: &'static [&'static str],
    /// The same server's nearest token that is not for this API.
    refused: Value,
}

fn models() -> Vec<Model> {
    let pod =
        |namespace: &str| json!({"aud": ["invoices"], "kubernetes.io": {"namespace": namespace}});
    let open_am =
        |name: &str| json!({"aud": "CLIENT_ID", "scope": ["invoice.read"], "tokenName": name});
    vec![
        Model {
            heading: "Microsoft Entra ID",
            accepted: json!({"aud": "API_CLIENT_ID", "azp": "daemon", "roles": ["clerk"]}),
            roles: &["clerk"],
            refused: json!({"aud": "API_CLIENT_ID", "nonce": "n", "roles": ["clerk"]}),
        },
        Model {
            heading: "Auth0",
            accepted: json!({"aud": "https://invoices.example", "azp": "web", "scope": "openid"}),
            roles: &[],
            refused: json!({"aud": "https://invoices.example", "azp": "web", "nonce": "n"}),
        },
        Model {
            heading: "Okta",
            accepted: json!({"aud": "api://default", "cid": "web", "groups": ["clerk"]}),
            roles: &["clerk"],
            refused: json!({"aud": "api://default", "groups": ["clerk"]}),
        },
        Model {
            heading: "Amazon Cognito",
            accepted: json!({
                "token_use": "access",
                "client_id": "web",
                "scope": "invoice.read",
                "cognito:groups": ["clerk"],
            }),
            roles: &["clerk"],
            refused: json!({"token_use": "id", "client_id": "web", "scope": "invoice.read"}),
        },
        Model {
            heading: "Firebase",
            accepted: json!({"aud": "PROJECT_ID", "firebase": {"sign_in_provider": "password"}}),
            roles: &[],
            refused: json!({"aud": "another-project"}),
        },
        Model {
            heading: "Supabase",
            accepted: json!({"aud": "authenticated", "role": "authenticated"}),
            roles: &[],
            refused: json!({"role": "anon"}),
        },
        Model {
            heading: "Kubernetes",
            accepted: pod("billing"),
            roles: &[],
            refused: pod("default"),
        },
        Model {
            heading: "Clerk",
            accepted: json!({"azp": "https://app.example.com", "sid": "sess_1"}),
            roles: &[],
            refused: json!({"aud": "customers"}),
        },
        Model {
            heading: "Authentik",
            accepted: json!({"aud": "PROVIDER_CLIENT_ID", "azp": "PROVIDER_CLIENT_ID", "scope": "openid"}),
            roles: &[],
            refused: json!({"aud": "PROVIDER_CLIENT_ID"}),
        },
        Model {
            heading: "Zitadel",
            accepted: json!({
                "aud": ["web", "PROJECT_ID"],
                "client_id": "web",
                "jti": "1",
                "urn:zitadel:iam:org:project:PROJECT_ID:roles": {"clerk": {"1": "acme.example"}},
            }),
            roles: &["clerk"],
            refused: json!({"aud": ["web", "PROJECT_ID"], "client_id": "web", "azp": "web"}),
        },
        Model {
            heading: "FusionAuth",
            accepted: json!({"aud": "APPLICATION_ID", "scope": "openid", "roles": ["clerk"]}),
            roles: &["clerk"],
            refused: json!({"aud": "APPLICATION_ID", "scope": "openid", "at_hash": "aGFzaA"}),
        },
        Model {
            heading: "OpenAM",
            accepted: open_am("access_token"),
            roles: &[],
            refused: open_am("refresh_token"),
        },
    ]
}

/// Moves the recipe's addresses to a server on loopback that publishes `key`.
async fn at_a_local_issuer(mut recipe: Recipe, key: &SigningKey) -> Recipe {
    let path_of = |url: &str| Url::parse(url).unwrap().path().to_owned();
    let issuer_path = path_of(recipe.get("issuer").unwrap());
    let origin = serve(|origin| {
        let issuer = format!("{origin}{issuer_path}");
        let discovery = json!({"issuer": issuer, "jwks_uri": format!("{origin}/keys")});
        let keys = json!({"keys": [key.jwk()]});
        Router::new().fallback(async move |uri: Uri| {
            Json(if uri.path().ends_with("openid-configuration") { discovery } else { keys })
        })
    })
    .await;
    for name in ["issuer", "jwks_url", "discovery_url"] {
        if let Some(path) = recipe.get(name).map(path_of) {
            recipe = recipe.with(name, &format!("{origin}{path}"));
        }
    }
    recipe
}

/// Puts a value in the place of each file that the recipe names.
fn build(mut recipe: Recipe) -> Result<ResourceServer, Error> {
    let authority = Authority::new("private");
    let contents = [
        ("api_secret", API_SECRET.to_owned()),
        ("api_key", rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).unwrap().serialize_pem()),
        ("tls_identity", authority.issue("invoices").pem),
        ("ca_certificates", authority.pem()),
    ];
    for (name, content) in contents {
        let file = format!("{name}_file");
        if recipe.get(&file).is_some() {
            recipe = recipe.without(&file).with(name, &content);
        }
    }
    let api = ApiResource::new("invoices").scopes(["invoice.read"]);
    Settings::from_vars(recipe.variables())?.builder(api)?.build()
}
