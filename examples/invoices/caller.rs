//! Handlers that read who the caller is.

use axum::Json;
use axum::extract::Path;
use scopegate::{AccessToken, Rejection, UserInfo};
use serde_json::{Value, json};

pub(crate) async fn whoami(token: AccessToken) -> Json<Value> {
    let scopes: Vec<&str> = token.scopes().collect();
    Json(json!({ "sub": token.subject(), "client_id": token.client_id(), "scopes": scopes }))
}

pub(crate) async fn roles(token: AccessToken) -> Json<Value> {
    Json(token.roles().collect())
}

pub(crate) async fn profile(user: UserInfo) -> Result<Json<Value>, Rejection> {
    user.claims().map(Json)
}

/// The layer lists this route as optional, so the caller may have no token.
pub(crate) async fn catalog(token: Option<AccessToken>) -> Json<Value> {
    Json(json!({ "sub": token.as_ref().and_then(AccessToken::subject) }))
}

/// A handler's own refusal gets the same challenge, body and log line as a guard's.
pub(crate) async fn drafts(
    token: AccessToken,
    Path(user): Path<String>,
) -> Result<Json<Value>, Rejection> {
    if token.subject() != Some(&user) {
        return Err(token.forbid("the drafts belong to another user"));
    }
    Ok(Json(json!([{ "id": 8 }])))
}
