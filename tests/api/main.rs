//! The API side, through the public interface, against a scripted issuer on loopback.
#![cfg(feature = "axum")]

mod audience;
mod claims;
mod deployments;
mod discovery;
mod hidden_claims;
mod introspection;
mod issuers;
mod keys;
mod lifetime;
mod mistakes;
mod outage;
mod parameters;
mod properties;
mod providers;
mod ready;
mod replies;
mod requests;
mod scopes;
mod secrecy;
mod settings;
mod support;
mod tls;
mod tokens;
mod userinfo;
