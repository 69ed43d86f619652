//! Roles, and whose roles a guard accepts.

use scopegate::{Provider, RequireClaim, RequireRole};

use crate::support::*;

#[tokio::test]
async fn roles_are_read_in_every_shape() {
    let idp = Idp::start().await;
    let keycloak = json!({
        "typ": "Bearer",
        "realm_access": {"roles": ["clerk"]},
        "resource_access": {"invoices": {"roles": ["auditor"]}, "account": {"roles": ["admin"]}},
    });
    let zitadel = json!({"urn:roles": {"auditor": {"1": "acme"}, "clerk": {}}, "role": "admin"});
    for (issuer, claims) in [
        (idp.issuer(), json!({"role": "auditor", "roles": ["clerk", "auditor"]})),
        (
            idp.issuer(),
            json!({"roles": [{"value": "auditor", "primary": true}, {"value": "clerk"}]}),
        ),
        (idp.issuer().provider(Provider::Keycloak), keycloak),
        (idp.issuer().role_claims(["urn:roles"]), zitadel),
    ] {
        let token = idp.api(issuer).server.validate(&idp.jwt(claims.clone())).await.unwrap();
        let mut roles: Vec<&str> = token.roles().collect();
        roles.sort_unstable();
        assert_eq!(roles, ["auditor", "clerk"], "{claims}");
        RequireRole::all(["auditor", "clerk"]).check(&token).unwrap();
        RequireRole::any(["admin", "clerk"]).check(&token).unwrap();
        assert!(RequireRole::all(["admin", "clerk"]).check(&token).is_err(), "{claims}");
    }
}

#[tokio::test]
async fn a_missing_role_is_a_403_with_no_scope() {
    let (idp, api) = start().await;
    let api = api
        .route("/admin", open().route_layer(RequireRole::any(["admin"])))
        .route("/empty", open().route_layer(RequireRole::all([""; 0])));
    assert_eq!(api.get("/admin", &idp.reference(json!({"role": "admin"}))).await, Allowed);

    let answer = api.get("/admin", &idp.jwt(json!({"scope": "admin"}))).await;
    assert_eq!((answer.outcome(), answer.challenge("scope")), (Some(Forbidden), None));
    assert_mentions(Log::take(), &["missing_role", "role_claims"]);
    assert_eq!(api.get("/empty", &idp.good_jwt()).await, Misconfigured);
}

#[tokio::test]
async fn only_the_first_issuers_roles_count_unless_the_guard_says_otherwise() {
    let partner = Idp::start().await;
    let (home, api) = start_with(|builder| builder.extra_issuer(partner.issuer())).await;
    let admin = || RequireRole::any(["admin"]);
    let api = api
        .route("/default", open().route_layer(admin()))
        .route("/partner", open().route_layer(admin().issued_by(format!("{}/", partner.url))))
        .route("/any", open().route_layer(admin().any_issuer()))
        .route("/users/{id}", open().route_layer(RequireClaim::path("sub", "id")))
        .route("/teams/{id}", open().route_layer(RequireClaim::path("role", "id")))
        .route("/all/{id}", open().route_layer(RequireClaim::path("sub", "id").any_issuer()));
    for (path, from_home, from_partner) in [
        ("/default", Allowed, Forbidden),
        ("/partner", Forbidden, Allowed),
        ("/any", Allowed, Allowed),
        ("/users/123", Allowed, Forbidden),
        ("/teams/admin", Allowed, Forbidden),
        ("/all/123", Allowed, Allowed),
    ] {
        assert_eq!(api.get(path, &home.jwt(json!({"role": "admin"}))).await, from_home, "{path}");
        let token = partner.jwt(json!({"role": "admin"}));
        assert_eq!(api.get(path, &token).await, from_partner, "{path}");
    }
    assert_mentions(Log::take(), &["issued_by"]);
}
