//! The demo's calls, each with another kind of token.

use reqwest::Method;
use scopegate::testing::TokenService;

use crate::demo::Outcome;

pub(crate) async fn show_outcomes(idp: &TokenService, url: &str) -> Outcome {
    let user = |scopes| idp.token(scopes).user("123");
    let calls = [
        ("GET /catalog", "no token", None),
        ("GET /invoices", "no token", None),
        ("GET /invoices", "invoice.read", Some(user("invoice.read"))),
        ("GET /invoices", "manage, which implies invoice.read", Some(user("manage"))),
        ("GET /invoices", "a reference token", Some(user("invoice.read").reference())),
        ("GET /invoices", "invoice.pay alone", Some(user("invoice.pay"))),
        ("GET /invoices", "an expired token", Some(user("invoice.read").expired())),
        ("GET /invoices", "an altered token", Some(user("invoice.read").altered())),
        ("POST /payments", "transaction:42", Some(user("transaction:42"))),
        ("POST /payments", "two transactions", Some(user("transaction:42 transaction:43"))),
        ("GET /transactions/43", "transaction:42", Some(user("transaction:42"))),
        ("GET /ledgers", "ledger:sales:2026:read", Some(user("ledger:sales:2026:read"))),
        ("GET /reports", "the role auditor", Some(user("invoice.pay").claim("role", "auditor"))),
        ("GET /tenants/acme/invoices", "no tenant claim", Some(user("invoice.read"))),
        ("GET /users/124/drafts", "the user 123", Some(user("invoice.read"))),
        ("POST /refunds", "a login by password", Some(user("invoice.pay"))),
        ("POST /refunds", "a login with mfa", Some(user("invoice.pay").acr("mfa"))),
        ("GET /profile", "openid and email", Some(user("invoice.read openid email"))),
    ];
    for (route, label, token) in calls {
        let token = token.map(|token| token.issue()).transpose()?;
        call(url, route, label, token.map(|token| token.authorization())).await?;
    }

    let token = user("invoice.read").reference().issue()?;
    idp.set_outage(true);
    let label = "a reference token, while the issuer is down";
    call(url, "GET /invoices", label, Some(token.authorization())).await?;
    idp.set_outage(false);
    Ok(())
}

/// Prints the status, then the challenge if there is one, or else the body.
async fn call(url: &str, route: &str, label: &str, authorization: Option<String>) -> Outcome {
    let (method, path) = route.split_once(' ').ok_or("a route is a method and a path")?;
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build()?;
    let mut request = client.request(method.parse::<Method>()?, format!("{url}{path}"));
    if let Some(authorization) = authorization {
        request = request.header("authorization", authorization);
    }
    let response = request.send().await?;
    println!("{} {route} with {label}", response.status().as_u16());
    match response.headers().get("www-authenticate") {
        Some(challenge) => println!("    {}", challenge.to_str()?),
        None => println!("    {}", response.text().await?),
    }
    Ok(())
}
