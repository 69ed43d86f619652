//! Protects tower and axum APIs with OAuth 2.0 access tokens.
//!
//! The layer validates JWTs or introspects opaque tokens, caches the results, checks the audience,
//! and gives handlers scopes and their parameters.
//!
//! ```
//! # #[cfg(feature = "axum")] {
//! use axum::Router;
//! use axum::routing::{get, post};
//! use scopegate::{ApiResource, Parameter, Require, ResourceServer};
//!
//! scopegate::scopes! {
//!     pub InvoiceScopes {
//!         /// Reads your invoices.
//!         InvoiceRead = "invoice.read",
//!         Manage = "manage" implies [InvoiceRead],
//!         Transaction(u64) = "transaction", // granted as transaction:42
//!     }
//! }
//!
//! async fn list(token: Require<InvoiceRead>) -> String {
//!     format!("the invoices of {:?}", token.subject())
//! }
//!
//! async fn pay(Parameter(id): Parameter<Transaction>) -> String {
//!     format!("paid transaction {id}")
//! }
//!
//! let api = ApiResource::new("invoices").scopes(InvoiceScopes::ALL);
//! let server = ResourceServer::builder("https://login.example.com", api).build()?;
//! let app: Router = Router::new()
//!     .route("/invoices", get(list))
//!     .route("/payments", post(pay))
//!     .route_layer(server.layer());
//! # }
//! # Ok::<(), scopegate::Error>(())
//! ```
//!
//! # Good to know
//!
//! - Scopes authorize the client. Whether this user may touch this row is for the application to
//!   decide, and a user is the pair of issuer and subject.
//! - Routes that are added after `route_layer` are open.
//! - A stream is checked when it opens; see [`AccessToken::expires_in`].
//! - A revoked JWT works until it expires, unless [`Introspect::Always`] is set.
//! - Calls to the issuer need a tokio runtime with I/O and time enabled.
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `axum` (default) | extractors, and the guard on a path segment |
//! | `testing` | a token service for your tests |
//! | `cli` | the `scopegate` command |
//! | `redis` | results and used proofs shared between replicas |
//! | `metrics` | counters and latencies, through the `metrics` crate |
#![forbid(unsafe_code)]

mod base;
mod binding;
mod cache;
mod client;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod config;
#[cfg(feature = "axum")]
mod extract;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod guard;
mod layer;
#[cfg(all(doctest, feature = "axum", feature = "testing", feature = "redis"))]
mod manual;
mod resource;
#[cfg(feature = "testing")]
pub mod testing;
mod token;
mod validate;

pub use base::error::Error;
pub use base::rejection::Rejection;
pub use binding::{ClientCertificate, Dpop};
pub use client::ClientAuth;
pub use config::{Issuer, ResourceServerBuilder, Settings};
#[cfg(feature = "axum")]
pub use extract::{BearerToken, Claims, Parameter, Parameters, Require, UserInfo};
#[cfg(feature = "axum")]
pub use guard::RequirePathParameter;
pub use guard::{Guard, RequireClaim, RequireLogin, RequireRole, RequireScope};
pub use layer::AuthLayer;
/// The HTTP client that [`ResourceServerBuilder::http_client`] adjusts.
pub use reqwest;
#[doc(hidden)]
pub use resource::macro_support as __private;
pub use resource::{
    Algorithm, AllOf, AnyOf, ApiResource, ApiScope, DefaultScopeParser, IntoScopes,
    ParameterizedScope, ParsedScope, Requirement, Scope, ScopeParser, ScopeReading, TypedScope,
};
pub use token::{Audience, Provider};
pub use validate::{AccessToken, Introspect, ResourceServer};

pub mod service {
    //! The tower services that the layers make, for code that has to name them.

    pub use crate::layer::{Guarded, Metadata, Protected, ResponseBody, ResponseFuture};
}
