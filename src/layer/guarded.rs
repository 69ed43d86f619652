//! Makes each guard a tower layer.

use std::sync::Arc;
use std::task::{Context, Poll};

use http::{Request, Response};
use tower_service::Service;

use super::{ResponseBody, ResponseFuture};
use crate::guard::{Check, RequireClaim, RequireLogin, RequireScope};

/// A service behind a guard.
#[derive(Clone, Debug)]
pub struct Guarded<S> {
    pub(crate) inner: S,
    pub(crate) guard: Arc<dyn Check>,
}

macro_rules! guard_layer {
    ($($Guard:ty),+) => {$(
        impl<S> tower_layer::Layer<S> for $Guard {
            type Service = $crate::layer::Guarded<S>;

            fn layer(&self, inner: S) -> Self::Service {
                $crate::layer::Guarded { inner, guard: std::sync::Arc::new(self.clone()) }
            }
        }
    )+};
}
#[cfg(feature = "axum")]
pub(crate) use guard_layer;

guard_layer!(RequireClaim, RequireLogin, RequireScope);

impl<S, In, Out> Service<Request<In>> for Guarded<S>
where
    S: Service<Request<In>, Response = Response<Out>>,
{
    type Response = Response<ResponseBody<Out>>;
    type Error = S::Error;
    type Future = ResponseFuture<S, In>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (mut parts, body) = request.into_parts();
        match self.guard.check_request(&mut parts) {
            Ok(()) => ResponseFuture::running(&mut self.inner, parts, body, None),
            Err(refusal) => ResponseFuture::refused(refusal, &parts),
        }
    }
}
