//! What IdentityServer4 and OpenIddict really sent. `README.md` describes the recordings.
#![cfg(all(feature = "testing", feature = "axum"))]

mod recording;
mod replay;
mod token_service;
