//! A store, a parser and a profile service of one's own, and the two switches.

use std::error::Error;
use std::sync::{Arc, Mutex};

use scopegate::testing::{Client, Definitions, ResourceStore, TokenService, User};
use scopegate::{ApiResource, ApiScope, ScopeParser, ScopeReading};
use serde_json::json;

use crate::support::*;

/// Holds the one client's id, or nothing while it is offline.
struct Database(Mutex<Option<&'static str>>);

impl ResourceStore for Database {
    fn definitions(&self) -> Result<Definitions, Box<dyn Error + Send + Sync>> {
        let id = self.0.lock().unwrap().ok_or("the database is offline")?;
        Ok(two_apis().client(Client::new(id).allowed_scopes(["invoice.read"])))
    }
}

#[tokio::test]
async fn a_store_is_read_for_each_request() {
    let store = Arc::new(Database(Mutex::new(Some("old"))));
    let idp = TokenService::start(store.clone()).unwrap();
    let token = idp.token("invoice.read").client("old").reference().issue().unwrap();
    assert_eq!(introspect(&idp, "invoices", &token).await["active"], true);

    *store.0.lock().unwrap() = Some("new");
    assert_eq!(introspect(&idp, "invoices", &token).await["active"], false);
    assert_eq!(claims(idp.token("invoice.read").issue().unwrap())["client_id"], "new");

    *store.0.lock().unwrap() = None;
    assert_eq!(introspect(&idp, "invoices", &token).await["error"], "server_error");
    assert_fails(idp.token("invoice.read").issue(), &["the database is offline"]);
    assert_fails(TokenService::start(store), &["resource store", "the database is offline"]);
}

struct Slashes;

impl ScopeParser for Slashes {
    fn parse(&self, raw: &str, _: &[ApiScope]) -> ScopeReading {
        match raw.split_once('/') {
            Some((_, "")) => ScopeReading::Invalid,
            Some(("legacy", _)) => ScopeReading::Ignored,
            Some((name, parameter)) => ScopeReading::parameter(name, parameter),
            None => ScopeReading::Plain,
        }
    }
}

#[tokio::test]
async fn a_parser_replaces_the_default_rule() {
    let idp = TokenService::builder(invoices()).scope_parser(Slashes).start().unwrap();
    let server = idp.resource_server("invoices").unwrap();
    let api = Api::serve(server, invoice_routes()).await;

    let token = idp.token("transaction/42 legacy/1").issue().unwrap();
    assert_eq!(claims(&token)["scope"], json!(["transaction/42"]));
    assert_eq!(api.call("/payments", &token).await.body, "42");
    for scope in ["transaction/", "transaction:42", "invoice.read/1"] {
        assert_fails(idp.token(scope).issue(), &["invalid_scope", scope]);
    }
}

#[test]
fn a_profile_service_sees_the_request_and_cannot_override_protocol_claims() {
    let definitions = Definitions::new()
        .api_scope(ApiScope::new("write").user_claims(["user_level", "role"]))
        .api_resource(invoices().user_claims(["role"]))
        .user(User::new("123").claim("role", "clerk").claim("name", "User 123"));
    let idp = TokenService::builder(definitions).profile_service(|request| {
        let scopes = request.scopes().iter().map(|scope| json!([scope.name(), scope.parameter()]));
        let mut claims = request.user_claims();
        claims.insert("seen_subject".into(), request.subject().into());
        claims.insert("seen_types".into(), request.claim_types().into());
        claims.insert("seen_scopes".into(), scopes.collect());
        claims.extend(["sub", "scope", "cnf"].map(|name| (name.into(), "forged".into())));
        claims
    });
    let idp = idp.start().unwrap();

    let granted = claims(idp.token("write transaction:42").user("123").issue().unwrap());
    assert_eq!(granted["seen_subject"], "123");
    assert_eq!(granted["seen_types"], json!(["role", "user_level"]));
    assert_eq!(granted["seen_scopes"], json!([["write", null], ["transaction", "42"]]));
    assert_eq!((&granted["role"], granted.get("name")), (&json!("clerk"), None));
    assert!(!granted.to_string().contains("forged"), "{granted}");

    assert_eq!(claims(idp.token("write").issue().unwrap()).get("seen_types"), None);
}

#[tokio::test]
async fn introspection_drops_a_parameterized_scope() {
    let idp = TokenService::builder(invoices()).profile_service(derive_transaction_id);
    let idp = idp.start().unwrap();
    let api = Api::invoices(&idp).await;
    let ask = |scopes| idp.token(scopes).user("123").reference().issue().unwrap();

    let token = ask("invoice.read transaction:42");
    assert_eq!(introspect(&idp, "invoices", &token).await["scope"], "invoice.read");
    assert_eq!(api.status("/invoices", &token).await, 200);
    assert_eq!(api.status("/payments", &token).await, 403);
    assert_eq!(api.status("/payments", &ask("transaction:42")).await, 401);
}

#[tokio::test]
async fn a_parameter_claim_stands_in_for_the_dropped_scope() {
    let transaction = ApiScope::parameterized("transaction").parameter_claim("transaction_id");
    let api = ApiResource::new("invoices").scopes(["invoice.read"]).scopes([transaction]);
    let idp = TokenService::builder(api.secret("secret")).profile_service(derive_transaction_id);
    let idp = idp.start().unwrap();
    let api = Api::invoices(&idp).await;
    let ask = |scopes| idp.token(scopes).user("123").reference().issue().unwrap();

    assert_eq!(api.call("/payments", &ask("invoice.read transaction:42")).await.body, "42");
    assert_eq!(api.status("/payments", &ask("invoice.read")).await, 403);
    let jwt = idp.token("invoice.read").claim("transaction_id", "42").issue().unwrap();
    assert_eq!(api.status("/payments", &jwt).await, 403);
}

#[tokio::test]
async fn parameter_aware_introspection_keeps_the_scope_for_its_own_api() {
    let idp = TokenService::builder(two_apis()).parameter_aware_introspection().start().unwrap();
    let token = idp.token("transaction:42 customer.read").reference().issue().unwrap();
    assert_eq!(Api::invoices(&idp).await.call("/payments", &token).await.body, "42");
    assert_eq!(introspect(&idp, "customers", &token).await["scope"], "customer.read");
}

#[tokio::test]
async fn scopes_can_be_one_spaced_string() {
    let idp = TokenService::builder(invoices()).spaced_scopes().start().unwrap();
    let token = idp.token("invoice.pay invoice.read transaction:42").issue().unwrap();
    assert_eq!(claims(&token)["scope"], "invoice.pay invoice.read transaction:42");
    assert_eq!(Api::invoices(&idp).await.status("/invoices", &token).await, 200);
    assert_eq!(introspect(&idp, "invoices", &token).await["scope"], "invoice.pay invoice.read");
}
