//! Guards, roles, scope templates and the application's own refusals, through the public API.
#![cfg(feature = "axum")]

#[allow(dead_code, unused_imports)]
#[path = "../api/support/mod.rs"]
mod support;

mod application;
mod closed_by_default;
mod closures;
mod combined;
mod declarations;
mod path;
mod roles;
mod template_properties;
mod tree_properties;
mod typed_values;
