//! What `build()` makes of scope declarations, and what a token's scopes then grant.

use axum::routing::get;
use scopegate::{ApiScope, Require, ScopeParser, ScopeReading};

use crate::support::*;

scopegate::scopes! {
    Clinic {
        Patient(String) = "patient" parameter_claim "patient_id",
        AllPatients = "patient:all",
        Ward(String) = "ward:{id}:read" parameter_claim "ward_id",
        AllWards = "ward:all:read",
    }
}

fn build(scopes: impl IntoIterator<Item: Into<ApiScope>>) -> Result<(), String> {
    let api = ApiResource::new("invoices").scopes(scopes);
    let built = ResourceServer::builder("https://login.example.com", api).build();
    built.map(drop).map_err(|error| error.to_string())
}

async fn clinic() -> (Idp, Api) {
    let idp = Idp::start().await;
    let resource = invoices().scopes(Clinic::ALL).secret(SECRET);
    let api = Api::new(idp.builder(idp.issuer(), resource))
        .route("/patients", get(async |_: Require<AllPatients>| ()))
        .route("/wards", get(async |_: Require<AllWards>| ()));
    (idp, api)
}

#[test]
fn a_malformed_template_is_refused_with_its_fix() {
    for (template, message) in [
        ("tenant:{id:read", "braces do not match"),
        ("tenant:id}:read", "braces do not match"),
        ("tenant:}id{", "braces do not match"),
        ("tenant:{{id}}", "braces do not match"),
        ("tenant:{}", "{} is not a placeholder"),
        ("tenant:{id:u64}", "{id:u64} is not a placeholder"),
        ("tenant:{a}{b}", "directly follows {a}"),
        ("tenant:{a}:{a}", "{a} twice"),
        ("{anything}", "add fixed text"),
        ("tenant:{a b}", "not a scope name"),
        (&format!("{}:{{id}}", "x".repeat(600)), "longer than"),
    ] {
        let error = build([scopegate::ApiScope::parameterized(template)]).unwrap_err();
        assert!(error.contains(message), "{template}: {error}");
    }
}

#[test]
fn a_plain_scope_may_have_braces_that_are_no_placeholder() {
    scopegate::scopes! { Braces { Guid = "app:{A1B2C3D4-0000}", Stray = "a{b" } }
    assert!(Braces::ALL.iter().all(|scope| !scope.is_parameterized()));
    build(Braces::ALL).unwrap();
    build(["app:{A1B2C3D4-0000}", "a{b", "all:{*}"]).unwrap();
}

#[test]
fn declarations_that_match_one_value_are_refused() {
    let error = build(["doc:{id}:read", "doc:own:{action}"]).unwrap_err();
    assert!(error.contains(r#"both match "doc:own:read""#), "{error}");
    let error = build([ApiScope::parameterized("doc"), ApiScope::new("doc:{id}.pdf")]).unwrap_err();
    assert!(error.contains(r#"overlaps "doc""#), "{error}");

    build(["doc:{id}:read", "doc:{id}:write", "doc:{id}", "doc:all:read"]).unwrap();
    build([ApiScope::parameterized("doc"), ApiScope::new("doc:{id}:read")]).unwrap();
}

#[test]
fn a_template_is_parameterized_however_it_is_declared() {
    let name = "tenant:{id}:read";
    for scope in [ApiScope::new(name), ApiScope::parameterized(name), name.into()] {
        assert!(scope.is_parameterized());
        assert!(build([scope.implies(["a"]), "a".into()]).unwrap_err().contains("plain"));
    }
}

#[tokio::test]
async fn a_restored_parameter_grants_no_more_than_it_would_in_a_jwt() {
    let (idp, api) = clinic().await;
    assert_eq!(api.get("/patients", &idp.jwt(json!({"scope": "patient:all"}))).await, Allowed);
    assert_eq!(api.get("/patients", &idp.jwt(json!({"scope": "patient::all"}))).await, Forbidden);

    let token = idp.reference(json!({"patient_id": "all", "ward_id": "all"}));
    assert_eq!(api.get("/patients", &token).await, Forbidden);
    assert_eq!(api.get("/wards", &token).await, Forbidden);
    let token = api.server.validate(&token).await.unwrap();
    assert_eq!(token.parameter::<Patient>().unwrap(), "all");
    assert!(token.parameter::<Ward>().is_err());
    assert!(token.parsed_scopes().iter().all(|scope| scope.raw() != "patient:all"));

    let values = json!(["a:b", "a b", "", "7"]);
    let token = idp.reference(json!({"patient_id": values, "ward_id": values}));
    let token = api.server.validate(&token).await.unwrap();
    assert_eq!(token.parameters::<Patient>().unwrap(), ["7"]);
    assert_eq!(token.parameters::<Ward>().unwrap(), ["7"]);
}

#[tokio::test]
async fn no_parser_reads_a_plain_scope_or_the_template_itself_as_a_value() {
    struct Greedy;

    impl ScopeParser for Greedy {
        fn parse(&self, raw: &str, _: &[ApiScope]) -> ScopeReading {
            ScopeReading::parameter("ward:{id}:read", raw)
        }
    }

    let idp = Idp::start().await;
    let builder = || idp.builder(idp.issuer(), invoices().scopes(Clinic::ALL));
    for builder in [builder(), builder().scope_parser(Greedy)] {
        let token = idp.jwt(json!({"scope": "ward:all:read ward:{id}:read"}));
        let token = builder.build().unwrap().validate(&token).await.unwrap();
        assert!(token.has_scope("ward:all:read") && !token.has_scope("ward:{id}:read"));
        assert_eq!(token.parameter::<Ward>().unwrap_err().status(), 403);
    }
}

#[tokio::test]
async fn implication_holds_among_hundreds_of_scopes() {
    let name = |step: usize| format!("step{step}");
    let chain = (0..200).map(|step| ApiScope::new(name(step)).implies([name((step + 1).min(199))]));
    let idp = Idp::start().await;
    let server = idp.builder(idp.issuer(), invoices().scopes(chain)).build().unwrap();
    for first in [0, 58, 59, 123, 199] {
        let token = server.validate(&idp.jwt(json!({"scope": name(first)}))).await.unwrap();
        for step in 0..200 {
            assert_eq!(token.has_scope(&name(step)), step >= first, "{step} from {first}");
        }
    }
}
