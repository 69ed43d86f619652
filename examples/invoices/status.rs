//! The public routes, for a load balancer.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use scopegate::ResourceServer;
use serde_json::{Value, json};

pub(crate) async fn health() -> Json<Value> {
    Json(json!({ "status": "ok" }))
}

/// The error may name internal addresses, so it goes to the log and not to the caller.
pub(crate) async fn ready(State(server): State<ResourceServer>) -> (StatusCode, Json<Value>) {
    match server.ready().await {
        Ok(()) => (StatusCode::OK, Json(json!({ "status": "ready" }))),
        Err(error) => {
            tracing::warn!("not ready: {error}");
            (StatusCode::SERVICE_UNAVAILABLE, Json(json!({ "status": "not ready" })))
        }
    }
}
