use crate::base::cause::GuardCause;
use crate::base::rejection::Rejection;
use crate::token::{Json, same_issuer};
use crate::validate::AccessToken;

/// A guard on a claim. A refusal is a 403.
///
/// The claim may be one value or many. Values compare as text, so `3` and `"3"` agree. A name
/// that starts with `/` is a JSON pointer.
///
/// ```
/// use scopegate::RequireClaim;
///
/// let staff = RequireClaim::any("role", ["clerk", "auditor"]);
/// let senior = RequireClaim::any("user_level", [3, 4]);
/// let keycloak = RequireClaim::all("/realm_access/roles", ["billing"]);
/// ```
#[derive(Clone, Debug)]
#[must_use = "a guard protects nothing until it is applied as a layer"]
pub struct RequireClaim {
    claim: Claim,
    values: Vec<String>,
    wants_all: bool,
    issuer: Option<String>,
}

#[derive(Clone, Debug)]
enum Claim {
    Named(String),
    Subject,
    Client,
}

impl RequireClaim {
    /// Wants the claim `name` to hold at least one of `values`.
    pub fn any(name: impl Into<String>, values: impl IntoIterator<Item: ToString>) -> Self {
        Self::new(Claim::Named(name.into()), values)
    }

    /// Wants the claim `name` to hold every one of `values`.
    pub fn all(name: impl Into<String>, values: impl IntoIterator<Item: ToString>) -> Self {
        Self { wants_all: true, ..Self::any(name, values) }
    }

    /// Lets in these users only. An id means nothing at another issuer, so they are the first
    /// issuer's unless [`issued_by`](Self::issued_by) says otherwise.
    pub fn subjects(subjects: impl IntoIterator<Item: ToString>) -> Self {
        Self::new(Claim::Subject, subjects)
    }

    /// Lets in these clients only. Like [`subjects`](Self::subjects), they are the first issuer's.
    pub fn clients(ids: impl IntoIterator<Item: ToString>) -> Self {
        Self::new(Claim::Client, ids)
    }

    /// Believes the claim from this issuer alone.
    pub fn issued_by(mut self, issuer: impl Into<String>) -> Self {
        self.issuer = Some(issuer.into());
        self
    }

    /// The same check with no request, for a token from [`validate`](crate::ResourceServer::validate).
    pub fn check(&self, token: &AccessToken) -> Result<(), Rejection> {
        if self.values.is_empty() {
            let mistake = format!("the guard on {:?} lists no values: name one", self.name());
            return Err(token.refuse(GuardCause::Misconfigured(mistake)));
        }
        self.check_issuer(token)?;
        let (claim, id): (Option<Json<'_>>, Option<&str>) = match &self.claim {
            Claim::Named(name) => (token.claim_value(name), None),
            Claim::Subject => (None, token.subject()),
            Claim::Client => (None, token.client_id()),
        };
        let holds = |value: &String| {
            id == Some(value) || claim.is_some_and(|claim| claim.contains_text(value))
        };
        let mut values = self.values.iter();
        let passes: bool = if self.wants_all { values.all(holds) } else { values.any(holds) };
        if passes {
            return Ok(());
        }
        Err(token.refuse(GuardCause::ClaimMismatch {
            name: self.name().to_owned(),
            held: claim.into_iter().flat_map(Json::texts).chain(id.map(Into::into)).collect(),
            wanted: self.values.iter().collect(),
            wants_all: self.wants_all,
        }))
    }

    fn check_issuer(&self, token: &AccessToken) -> Result<(), Rejection> {
        let believed: &String = match (&self.issuer, &self.claim) {
            (Some(issuer), _) => issuer,
            (None, Claim::Named(_)) => return Ok(()),
            (None, Claim::Subject | Claim::Client) => &token.0.api.first_issuer,
        };
        if same_issuer(believed, token.issuer()) {
            return Ok(());
        }
        let (name, believed) = (self.name().to_owned(), believed.clone());
        Err(token.refuse(GuardCause::OtherIssuer { name, believed, actual: token.issuer().into() }))
    }

    fn name(&self) -> &str {
        match &self.claim {
            Claim::Named(name) => name,
            Claim::Subject => "sub",
            Claim::Client => "client_id",
        }
    }

    fn new(claim: Claim, values: impl IntoIterator<Item: ToString>) -> Self {
        let values = values.into_iter().map(|value| value.to_string()).collect();
        Self { claim, values, wants_all: false, issuer: None }
    }
}
