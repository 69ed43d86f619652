//! Guards, roles, scope templates and the application's own refusals, through the public API.
#![cfg(feature = "axum")]

#[allow(dead_code, unused_imports)]
#[path = "../api/support/mod.rs"]
mod support;

mod declarations;
mod template_properties;
