//! Tests against real servers and clients. They are ignored, except under `tests/interop/run`,
//! which installs and starts what they need.

#![cfg(all(unix, feature = "testing", feature = "axum", feature = "redis"))]

mod clients;
mod glewlwyd;
mod oidc_provider;
mod redis_failover;
mod redis_faults;
mod replicas;
mod support;
