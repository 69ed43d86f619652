use crate::base::cause::GuardCause;
use crate::base::rejection::Rejection;
use crate::resource::{IntoScopes, List, Rule};
use crate::validate::AccessToken;

/// A guard on scopes, given as names or as markers from [`scopes!`](crate::scopes). A refusal is
/// a 403 that names the first set of scopes that would do.
///
/// ```
/// use scopegate::RequireScope;
///
/// let delete = RequireScope::all(["invoice.pay", "manage"]).or(RequireScope::all("admin"));
/// ```
#[derive(Clone, Debug)]
#[must_use = "a guard protects nothing until it is applied as a layer"]
pub struct RequireScope(Rule);

impl RequireScope {
    /// Wants every one of `scopes`.
    pub fn all(scopes: impl IntoScopes) -> Self {
        Self(Rule::All(List::Owned(scopes.into_rules())))
    }

    /// Wants at least one of `scopes`.
    pub fn any(scopes: impl IntoScopes) -> Self {
        Self(Rule::Any(List::Owned(scopes.into_rules())))
    }

    /// Is content with `other` too.
    pub fn or(self, other: Self) -> Self {
        Self(Rule::Any(List::Owned(vec![self.0, other.0])))
    }

    /// The same check with no request, for a token from [`validate`](crate::ResourceServer::validate).
    pub fn check(&self, token: &AccessToken) -> Result<(), Rejection> {
        token.require(&self.0)
    }
}

impl AccessToken {
    pub(crate) fn require(&self, rule: &Rule) -> Result<(), Rejection> {
        let sound = rule.check(&self.0.api.catalog);
        sound.map_err(|mistake| self.refuse(GuardCause::Misconfigured(mistake)))?;
        if rule.is_met(&|scope| self.has_scope(scope)) {
            return Ok(());
        }
        let wanted: String = rule.first_set();
        Err(self.lacks(&wanted, &wanted))
    }

    /// A 403 whose challenge names `scopes`.
    pub(crate) fn lacks(&self, scopes: &str, needed: &str) -> Rejection {
        let (challenge, needed) = (scopes.to_owned(), needed.to_owned());
        self.refuse(GuardCause::MissingScope { challenge, needed, held: self.scopes().collect() })
    }
}
