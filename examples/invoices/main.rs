//! A protected invoices API. Start with `scopes.rs` and `api.rs`.
//!
//! It takes `SCOPEGATE_*` settings, `PORT` and `RUST_LOG`. With no `SCOPEGATE_ISSUER` it starts a
//! token service of its own and shows each outcome.

mod api;
mod caller;
mod demo;
mod invoices;
mod scopes;
mod status;
mod tour;

use std::env;
use std::error::Error;
use std::io::{IsTerminal, stderr};

use scopegate::{ApiResource, Settings};
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let settings = Settings::from_env()?;
    log_to_stderr(if settings.issuer().is_some() { "info" } else { "error" });
    if settings.issuer().is_none() {
        return demo::run(listen().await?).await;
    }

    let invoices = ApiResource::new("invoices").scopes(scopes::InvoiceScopes::ALL);
    let server = settings.builder(invoices)?.build()?;
    Ok(axum::serve(listen().await?, api::router(&server)).await?)
}

async fn listen() -> Result<TcpListener, String> {
    let port = env::var("PORT").ok().filter(|port| !port.trim().is_empty());
    let address = format!("127.0.0.1:{}", port.as_deref().map_or("3000", str::trim));
    let listener = TcpListener::bind(&address).await;
    let listener =
        listener.map_err(|why| format!("cannot listen on {address}: {why}; set PORT"))?;
    tracing::info!("listening on {address}");
    Ok(listener)
}

fn log_to_stderr(usual_level: &str) {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| usual_level.into());
    let log = tracing_subscriber::fmt().with_env_filter(filter);
    log.with_writer(stderr).with_ansi(stderr().is_terminal()).init();
}
