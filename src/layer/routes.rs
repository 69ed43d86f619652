//! The routes on which a layer does not require a token.

use http::request::Parts;

/// What a layer asks of a request.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Access {
    #[default]
    Protected,
    Optional,
    Public,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Routes {
    pub(super) default: Access,
    listed: Vec<(String, Access)>,
}

impl Routes {
    pub(super) fn add(&mut self, routes: impl IntoIterator<Item: AsRef<str>>, access: Access) {
        for route in routes {
            let route: &str = route.as_ref();
            if !route.starts_with('/') {
                tracing::warn!(
                    target: "scopegate", ?route,
                    "this route stays protected: write it as in the router, starting with \"/\""
                );
            }
            self.listed.push((route.to_owned(), access));
        }
    }

    /// A route that is in both lists is optional, which is the stricter of the two.
    pub(super) fn access(&self, request: &Parts) -> Access {
        if self.listed.is_empty() {
            return self.default;
        }
        let Some(route) = route_of(request) else { return self.default };
        let is_listed = |wanted: Access| {
            self.listed.iter().any(|(listed, access)| *access == wanted && listed == route)
        };
        [Access::Optional, Access::Public]
            .into_iter()
            .find(|access| is_listed(*access))
            .unwrap_or(self.default)
    }
}

/// Inside an axum router, the route that matched. Elsewhere, the exact path.
fn route_of(request: &Parts) -> Option<&str> {
    #[cfg(feature = "axum")]
    {
        use axum::extract::{MatchedPath, OriginalUri};

        if let Some(matched) = request.extensions.get::<MatchedPath>() {
            return Some(matched.as_str());
        }
        // A router has seen the request, and has found no route for it.
        if request.extensions.get::<OriginalUri>().is_some() {
            return None;
        }
    }
    Some(request.uri.path())
}
