//! The `scopegate` command, run as a user runs it.
#![cfg(all(feature = "cli", feature = "axum"))]

mod checks;
mod explain;
mod input;
mod issuer;
mod proposals;
mod support;
