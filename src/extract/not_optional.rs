//! Compiler messages for `Option` around an extractor that checks a scope.
//!
//! It is unclear whether a token that lacks the scope should be refused or count as `None`, so
//! none of these is supported. Without an implementation, the compiler would only say that the
//! function is not a `Handler`. These implementations fail to build instead, and say what to write.

use axum::extract::OptionalFromRequestParts;
use http::request::Parts;

use super::{Parameter, Parameters, Require};
use crate::base::rejection::Rejection;
use crate::resource::{Requirement, TypedScope};

macro_rules! not_optional {
    ($($Extractor:ident<$Bound:ident>, $method:literal;)+) => {$(
        #[doc(hidden)]
        impl<T: $Bound, S: Sync> OptionalFromRequestParts<S> for $Extractor<T> {
            type Rejection = Rejection;

            async fn from_request_parts(_: &mut Parts, _: &S) -> Result<Option<Self>, Rejection> {
                const {
                    panic!(concat!(
                        "`Option<", stringify!($Extractor), "<_>>` is not an extractor. Take ",
                        "`Option<AccessToken>` and call `", $method, "` on it, or take `Result<",
                        stringify!($Extractor), "<_>, Rejection>`"
                    ))
                }
            }
        }
    )+};
}

not_optional! {
    Require<Requirement>, "has_scope";
    Parameter<TypedScope>, "parameter";
    Parameters<TypedScope>, "parameters";
}
