//! Makes each guard a tower layer.

use std::task::{Context, Poll};

use http::{Request, Response};
use tower_layer::Layer;
use tower_service::Service;

use super::{ResponseBody, ResponseFuture};
use crate::guard::{Guard, RequireClaim, RequireLogin, RequireRole, RequireScope};

/// A service behind a guard.
#[derive(Clone, Debug)]
pub struct Guarded<S> {
    inner: S,
    guard: Guard,
    /// Set if the guard is async, whose future has to own a service. Keeping `S::clone` here
    /// spares the other guards a `Clone` bound.
    clone: Option<fn(&S) -> S>,
}

impl<S: Clone> Layer<S> for Guard {
    type Service = Guarded<S>;

    fn layer(&self, inner: S) -> Guarded<S> {
        Guarded { inner, guard: self.clone(), clone: self.is_async().then_some(S::clone) }
    }
}

macro_rules! built_in_layers {
    ($($BuiltIn:ty),+) => {$(
        impl<S> Layer<S> for $BuiltIn {
            type Service = Guarded<S>;

            fn layer(&self, inner: S) -> Guarded<S> {
                Guarded { inner, guard: self.clone().into(), clone: None }
            }
        }
    )+};
}

built_in_layers!(RequireClaim, RequireLogin, RequireRole, RequireScope);
#[cfg(feature = "axum")]
built_in_layers!(crate::guard::RequirePathParameter);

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
        if let Some(clone) = self.clone {
            let guard: Guard = self.guard.clone();
            let check = Box::pin(async move {
                let result = guard.check_request_async(&mut parts).await;
                (parts, result.map(|()| None))
            });
            return ResponseFuture::checking(check, &mut self.inner, clone, body);
        }
        match self.guard.check_request(&mut parts) {
            Ok(()) => ResponseFuture::running(&mut self.inner, parts, body, None, None),
            Err(refusal) => ResponseFuture::refused(refusal, &parts),
        }
    }
}
