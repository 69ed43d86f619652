//! The route under scopegate.

use axum::Router;
use axum::routing::{MethodRouter, get};
use scopegate::service::Protected;
use scopegate::{
    AccessToken, Claims, Guard, Rejection, Require, RequireClaim, RequireRole, RequireScope,
    ResourceServer,
};
use serde::Deserialize;
use tower::Layer;

use super::{PATH, reply};
use crate::issuer::InvoiceRead;
use crate::work::{ROLE, SCOPE};

#[derive(Deserialize)]
struct User {
    email: String,
    tenant: String,
}

/// `Require` and `AccessToken` in the handler.
pub fn scope(server: &ResourceServer) -> Router {
    protect(scope_handler(), server)
}

pub fn scope_around_router(server: &ResourceServer) -> Protected<Router> {
    server.layer().layer(Router::new().route(PATH, scope_handler()).with_state(()))
}

pub fn scope_with_guard_layer(server: &ResourceServer) -> Router {
    let handler = get(async |token: AccessToken| reply(token.subject()));
    protect(handler.route_layer(RequireScope::all([SCOPE])), server)
}

/// One combined guard on the route, and `Claims` in the handler.
pub fn roles(server: &ResourceServer) -> Router {
    protect(claims_handler().route_layer(combined_guard()), server)
}

/// The same, with the guard in one layer with the server's, so that it applies to every route.
pub fn roles_on_every_route(server: &ResourceServer) -> Router {
    let layers = (server.layer(), combined_guard());
    Router::new().route(PATH, claims_handler()).route_layer(layers).with_state(())
}

/// `RequireClaim` on the route, and a handler that deserializes its claims on each request.
pub fn roles_by_claim(server: &ResourceServer) -> Router {
    let handler = get(async |_: Require<InvoiceRead>, token: AccessToken| {
        let user: User = token.claims()?;
        Ok::<_, Rejection>(reply((&user.email, &user.tenant)))
    });
    protect(handler.route_layer(RequireClaim::any("/realm_access/roles", [ROLE])), server)
}

fn combined_guard() -> Guard {
    RequireScope::all(InvoiceRead) & RequireRole::any([ROLE])
}

fn claims_handler() -> MethodRouter {
    get(async |Claims(user): Claims<User>| reply((&user.email, &user.tenant)))
}

fn scope_handler() -> MethodRouter {
    get(async |_: Require<InvoiceRead>, token: AccessToken| reply(token.subject()))
}

fn protect(handler: MethodRouter, server: &ResourceServer) -> Router {
    Router::new().route(PATH, handler).route_layer(server.layer()).with_state(())
}
