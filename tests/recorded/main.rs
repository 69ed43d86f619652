//! What IdentityServer4 and OpenIddict really sent. `README.md` describes the recordings.
#![cfg(all(feature = "testing", feature = "axum"))]

#[cfg(feature = "cli")]
#[path = "../cli/explain.rs"]
mod explain;
#[cfg(feature = "cli")]
mod proposals;
mod recording;
mod replay;
mod token_service;
