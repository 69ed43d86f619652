use super::{Algorithm, ApiScope, strings};
use crate::base::secret::Secret;

/// An API as it is registered at the authorization server: a name, scopes and an optional secret.
///
/// ```
/// use scopegate::ApiResource;
///
/// let api = ApiResource::new("invoices").scopes(["invoice.read", "invoice.pay"]).secret("s3cret");
/// ```
#[derive(Clone, Debug)]
pub struct ApiResource {
    pub(crate) name: String,
    pub(crate) display_name: Option<String>,
    pub(crate) scopes: Vec<ApiScope>,
    pub(crate) secret: Option<Secret>,
    pub(crate) algorithms: Option<Vec<Algorithm>>,
    pub(crate) user_claims: Vec<String>,
}

impl ApiResource {
    /// Creates an API with no scopes. The name is the expected `aud`, the realm of challenges, and
    /// the default client id for introspection.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            display_name: None,
            scopes: Vec::new(),
            secret: None,
            algorithms: None,
            user_claims: Vec::new(),
        }
    }

    /// Sets the display name, which is published in the resource metadata.
    #[must_use]
    pub fn describe(mut self, display_name: impl Into<String>) -> Self {
        self.display_name = Some(display_name.into());
        self
    }

    /// Adds scopes: the `ALL` of a [`scopes!`](crate::scopes) declaration, [`ApiScope`]s or names.
    #[must_use]
    pub fn scopes(mut self, scopes: impl IntoIterator<Item: Into<ApiScope>>) -> Self {
        self.scopes.extend(scopes.into_iter().map(Into::into));
        self
    }

    /// Sets the API's secret at its issuer, which turns on the introspection of opaque tokens.
    #[must_use]
    pub fn secret(mut self, secret: impl Into<String>) -> Self {
        self.secret = Some(Secret::new(secret));
        self
    }

    /// Restricts the algorithms that this API's tokens may be signed with. By default, all are
    /// accepted. It does not apply to DPoP proofs.
    #[must_use]
    pub fn algorithms(mut self, algorithms: impl IntoIterator<Item = Algorithm>) -> Self {
        self.algorithms = Some(algorithms.into_iter().collect());
        self
    }

    /// Adds user claims that a token service puts in every token for this API.
    #[must_use]
    pub fn user_claims(mut self, claims: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.user_claims.extend(strings(claims));
        self
    }
}
