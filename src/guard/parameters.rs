//! The values of a token's parameterized scopes.

use crate::base::cause::GuardCause;
use crate::base::rejection::Rejection;
use crate::resource::{Grants, ParameterizedScope};
use crate::token::Origin;
use crate::validate::AccessToken;

impl AccessToken {
    /// The one parameter of the scope `S`. None, or one that does not parse, is a 403, and
    /// several are a 400.
    pub fn parameter<S: ParameterizedScope>(&self) -> Result<S::Value, Rejection> {
        let first: &str = self.first_parameter::<S>()?;
        if self.0.claims.grants.parameters(S::NAME).any(|other| other != first) {
            return Err(self.refuse(GuardCause::SeveralParameters { scope: S::NAME }));
        }
        self.parse::<S>(first)
    }

    /// The distinct parameters of the scope `S`, in the token's order. None, or one that does not
    /// parse, is a 403.
    pub fn parameters<S: ParameterizedScope>(&self) -> Result<Vec<S::Value>, Rejection> {
        self.first_parameter::<S>()?;
        let grants: &Grants = &self.0.claims.grants;
        grants.distinct_parameters(S::NAME).map(|text| self.parse::<S>(text)).collect()
    }

    fn first_parameter<S: ParameterizedScope>(&self) -> Result<&str, Rejection> {
        self.check_declared(S::NAME)?;
        self.0.claims.grants.parameters(S::NAME).next().ok_or_else(|| {
            let is_introspected: bool = self.0.claims.origin != Origin::Jwt;
            let hint: &str = if is_introspected { "; introspection may drop it" } else { "" };
            self.lacks(S::NAME, &format!("{} with a parameter{hint}", S::NAME))
        })
    }

    fn parse<S: ParameterizedScope>(&self, text: &str) -> Result<S::Value, Rejection> {
        text.parse().map_err(|_| {
            let expected: &str = std::any::type_name::<S::Value>();
            self.refuse(GuardCause::MalformedParameter {
                scope: S::NAME,
                value: text.into(),
                expected,
            })
        })
    }

    pub(crate) fn check_declared(&self, parameterized: &str) -> Result<(), Rejection> {
        let declared = self.0.api.catalog.check_marker(parameterized, true);
        declared.map_err(|mistake| self.refuse(GuardCause::Misconfigured(mistake)))
    }
}
