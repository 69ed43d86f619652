//! The named segments of the route that axum has matched.

use std::pin::pin;
use std::task::{self, Poll, Waker};

use axum::extract::rejection::RawPathParamsRejection;
use axum::extract::{FromRequestParts, RawPathParams};
use http::request::Parts;

use super::check::{Context, Failure};
use crate::base::cause::{GuardCause, GuardMistake};

pub(super) enum PathSegments {
    Decoded(RawPathParams),
    NotUtf8,
    /// The request has not been through a router.
    Missing,
    NoRequest,
}

impl PathSegments {
    /// axum offers the segments only through an async extractor, which never waits.
    pub(super) fn of(request: &mut Parts) -> Self {
        let extraction = pin!(RawPathParams::from_request_parts(request, &()));
        match extraction.poll(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(Ok(segments)) => Self::Decoded(segments),
            Poll::Ready(Err(RawPathParamsRejection::InvalidUtf8InPathParam(_))) => Self::NotUtf8,
            _ => Self::Missing,
        }
    }

    /// Every value of `{name}`. Nested routers can use a name twice and a handler may read either
    /// value, so a guard must check them all.
    pub(super) fn values<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + Clone {
        let segments: Option<&RawPathParams> = match self {
            Self::Decoded(segments) => Some(segments),
            _ => None,
        };
        // By index, because axum's iterator is not `Clone`.
        let all = (0..).map_while(move |index| segments?.iter().nth(index));
        all.filter(move |(found, _)| *found == name).map(|(_, value)| value)
    }
}

impl Context<'_> {
    /// Fails unless `{name}` has a value. `not_utf8` gives the cause for a path that cannot be read.
    pub(super) fn check_segment(
        &self,
        name: &str,
        not_utf8: impl FnOnce() -> GuardCause,
    ) -> Result<(), Failure> {
        match self.path {
            PathSegments::NoRequest => Err(self.misconfigured(GuardMistake::NeedsRequest)),
            PathSegments::NotUtf8 => Err(self.unmet(not_utf8)),
            path if path.values(name).next().is_some() => Ok(()),
            _ => Err(self.misconfigured(GuardMistake::UnknownSegment(name.to_owned()))),
        }
    }
}
