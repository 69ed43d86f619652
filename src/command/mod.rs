//! What the `scopegate` command needs from the library. It is not part of the public API, and may
//! change in any release.

pub use crate::explain::{
    Caller, Check, ExplainError, Format, MAX_INPUT, Options, ProposedSetting, Report, Status,
    Verdict, explain,
};
pub use crate::testing::overview::{ApiOverview, ClientOverview, Overview};
use crate::token::Provider;

/// Every provider, with its name in settings.
pub fn providers() -> impl Iterator<Item = (&'static str, Provider)> {
    Provider::names()
}
