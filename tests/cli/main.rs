//! The `scopegate` command, run as a user runs it.
#![cfg(all(feature = "cli", feature = "axum"))]

mod issuer;
mod support;
