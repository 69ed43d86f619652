use std::pin::pin;
use std::task::{Context, Poll, Waker};

use axum::extract::rejection::RawPathParamsRejection;
use axum::extract::{FromRequestParts, RawPathParams};
use http::request::Parts;

use crate::base::cause::GuardCause;
use crate::base::rejection::Rejection;
use crate::base::text::quoted;
use crate::guard::{Check, required_token};
use crate::layer::guard_layer;
use crate::resource::{ParameterizedScope, is_scope_token};
use crate::validate::AccessToken;

/// A longer segment is not repeated in the challenge, which proxies would refuse to carry.
const MAX_NAMED: usize = 1024;

/// A guard that ties a parameterized scope to a segment of the path: `/transactions/42` then needs
/// `transaction:42`. They compare as text, after percent-decoding.
///
/// ```
/// use axum::{Router, routing::get};
/// use scopegate::RequirePathParameter;
///
/// scopegate::scopes! { Scopes { Transaction(u64) = "transaction" } }
///
/// let guard = RequirePathParameter::new::<Transaction>("id");
/// let app: Router = Router::new().route("/transactions/{id}", get(async || "").route_layer(guard));
/// ```
#[derive(Clone, Debug)]
#[must_use = "a guard protects nothing until it is applied as a layer"]
pub struct RequirePathParameter {
    scope: String,
    segment: String,
}

impl RequirePathParameter {
    /// Ties the scope `P` to the route's `{segment}`.
    pub fn new<P: ParameterizedScope>(segment: impl Into<String>) -> Self {
        Self::named(P::NAME, segment)
    }

    /// The same, for a scope that was declared at run time.
    pub fn named(scope: impl Into<String>, segment: impl Into<String>) -> Self {
        Self { scope: scope.into(), segment: segment.into() }
    }

    fn check_value(&self, token: &AccessToken, value: &str) -> Result<(), Rejection> {
        if token.0.claims.grants.parameters(&self.scope).any(|granted| granted == value) {
            return Ok(());
        }
        // The challenge names the whole scope only if a token that held it would pass.
        let whole = format!("{}:{value}", self.scope);
        let grantable = value.len() <= MAX_NAMED
            && is_scope_token(&whole)
            && (token.0.api.catalog.parse(&whole))
                .is_ok_and(|scope| scope.name() == self.scope && scope.parameter() == Some(value));
        Err(token.lacks(if grantable { &whole } else { &self.scope }, &quoted(&whole)))
    }
}

impl Check for RequirePathParameter {
    fn check_request(&self, request: &mut Parts) -> Result<(), Rejection> {
        let segments = segments(request);
        let token = required_token(&request.extensions)?;
        token.check_declared(&self.scope)?;
        if let Some(Err(RawPathParamsRejection::InvalidUtf8InPathParam(_))) = segments {
            return Err(token.lacks(&self.scope, "a path that is UTF-8"));
        }
        // Nested routers can use one name twice, and a handler may read either.
        let all = segments.iter().flatten().flatten();
        let mut values = all.filter(|(name, _)| *name == self.segment).peekable();
        if values.peek().is_none() {
            return Err(token.refuse(GuardCause::Misconfigured(format!(
                "RequirePathParameter reads the path parameter {{{}}}, which this route lacks: \
                 name one of its own, and apply the guard with route_layer",
                self.segment
            ))));
        }
        values.try_for_each(|(_, value)| self.check_value(token, value))
    }
}

/// axum offers these only through an async extractor, which never waits.
fn segments(request: &mut Parts) -> Option<Result<RawPathParams, RawPathParamsRejection>> {
    let extraction = pin!(RawPathParams::from_request_parts(request, &()));
    match extraction.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(segments) => Some(segments),
        Poll::Pending => None,
    }
}

guard_layer!(RequirePathParameter);
