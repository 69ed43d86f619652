//! Scope templates, from code and from a definitions file.

use axum::routing::get;
use axum::{Json, Router};
use scopegate::testing::{Definitions, TokenService};
use scopegate::{ApiResource, Parameters};
use serde_json::json;

use crate::support::*;

scopegate::scopes! {
    LedgerScopes {
        Audit = "audit",
        Ledger(String, u16) = "ledger:{name}:{year}:read",
    }
}

const FILE: &str = r#"
api_scopes = [{ name = "audit" }, { name = "ledger:{name}:{year}:read" }]
clients = [
    { id = "web", secret = "secret", allowed_scopes = ["audit", "ledger:{name}:{year}:read"] },
    { id = "auditor", allowed_scopes = ["audit"] },
]

[[api_resources]]
name = "ledgers"
scopes = ["audit", "ledger:{name}:{year}:read"]
secret = "ledgers-secret"
"#;

fn from_code() -> ApiResource {
    ApiResource::new("ledgers").scopes(LedgerScopes::ALL).secret("ledgers-secret")
}

fn from_file(name: &str, text: &str) -> Result<Definitions, scopegate::Error> {
    let path = format!("{}/templates-{name}.toml", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, text).unwrap();
    Definitions::from_file(path)
}

#[tokio::test]
async fn the_values_of_a_template_reach_the_handler() {
    let file = from_file("handler", FILE).unwrap();
    for idp in [TokenService::start(from_code()).unwrap(), TokenService::start(file).unwrap()] {
        let list = async |Parameters(ledgers): Parameters<Ledger>| Json(ledgers);
        let routes = Router::new().route("/ledgers", get(list));
        let api = Api::serve(idp.resource_server("ledgers").unwrap(), routes).await;

        let token = idp.token("ledger:sales:2026:read ledger:tax:2025:read").issue().unwrap();
        assert_eq!(claims(&token)["aud"], "ledgers");
        assert_eq!(
            api.call("/ledgers", &token).await.json(),
            json!([["sales", 2026], ["tax", 2025]])
        );
    }
}

#[tokio::test]
async fn only_a_matching_value_is_granted_and_only_to_an_allowed_client() {
    let idp = TokenService::start(from_file("clients", FILE).unwrap()).unwrap();
    for value in ["ledger:sales:read", "ledger::2026:read", "ledger:{name}:{year}:read"] {
        assert_fails(idp.token(value).issue(), &["invalid_scope"]);
    }
    let forbidden = idp.token("ledger:sales:2026:read").client("auditor");
    assert_fails(forbidden.issue(), &["not allowed"]);

    let no_scope = form(&idp, "token", &[("grant_type", "client_credentials")]);
    let reply = Answer::to(no_scope.basic_auth("web", Some("secret"))).await.json();
    assert_eq!(reply["scope"], "audit");
}

#[tokio::test]
async fn introspection_treats_a_template_as_a_parameterized_scope() {
    let scopes = "audit ledger:sales:2026:read";
    let aware = TokenService::builder(from_code()).parameter_aware_introspection();
    for (builder, expected) in [(TokenService::builder(from_code()), "audit"), (aware, scopes)] {
        let idp = builder.start().unwrap();
        let token = idp.token(scopes).reference().issue().unwrap();
        assert_eq!(introspect(&idp, "ledgers", &token).await["scope"], expected);
    }
}

#[test]
fn a_file_with_a_bad_template_is_refused() {
    let broken = r#"api_scopes = [{ name = "ledger:{name}:{year:read" }]"#;
    assert_fails(from_file("broken", broken), &["templates-broken.toml", "braces"]);
    let overlap = r#"api_scopes = [{ name = "a:{x}:c" }, { name = "a:b:{y}" }]"#;
    assert_fails(from_file("overlap", overlap), &["a:{x}:c", "a:b:{y}"]);
}
