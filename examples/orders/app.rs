//! The scopes, the routes, and who may use them.

use axum::routing::{get, post};
use axum::{Router, middleware};
use scopegate::{RequireClaim, RequireRole, RequireScope, ResourceServer};

use crate::shipping::Shipping;
use crate::store::Store;
use crate::{audit, orders};

scopegate::scopes! {
    pub(crate) OrderScopes {
        /// Reads your orders.
        OrdersRead = "orders.read",
        /// Places and ships your orders.
        OrdersWrite = "orders.write" implies [OrdersRead],
    }
}

#[derive(Clone)]
pub(crate) struct AppState {
    pub(crate) store: Store,
    pub(crate) shipping: Shipping,
}

pub(crate) fn router(server: &ResourceServer, state: AppState) -> Router {
    Router::new()
        .route("/health", get(async || "ok"))
        .nest("/tenants/{tenant}", tenant_routes())
        // Everything above needs a token unless it is listed here, and so do unknown paths.
        .layer(server.layer().public(["/health"]))
        .layer(middleware::from_fn(audit::log_request))
        .with_state(state)
}

fn tenant_routes() -> Router<AppState> {
    let may_list = RequireScope::all(OrdersRead) | support_staff();
    let may_write = RequireScope::all(OrdersWrite);
    Router::new()
        .route("/orders", get(orders::list).route_layer(may_list))
        .route("/orders", post(orders::place).route_layer(may_write.clone()))
        .route("/orders/{id}", get(orders::show).route_layer(RequireScope::all(OrdersRead)))
        .route("/orders/{id}/shipment", post(orders::ship).route_layer(may_write))
        .route_layer(RequireClaim::path("tenant", "tenant"))
}

pub(crate) fn support_staff() -> RequireRole {
    RequireRole::any(["support"])
}
