//! The builder, an issuer's options and settings as data, and the checks that turn them into a
//! server. All of it runs once, at start-up, and each error names its setting.

mod assemble;
mod builder;
mod checks;
mod credentials;
mod http;
mod issuer;
mod location;
mod pem;
mod resource;
mod settings;
mod trust;

pub use builder::ResourceServerBuilder;
pub use issuer::Issuer;
#[cfg(feature = "axum")]
pub(crate) use resource::METADATA_PATH;
pub use settings::Settings;
