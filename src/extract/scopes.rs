use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use axum::extract::FromRequestParts;
use http::request::Parts;

use crate::base::rejection::Rejection;
use crate::guard::required_token;
use crate::resource::{ParameterizedScope, Requirement};
use crate::validate::AccessToken;

/// Extracts a token that holds the scopes `R`, or refuses with 403. It derefs to the token.
///
/// ```
/// use scopegate::{AnyOf, Require};
///
/// scopegate::scopes! { Scopes { Read = "invoice.read", Pay = "invoice.pay", Manage = "manage" } }
///
/// async fn list(_: Require<Read>) {}
/// async fn pay(token: Require<AnyOf<(Pay, Manage)>>) -> String {
///     format!("paid by {:?}", token.subject())
/// }
/// ```
///
/// A parameterized scope is asked for with [`Parameter`]:
///
/// ```compile_fail,E0277
/// scopegate::scopes! { Scopes { Transaction(u64) = "transaction" } }
///
/// async fn pay(_: scopegate::Require<Transaction>) {}
/// ```
pub struct Require<R: Requirement>(AccessToken, PhantomData<fn() -> R>);

/// Extracts the one parameter of the scope `P`. None, or one that does not parse, is a 403, and
/// several are a 400.
///
/// ```
/// use scopegate::Parameter;
///
/// scopegate::scopes! { Scopes { Transaction(u64) = "transaction" } }
///
/// async fn pay(Parameter(id): Parameter<Transaction>) -> String {
///     format!("paid transaction {id}")
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Parameter<P: ParameterizedScope>(pub P::Value);

/// Extracts the distinct parameters of the scope `P`, in the token's order. None, or one that
/// does not parse, is a 403.
#[derive(Clone, Debug)]
pub struct Parameters<P: ParameterizedScope>(pub Vec<P::Value>);

impl<R: Requirement, S: Sync> FromRequestParts<S> for Require<R> {
    type Rejection = Rejection;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Rejection> {
        let token = required_token(&request.extensions)?;
        token.require(&R::RULE)?;
        Ok(Self(token.clone(), PhantomData))
    }
}

impl<P: ParameterizedScope, S: Sync> FromRequestParts<S> for Parameter<P> {
    type Rejection = Rejection;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Rejection> {
        required_token(&request.extensions)?.parameter::<P>().map(Self)
    }
}

impl<P: ParameterizedScope, S: Sync> FromRequestParts<S> for Parameters<P> {
    type Rejection = Rejection;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Rejection> {
        required_token(&request.extensions)?.parameters::<P>().map(Self)
    }
}

impl<R: Requirement> Deref for Require<R> {
    type Target = AccessToken;

    fn deref(&self) -> &AccessToken {
        &self.0
    }
}

impl<R: Requirement> Clone for Require<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<R: Requirement> fmt::Debug for Require<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Require").field(&self.0).finish()
    }
}
