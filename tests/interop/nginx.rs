//! The example behind a real nginx, with the configuration and settings of `docs/proxies.md`.

use reqwest::{Client, RequestBuilder};
use serde_json::json;

use crate::support::{
    Answer, Authority, DpopClient, Example, Identity, Nginx, PROXIES_PAGE, RealIssuer, Recipe,
    code_block, free_port,
};

const CERTIFICATE_LINE: &str = "proxy_set_header Client-Cert $ssl_client_escaped_cert;";
const ENCODED_PATH: &str = "/billing/invoices/a%40b%2Bc%3Dd%2Ce/pay";

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_bound_token_needs_its_certificate_in_the_handshake() {
    let site = Site::start(documented()).await;
    // The token vouches for the certificate, so nginx need not know its authority.
    let [own, other] = ["own", "other"].map(|name| Authority::new("clients").issue(name));
    let token = bound_token(&own).await;
    let call = |identity| Answer::to(site.invoices(identity).bearer_auth(&token));
    call(Some(&own)).await.admitted();
    call(Some(&other)).await.refused(401, "invalid_token");
    call(None).await.refused(401, "invalid_token");

    let unbound = RealIssuer::oidc_provider("rs256").token("invoice.read").await;
    Answer::to(site.invoices(None).bearer_auth(unbound)).await.admitted();
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_forged_certificate_header_never_reaches_the_api() {
    let site = Site::start(documented()).await;
    let [own, other] = ["own", "other"].map(|name| site.authority.issue(name));
    let token = bound_token(&own).await;
    for identity in [None, Some(&other)] {
        for name in ["client-cert", "client_cert"] {
            let request = site.invoices(identity).bearer_auth(&token).header(name, &own.header);
            Answer::to(request).await.refused(401, "invalid_token");
        }
    }
}

/// Pins the warning in docs/proxies.md, and shows that the forgery above would work.
#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn the_header_can_be_forged_when_only_the_server_block_sets_it() {
    let block = replace(documented(), CERTIFICATE_LINE, "");
    let block = replace(&block, "server {", &format!("server {{ {CERTIFICATE_LINE}"));
    let site = Site::start(&block).await;
    let own = site.authority.issue("own");
    let request = site.invoices(None).bearer_auth(bound_token(&own).await);
    Answer::to(request.header("client-cert", &own.header)).await.admitted();
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn a_dpop_request_to_an_encoded_path_is_let_in() {
    let site = Site::start(documented()).await;
    assert_eq!(site.pay_with_dpop(ENCODED_PATH).await.admitted(), json!({"paid": "a@b+c=d,e"}));
}

/// Pins the warning in docs/proxies.md.
#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn dpop_fails_when_nginx_strips_the_prefix_itself() {
    let site = Site::start(&replace(documented(), "invoices$unprefixed_uri;", "invoices/;")).await;
    site.pay_with_dpop("/billing/invoices/7/pay").await.admitted();
    site.pay_with_dpop(ENCODED_PATH).await.refused(401, "invalid_dpop_proof");
}

#[tokio::test]
#[ignore = "needs tests/interop/run"]
async fn the_challenge_leads_to_the_metadata() {
    let site = Site::start(documented()).await;
    let metadata = format!("{}/.well-known/oauth-protected-resource/billing", site.origin);
    let refusal = Answer::to(site.invoices(None)).await;
    assert!(
        refusal.challenge.contains(&format!("resource_metadata=\"{metadata}\"")),
        "{refusal:?}"
    );
    let document = Answer::to(site.client(None).get(metadata)).await.admitted();
    assert_eq!(document["resource"], format!("{}/billing", site.origin));
}

fn documented() -> &'static str {
    code_block(PROXIES_PAGE, &["nginx"], "nginx")
}

#[track_caller]
fn replace(block: &str, from: &str, to: &str) -> String {
    assert!(block.contains(from), "the block has no {from:?}");
    block.replace(from, to)
}

async fn bound_token(identity: &Identity) -> String {
    let issuer = RealIssuer::oidc_provider("rs256-mtls");
    let request = issuer.token_request(&[("scope", "invoice.read")]);
    RealIssuer::access_token(request.header("client-cert", &identity.header)).await
}

struct Site {
    origin: String,
    authority: Authority,
    _servers: (Nginx, Example),
}

impl Site {
    /// Changes only the addresses in `block` and in the page's settings.
    async fn start(block: &str) -> Self {
        let address = format!("127.0.0.1:{}", free_port());
        let origin = format!("https://{address}");
        let settings = code_block(PROXIES_PAGE, &["nginx"], "toml");
        let recipe = Recipe::parse(&replace(settings, "https://example.com", &origin));
        let api = recipe.with("issuer", &RealIssuer::oidc_provider("rs256").url).start().await;

        let block = replace(block, "listen 443", &format!("listen {address}"));
        let block =
            replace(&block, "127.0.0.1:3000;", &format!("{};", &api.url["http://".len()..]));
        let authority = Authority::new("site");
        let nginx = Nginx::start(&block, &authority).await;
        Self { origin, authority, _servers: (nginx, api) }
    }

    fn client(&self, identity: Option<&Identity>) -> Client {
        self.authority.https(identity)
    }

    fn invoices(&self, identity: Option<&Identity>) -> RequestBuilder {
        self.client(identity).get(format!("{}/billing/invoices", self.origin))
    }

    async fn pay_with_dpop(&self, path: &str) -> Answer {
        let holder = DpopClient::new();
        let token = holder.token(&RealIssuer::oidc_provider("es256"), "invoice.pay").await;
        let url = format!("{}{path}", self.origin);
        let request = self.client(None).post(format!("{url}?notify=no"));
        let request = request.header("authorization", format!("DPoP {token}"));
        Answer::to(request.header("dpop", holder.proof("POST", &url, &token))).await
    }
}
