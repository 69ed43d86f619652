use super::strings;

/// A named group of user claims, requested as a scope and served by userinfo.
#[derive(Clone, Debug)]
pub struct IdentityResource {
    pub(crate) name: String,
    pub(crate) user_claims: Vec<String>,
}

impl IdentityResource {
    /// Creates a resource. One named `profile`, `email`, `phone` or `address` replaces the standard
    /// one.
    pub fn new(name: impl Into<String>, user_claims: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { name: name.into(), user_claims: strings(user_claims) }
    }

    /// The resources of OpenID Connect Core, section 5.4.
    pub(crate) fn standard() -> [Self; 5] {
        let profile = "name family_name given_name middle_name nickname preferred_username \
                       profile picture website gender birthdate zoneinfo locale updated_at";
        [
            Self::new("openid", ["sub"]),
            Self::new("profile", profile.split(' ')),
            Self::new("email", ["email", "email_verified"]),
            Self::new("phone", ["phone_number", "phone_number_verified"]),
            Self::new("address", ["address"]),
        ]
    }
}
