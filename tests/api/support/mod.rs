//! What every test shares: an issuer to script, a clock to move, and an API to call.

mod answer;
mod api;
mod clock;
mod idp;
mod jose;
mod log;
mod wire;

pub(crate) use std::time::Duration;

pub(crate) use scopegate::{ApiResource, Issuer, ResourceServer};
pub(crate) use serde_json::{Value, json};

pub(crate) use answer::Answer;
pub(crate) use answer::Outcome::{self, *};
pub(crate) use api::*;
pub(crate) use clock::NOW;
pub(crate) use idp::{Idp, SECRET};
pub(crate) use jose::*;
pub(crate) use log::Log;
pub(crate) use wire::{Call, Endpoint, Reply};

/// Longer than any wait in a passing test, however busy the machine.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

/// Waits for work that the server does in the background.
pub(crate) async fn eventually(what: &str, holds: impl AsyncFn() -> bool) {
    let poll = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::time::timeout(PATIENCE, poll).await.unwrap_or_else(|_| panic!("never true: {what}"));
}

/// `base` with the members of `changes` laid over it. A `null` removes its member.
pub(crate) fn overlay(mut base: Value, changes: &Value) -> Value {
    let members = base.as_object_mut().unwrap();
    for (name, value) in changes.as_object().unwrap() {
        match value {
            Value::Null => members.remove(name),
            _ => members.insert(name.clone(), value.clone()),
        };
    }
    base
}

#[track_caller]
pub(crate) fn assert_mentions(text: impl ToString, words: &[&str]) {
    let text = text.to_string();
    for word in words {
        assert!(text.contains(word), "{word:?} is missing from: {text}");
    }
}
