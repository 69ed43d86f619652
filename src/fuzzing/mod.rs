//! Entry points for the targets in `fuzz/`. Each gives bytes to one parser, and holds whatever it
//! accepts against a second, plainer reading of the same bytes.

mod binding;
mod claim_rules;
mod credentials;
mod discovery;
mod json;
mod key_set;
mod scopes;
mod settings;
mod signer;
mod tokens;

pub use binding::{certificate, dpop_proof};
pub use credentials::credentials;
pub use discovery::discovery;
pub use json::claims;
pub use key_set::key_set;
pub use scopes::{scope_templates, scopes};
pub use settings::settings;
pub use tokens::{introspection_reply, jwt};

use crate::base::clock::Seconds;

const ISSUER: &str = "https://login.example";
const API: &str = "invoices";
const NOW: Seconds = 1000.0;
const SKEW: Seconds = 30.0;
