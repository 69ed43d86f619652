//! Handlers for invoices. Some ask for a scope with an extractor; `api.rs` guards the others.

use axum::Json;
use axum::extract::Path;
use scopegate::{AnyOf, Parameter, Parameters, Require};
use serde_json::{Value, json};

use crate::scopes::{InvoicePay, InvoiceRead, Ledger, Manage, Transaction};

pub(crate) async fn list(_: Require<InvoiceRead>) -> Json<Value> {
    Json(json!([{ "id": 7 }]))
}

pub(crate) async fn pay(
    _: Require<AnyOf<(InvoicePay, Manage)>>,
    Path(id): Path<String>,
) -> Json<Value> {
    Json(json!({ "paid": id }))
}

pub(crate) async fn payment(Parameter(id): Parameter<Transaction>) -> Json<Value> {
    Json(json!({ "transaction": id }))
}

pub(crate) async fn transactions(Parameters(ids): Parameters<Transaction>) -> Json<Vec<String>> {
    Json(ids)
}

pub(crate) async fn ledgers(Parameters(ledgers): Parameters<Ledger>) -> Json<Vec<(String, u16)>> {
    Json(ledgers)
}

pub(crate) async fn ledger(Path((name, year)): Path<(String, u16)>) -> Json<Value> {
    Json(json!({ "name": name, "year": year }))
}

pub(crate) async fn of_tenant(Path(tenant): Path<String>) -> Json<Value> {
    Json(json!([{ "id": 7, "tenant": tenant }]))
}

pub(crate) async fn report() -> Json<Value> {
    Json(json!({ "open_invoices": 1 }))
}

pub(crate) async fn refund() -> Json<Value> {
    Json(json!({ "refunded": true }))
}

pub(crate) async fn echo_id(Path(id): Path<String>) -> Json<Value> {
    Json(json!({ "id": id }))
}
