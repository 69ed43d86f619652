//! The API side, through the public interface, against a scripted issuer on loopback.
#![cfg(feature = "axum")]

mod adaptive_share;
mod audience;
mod claims;
mod claims_properties;
mod clock_jumps;
mod connections;
mod deployments;
mod discovery;
mod fairness;
mod hidden_claims;
mod introspection;
mod issuers;
mod keys;
mod lifetime;
mod mistaken_identity;
mod mistakes;
mod outage;
mod parameters;
mod properties;
mod providers;
mod random_json;
mod ready;
mod replies;
mod requests;
mod runtimes;
mod scopes;
mod secrecy;
mod settings;
mod strict_claims;
mod support;
mod system_roots;
mod tls;
mod tokens;
mod userinfo;
mod waiting;
