use std::fmt;

use super::{Advice, Excerpt, Excerpts, Explain, Outcome};

/// The token is valid, but it is not enough for this route.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "axum"), allow(dead_code))]
pub(crate) enum GuardCause {
    /// `challenge` names the scopes that would pass, and `needed` says it for the log.
    MissingScope {
        challenge: String,
        needed: String,
        held: Excerpts,
    },
    MalformedParameter {
        scope: &'static str,
        value: Excerpt,
        expected: &'static str,
    },
    SeveralParameters {
        scope: &'static str,
    },
    ClaimMismatch {
        name: String,
        held: Excerpts,
        wanted: Excerpts,
        wants_all: bool,
    },
    OtherIssuer {
        name: String,
        believed: String,
        actual: Excerpt,
    },
    WeakLogin {
        problem: String,
        acr_values: Option<String>,
        max_age: Option<u64>,
    },
    /// The application's mistake, with its fix.
    Misconfigured(String),
}

impl fmt::Display for GuardCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MissingScope { needed, held, .. } => {
                write!(f, "the token has the scopes {held}, and the route needs {needed}")
            }
            Self::MalformedParameter { scope, value, expected } => {
                write!(f, "the parameter {value} of {scope} is not a valid {expected}")
            }
            Self::SeveralParameters { scope } => {
                write!(f, "the route takes one {scope}, and the token has several")
            }
            Self::ClaimMismatch { name, held, wanted, wants_all } => {
                let how_many: &str = if *wants_all { "all" } else { "one" };
                write!(f, "{name} is {held}, and the route needs {how_many} of {wanted}")
            }
            Self::OtherIssuer { name, believed, actual } => {
                write!(f, "{name} counts from {believed:?} only, and iss is {actual}")
            }
            Self::WeakLogin { problem, .. } | Self::Misconfigured(problem) => f.write_str(problem),
        }
    }
}

impl Explain for GuardCause {
    fn outcome(&self) -> Outcome<'_> {
        match self {
            Self::MissingScope { challenge, .. } => Outcome::Forbidden(Some(challenge)),
            Self::MalformedParameter { scope, .. } => Outcome::Forbidden(Some(scope)),
            Self::SeveralParameters { .. } => Outcome::InvalidRequest,
            Self::ClaimMismatch { .. } | Self::OtherIssuer { .. } => Outcome::Forbidden(None),
            Self::WeakLogin { acr_values, max_age, .. } => {
                Outcome::StepUp { acr_values: acr_values.as_deref(), max_age: *max_age }
            }
            Self::Misconfigured(_) => Outcome::Misconfigured,
        }
    }

    fn reason(&self) -> &'static str {
        match self {
            Self::MissingScope { .. } => "missing_scope",
            Self::MalformedParameter { .. } => "malformed_parameter",
            Self::SeveralParameters { .. } => "several_parameters",
            Self::ClaimMismatch { .. } | Self::OtherIssuer { .. } => "claim_mismatch",
            Self::WeakLogin { .. } => "weak_login",
            Self::Misconfigured(_) => "misconfigured",
        }
    }

    fn advice(&self) -> Option<Advice> {
        match self {
            Self::ClaimMismatch { name, held, .. } if held.is_empty() => {
                Advice::for_dotted_name(name)
            }
            _ => None,
        }
    }
}
