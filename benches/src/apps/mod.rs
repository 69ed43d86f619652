//! One route, protected in each of the ways that are compared.

pub mod limes;
pub mod scopegate;
pub mod uncached;

use std::hint::black_box;
use std::sync::Arc;

use axum::middleware::AddExtension;
use axum::routing::get;
use axum::{Extension, Router};
use tower::Layer;

pub const PATH: &str = "/invoices";

pub fn bare() -> Router {
    Router::new().route(PATH, get(async || reply(()))).with_state(())
}

/// What any layer must do: put an `Arc` in the request, for an extractor to take out.
pub fn floor() -> Router {
    floor_route().route_layer(floor_layer()).with_state(())
}

pub fn floor_around_router() -> AddExtension<Router, Arc<u64>> {
    floor_layer().layer(floor_route().with_state(()))
}

fn floor_layer() -> Extension<Arc<u64>> {
    Extension(Arc::new(818_727))
}

fn floor_route() -> Router {
    Router::new().route(PATH, get(async |Extension(user): Extension<Arc<u64>>| reply(*user)))
}

/// Every handler's reply, once it has read what its work asks for.
fn reply<T>(claims: T) -> &'static str {
    black_box(claims);
    "[]"
}
