//! The routes and their guards. Every route needs a token, unless the layer lists it.

use std::time::Duration;

use axum::Router;
use axum::routing::{delete, get, post};
use scopegate::{
    RequireClaim, RequireLogin, RequirePathParameter, RequireRole, RequireScope, ResourceServer,
};

use crate::scopes::{InvoicePay, InvoiceRead, Ledger, Manage, Transaction};
use crate::{caller, invoices, status};

pub(crate) fn router(server: &ResourceServer) -> Router {
    let pay_and_manage = RequireScope::all((InvoicePay, Manage));
    let reader_or_auditor = RequireScope::all(InvoiceRead) | RequireRole::any(["auditor"]);
    let own_tenant = RequireScope::all(InvoiceRead) & RequireClaim::path("tenant", "tenant");
    let this_transaction = RequirePathParameter::new::<Transaction>("id");
    let this_ledger = RequirePathParameter::parsed::<Ledger>(["name", "year"]);
    let recent_mfa = RequireLogin::new().acr(["mfa"]).max_age(Duration::from_secs(300));
    let pay_after_mfa = RequireScope::all(InvoicePay) & recent_mfa;

    Router::new()
        .route("/health", get(status::health))
        .route("/ready", get(status::ready))
        .route("/catalog", get(caller::catalog))
        .route("/whoami", get(caller::whoami))
        .route("/roles", get(caller::roles))
        .route("/profile", get(caller::profile))
        .route("/users/{id}/drafts", get(caller::drafts))
        .route("/invoices", get(invoices::list))
        .route("/invoices/{id}", delete(invoices::echo_id).route_layer(pay_and_manage))
        .route("/invoices/{id}/pay", post(invoices::pay))
        .route("/tenants/{tenant}/invoices", get(invoices::of_tenant).route_layer(own_tenant))
        .route("/reports", get(invoices::report).route_layer(reader_or_auditor))
        .route("/refunds", post(invoices::refund).route_layer(pay_after_mfa))
        .route("/payments", post(invoices::payment))
        .route("/transactions", get(invoices::transactions))
        .route("/transactions/{id}", get(invoices::echo_id).route_layer(this_transaction))
        .route("/ledgers", get(invoices::ledgers))
        .route("/ledgers/{name}/{year}", get(invoices::ledger).route_layer(this_ledger))
        .route_layer(server.layer().public(["/health", "/ready"]).optional_on(["/catalog"]))
        .merge(server.metadata())
        .with_state(server.clone())
}
