//! Reads a recording, and serves its replies on loopback.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use axum::Router;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use url::{Url, form_urlencoded};

/// The secret of the API `invoices` at every recorded server.
pub(crate) const SECRET: &str = "s3cr+t %41:x/y z";

/// A moment just after the last token was issued.
pub(crate) fn recording_time() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(1_797_875_700)
}

pub(crate) fn load(name: &str) -> Value {
    let path = format!("{}/tests/recorded/recordings/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

/// A server that answers as the recorded one did, until the test's runtime ends.
pub(crate) struct Replay {
    pub(crate) url: String,
    /// Requests that the real server was never sent.
    pub(crate) unrecorded: Arc<Mutex<Vec<Uri>>>,
}

impl Replay {
    pub(crate) async fn serve(recording: &Value) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let path = path_of(&recording["address"]).unwrap();
        let url =
            format!("http://{}{}", listener.local_addr().unwrap(), path.trim_end_matches('/'));
        let unrecorded = Arc::<Mutex<Vec<Uri>>>::default();

        let (recording, missing) = (Arc::new(recording.clone()), unrecorded.clone());
        let answer = move |uri: Uri, headers: HeaderMap, form: String| async move {
            let reply = recorded_reply(&recording, uri.path(), &headers, &form);
            reply.map(|reply| response(&reply)).ok_or_else(|| {
                missing.lock().unwrap().push(uri);
                StatusCode::INTERNAL_SERVER_ERROR
            })
        };
        tokio::spawn(axum::serve(listener, Router::new().fallback(answer)).into_future());
        Self { url, unrecorded }
    }
}

fn recorded_reply(recording: &Value, path: &str, headers: &HeaderMap, form: &str) -> Option<Value> {
    let is_at = |url: &Value| path_of(url).is_some_and(|ours| ours.eq_ignore_ascii_case(path));
    let reply_for = |token: &str, endpoint: &str| {
        let mut tokens = recording["tokens"].as_object()?.values();
        tokens.find(|entry| entry["value"] == token)?.get(endpoint).cloned()
    };
    let authorization = headers.get("authorization").and_then(|value| value.to_str().ok());
    let credentials = authorization.and_then(|value| value.split(' ').nth(1)).unwrap_or_default();
    let (address, discovery) = (recording["address"].as_str()?, &recording["discovery"]);

    if is_at(&json!(format!("{address}/.well-known/openid-configuration"))) {
        Some(json!({"status": 200, "body": discovery}))
    } else if is_at(&discovery["jwks_uri"]) {
        Some(json!({"status": 200, "body": recording["keys"]}))
    } else if is_at(&discovery["userinfo_endpoint"]) {
        reply_for(credentials, "userinfo")
    } else if !is_at(&discovery["introspection_endpoint"]) {
        Some(json!({"status": 404}))
    } else if basic_credentials(credentials) == Some(format!("invoices:{SECRET}")) {
        let (_, token) =
            form_urlencoded::parse(form.as_bytes()).find(|(name, _)| name == "token")?;
        reply_for(&token, "introspection")
    } else {
        recording.get("wrong_secret").cloned()
    }
}

fn basic_credentials(encoded: &str) -> Option<String> {
    let pair = STANDARD.decode(encoded).ok()?;
    Some(form_urlencoded::parse(&pair).next()?.0.into_owned())
}

fn path_of(url: &Value) -> Option<String> {
    Some(Url::parse(url.as_str()?).ok()?.path().to_owned())
}

fn response(reply: &Value) -> Response {
    let status = StatusCode::from_u16(reply["status"].as_u64().unwrap() as u16).unwrap();
    let body = reply.get("body").map(Value::to_string).unwrap_or_default();
    let mut response = (status, [("content-type", "application/json")], body).into_response();
    if let Some(challenge) = reply["www_authenticate"].as_str() {
        response.headers_mut().insert("www-authenticate", challenge.parse().unwrap());
    }
    response
}
