//! The settings for particular providers and deployments, set by name as an operator sets them.
//! Token shapes follow each server's source or documentation; the values are invented.

mod advice;
mod certificate_header;
mod claim_rules;
mod client_auth;
mod discovery;
mod first_steps;
mod gateways;
mod hook;
mod merge;
mod metadata;
mod mounted_files;
mod private_ca;
mod reasons;
mod roles;
mod userinfo;

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use aws_lc_rs::digest::{SHA256, digest};
use axum::routing::get;
use scopegate::{AccessToken, Error, ResourceServerBuilder, Settings};

use crate::support::*;

type Pairs<'a> = &'a [(&'a str, &'a str)];

const WITH_SECRET: (&str, &str) = ("api_secret", SECRET);
/// Only ever compared, never called.
const PUBLIC_URL: (&str, &str) = ("public_url", "https://api.example");
const METADATA: &str = "/.well-known/oauth-protected-resource";

fn variables(pairs: Pairs<'_>) -> Result<Settings, Error> {
    let name = |name: &str| format!("SCOPEGATE_{}", name.to_uppercase());
    Settings::from_vars(pairs.iter().map(|(setting, value)| (name(setting), value)))
}

fn try_builder(idp: &Idp, pairs: Pairs<'_>) -> Result<ResourceServerBuilder, Error> {
    let settings = variables(&[("issuer", &idp.url)])?.merge(variables(pairs)?);
    let builder = settings.builder(invoices())?;
    Ok(builder.clock(idp.clock.reader()).timeout(PATIENCE).key_cooldown(Duration::ZERO))
}

fn builder(idp: &Idp, pairs: Pairs<'_>) -> ResourceServerBuilder {
    try_builder(idp, pairs).unwrap()
}

/// Why the API does not start with these settings.
fn start_up_error(idp: &Idp, pairs: Pairs<'_>) -> String {
    try_builder(idp, pairs).and_then(ResourceServerBuilder::build).unwrap_err().to_string()
}

/// The usual routes, the metadata, and routes that show a token's roles and claims.
fn serve(builder: ResourceServerBuilder) -> Api {
    let roles = async |token: AccessToken| json!(Vec::from_iter(token.roles())).to_string();
    let claims = async |token: AccessToken| token.claims::<Value>().unwrap().to_string();
    let Api { server, router } =
        Api::new(builder).route("/roles", get(roles)).route("/claims", get(claims));
    Api { router: router.merge(server.metadata()), server }
}

fn configured(idp: &Idp, pairs: Pairs<'_>) -> Api {
    serve(builder(idp, pairs))
}

async fn deploy(pairs: Pairs<'_>) -> (Idp, Api) {
    let idp = Idp::start().await;
    let api = configured(&idp, pairs);
    (idp, api)
}

/// A JWT with `typ: JWT`, that has `iss`, the times and `claims`.
fn foreign(idp: &Idp, claims: Value) -> String {
    let blank = json!({"aud": null, "scope": null, "client_id": null, "sub": null, "jti": null});
    Key::first().sign(json!({"typ": "JWT"}), &overlay(idp.claims(blank), &claims))
}

/// Each token, the second time too, is refused for the reason beside it or is `accepted`.
async fn expect_reasons(api: &Api, cases: impl IntoIterator<Item = (&str, String)>) {
    for (row, (reason, token)) in cases.into_iter().enumerate() {
        for _ in 0..2 {
            let answer = api.whoami(&token).await;
            assert_eq!(answer.reason(), reason, "row {row}: {:?}", answer.refusal);
        }
    }
}

fn hash(bytes: impl AsRef<[u8]>) -> String {
    encode(digest(&SHA256, bytes.as_ref()))
}

/// A client with a DPoP key.
struct Holder(Key);

impl Holder {
    fn new(name: &str) -> Self {
        Self(Key::new(name, "ES256"))
    }

    fn thumbprint(&self) -> String {
        let jwk = self.0.jwk();
        hash(format!(r#"{{"crv":"P-256","kty":"EC","x":{},"y":{}}}"#, jwk["x"], jwk["y"]))
    }

    fn proof(&self, token: &str, path: &str) -> String {
        let url = format!("{}{path}", PUBLIC_URL.1);
        let claims =
            json!({"htm": "GET", "htu": url, "iat": NOW, "jti": unique(), "ath": hash(token)});
        self.0.sign(json!({"typ": "dpop+jwt", "kid": null, "jwk": self.0.jwk()}), &claims)
    }

    async fn get(&self, api: &Api, path: &str, token: &str) -> Answer {
        send_proof(api, path, token, &self.proof(token, path)).await
    }
}

async fn send_proof(api: &Api, path: &str, token: &str, proof: &str) -> Answer {
    api.get_with(path, &[("authorization", &format!("DPoP {token}")), ("dpop", proof)]).await
}

/// The path of a file that is removed when this is dropped.
struct Mounted(String);

impl Mounted {
    fn new(content: impl AsRef<[u8]>) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("mounted-{}", unique()));
        std::fs::write(&path, content).unwrap();
        Self(path.to_str().unwrap().to_owned())
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        std::fs::remove_file(&self.0).unwrap();
    }
}

fn unique() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    format!("{}-{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed))
}
