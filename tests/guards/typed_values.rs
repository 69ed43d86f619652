//! Parameters as their declared types.

use std::num::ParseIntError;
use std::str::FromStr;

use axum::routing::get;
use scopegate::{AccessToken, ApiScope, Parameter, ParameterizedScope, Parameters};

use crate::support::*;

scopegate::scopes! {
    Typed {
        Ledger(String, u16) = "ledger:{name}:{year}:read",
        File(String, String, u8) = "file/{drive}/{name}.v{version}",
        Order(u64) = "order",
        Rate(f64) = "rate",
        Ticket(Opaque) = "ticket",
    }
}

/// A type with no `PartialEq`.
struct Opaque(u8);

impl FromStr for Opaque {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        text.parse().map(Self)
    }
}

struct ByHand;

impl ParameterizedScope for ByHand {
    const NAME: &'static str = "manual";
    type Value = i32;
}

async fn typed() -> (Idp, Api) {
    let idp = Idp::start().await;
    let resource = ApiResource::new("invoices").scopes(Typed::ALL);
    let resource = resource.scopes([ApiScope::parameterized("manual")]);
    let api = Api::new(idp.builder(idp.issuer(), resource))
        .route("/one", get(async |Parameter(one): Parameter<Ledger>| json!(one).to_string()))
        .route("/all", get(async |Parameters(all): Parameters<Ledger>| json!(all).to_string()));
    (idp, api)
}

async fn token_with(scopes: &str) -> AccessToken {
    let (idp, api) = typed().await;
    api.server.validate(&idp.jwt(json!({"scope": scopes}))).await.unwrap()
}

#[tokio::test]
async fn a_templates_values_arrive_as_a_tuple() {
    let (idp, api) = typed().await;
    let scopes =
        "ledger:sales:2026:read ledger:tax:2025:read ledger:sales:02026:read ledger:a:1:write";
    let token = idp.jwt(json!({"scope": scopes}));
    assert_eq!(api.get("/all", &token).await.json(), json!([["sales", 2026], ["tax", 2025]]));
    assert_eq!(api.get("/one", &token).await, Malformed);

    let file = token_with("file/c/a:b.v3").await.parameter::<File>().unwrap();
    assert_eq!(file, ("c".to_owned(), "a:b".to_owned(), 3));
}

#[tokio::test]
async fn a_template_matches_whole_values_only_and_is_never_named_in_a_challenge() {
    let (idp, api) = typed().await;
    for scope in [
        "ledger",
        "ledger::2026:read",
        "ledger:a:b:2026:read",
        "ledger:a:2026:read:x",
        "xledger:a:2026:read",
        "ledger:a:65536:read",
        "ledger:{name}:{year}:read",
    ] {
        for path in ["/one", "/all"] {
            let answer = api.get(path, &idp.jwt(json!({"scope": scope}))).await;
            assert_eq!((answer.outcome(), answer.challenge("scope")), (Some(Forbidden), None));
        }
    }
}

#[tokio::test]
async fn parameters_are_distinct_as_parsed_values() {
    let spellings = |name| format!("{name}:7 {name}:007 {name}:+7 ");
    let token = token_with(&["order", "rate", "ticket", "manual"].map(spellings).concat()).await;
    assert_eq!(token.parameters::<Order>().unwrap(), [7]);
    assert_eq!(token.parameter::<Order>().unwrap(), 7);
    assert_eq!(token.parameters::<Rate>().unwrap(), [7.0]);
    assert_eq!(token.parameters::<ByHand>().unwrap(), [7]);
    let tickets = token.parameters::<Ticket>().unwrap();
    assert_eq!(tickets.iter().map(|ticket| ticket.0).collect::<Vec<_>>(), [7, 7, 7]);

    for scopes in ["order:7 order:8", "order:7 order:x"] {
        assert_eq!(token_with(scopes).await.parameter::<Order>().unwrap_err().status(), 400);
    }
}

#[tokio::test]
async fn generic_code_can_rely_on_the_value_type() {
    fn parse_again<P: ParameterizedScope>(token: &AccessToken) -> Option<[P::Value; 2]> {
        let Parameter::<P>(value) = Parameter(token.parameter::<P>().ok()?);
        Some([value, P::Value::from_str("8").ok()?])
    }
    assert_eq!(parse_again::<Order>(&token_with("order:7").await), Some([7, 8]));
}
