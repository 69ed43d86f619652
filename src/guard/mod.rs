//! What a route asks of a valid token.

mod claim;
mod login;
mod parameters;
mod request;
mod scope;

use std::fmt::Debug;

use http::request::Parts;

pub use claim::RequireClaim;
pub use login::RequireLogin;
#[cfg(feature = "axum")]
pub(crate) use request::optional_token;
pub(crate) use request::{NoToken, required_token};
pub use scope::RequireScope;

use crate::base::rejection::Rejection;

pub(crate) trait Check: Debug + Send + Sync {
    fn check_request(&self, request: &mut Parts) -> Result<(), Rejection>;
}

macro_rules! checks_only_the_token {
    ($($Guard:ty),+) => {$(
        impl Check for $Guard {
            fn check_request(&self, request: &mut Parts) -> Result<(), Rejection> {
                self.check(required_token(&request.extensions)?)
            }
        }
    )+};
}

checks_only_the_token!(RequireClaim, RequireLogin, RequireScope);
