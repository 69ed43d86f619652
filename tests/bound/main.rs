//! Bound tokens, step-up, resource metadata, signed introspection and replicas.
#![cfg(all(feature = "testing", feature = "axum"))]

mod certificate;
mod dpop;
mod dpop_state;
mod issuer;
mod metadata;
mod proof_reuse;
#[cfg(feature = "redis")]
mod redis;
#[cfg(feature = "redis")]
mod redis_faults;
#[cfg(feature = "redis")]
mod redis_topologies;
#[cfg(feature = "redis")]
mod redis_url;
#[cfg(feature = "redis")]
mod replicas;
#[cfg(feature = "redis")]
mod sealing;
mod signed_introspection;
mod signer;
mod step_up;
mod support;
