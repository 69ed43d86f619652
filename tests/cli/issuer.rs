//! `scopegate issuer`.

use scopegate::{ApiResource, ResourceServer, Settings};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Child;

use crate::support::*;

const DEFINITIONS: &str = r#"
api_scopes = [{ name = "read" }, { name = "pay" }, { name = "transaction", parameterized = true }]
api_resources = [{ name = "invoices", scopes = ["read", "pay", "transaction"], secret = "hush-1" }]
users = [{ subject = "123" }]

[[clients]]
id = "web"
secret = "hush-2"
allowed_scopes = ["openid", "read", "transaction"]
"#;

/// Starts the service, and reads its output up to the line `last`.
async fn start(file: &TempFile, arguments: &[&str], last: &str) -> (Child, String) {
    let mut command = scopegate(&["issuer", file.path(), "--port", "0"]);
    let mut child = command.args(arguments).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut text = String::new();
    loop {
        let line = lines.next_line().await.unwrap().expect("the service is running");
        text += &format!("{line}\n");
        if line == last {
            return (child, text);
        }
    }
}

async fn start_json(file: &TempFile, arguments: &[&str]) -> (Child, Value) {
    let (child, text) = start(file, &[arguments, &["--json"]].concat(), "}").await;
    (child, serde_json::from_str(&text).unwrap())
}

fn server(printed: &Value) -> ResourceServer {
    let variables = printed["settings"].as_object().unwrap().iter();
    let settings = Settings::from_vars(variables.map(|(k, v)| (k, v.as_str().unwrap()))).unwrap();
    settings.builder(ApiResource::new("invoices").scopes(["read"])).unwrap().build().unwrap()
}

#[tokio::test]
async fn the_printed_settings_admit_the_printed_tokens() {
    let file = TempFile::new(DEFINITIONS);
    for provider in ["standard", "keycloak", "cognito"] {
        let (_service, printed) = start_json(&file, &["--provider", provider]).await;
        let tokens = printed["tokens"].as_array().unwrap();
        let summary: Vec<Value> = tokens.iter().map(|t| json!([t["user"], t["scope"]])).collect();
        assert_eq!(summary, [json!(["123", "read openid"]), json!([null, "read"])]);
        for token in tokens {
            let token = server(&printed).validate(token["access_token"].as_str().unwrap()).await;
            assert_eq!(token.unwrap().client_id(), Some("web"));
        }
    }
}

#[tokio::test]
async fn the_text_has_settings_tokens_and_curl_lines_but_no_secret() {
    let file = TempFile::new(DEFINITIONS);
    let arguments = ["--scope", "transaction:42", "--user", "123", "--api-url", "http://a/?b&c"];
    let (_service, text) = start(&file, &arguments, "Press Ctrl-C to stop.").await;
    assert_has(&text, &["export SCOPEGATE_ISSUER=http://127.0.0.1:", "\"123\": transaction:42"]);
    assert_has(&text, &["TOKEN1=eyJ", "$TOKEN1\" 'http://a/?b&c'", "curl -u web "]);
    assert!(!text.contains("TOKEN2") && !text.contains("hush") && !text.contains('\x1b'), "{text}");
}

#[tokio::test]
async fn an_edit_of_the_file_needs_no_restart() {
    let file = TempFile::new(DEFINITIONS);
    let (_service, printed) = start_json(&file, &[]).await;
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    let ask = async || {
        let request = client.post(format!("{}/connect/token", printed["issuer"].as_str().unwrap()));
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        let request = request.body("grant_type=client_credentials&scope=pay");
        request.basic_auth("web", Some("hush-2")).send().await.unwrap().status()
    };
    assert_eq!(ask().await, 400);
    file.write(&DEFINITIONS.replace(r#"["openid", "#, r#"["pay", "#));
    assert_eq!(ask().await, 200);
}

#[tokio::test]
async fn mistakes_are_named() {
    let (good, bad) = (TempFile::new(DEFINITIONS), TempFile::new("api_scopes = 3"));
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let cases: [(&[&str], &str); 7] = [
        (&["no-such-file.toml"], "no-such-file.toml"),
        (&[bad.path()], "line 1"),
        (&[good.path(), "--port", &port], "--port"),
        (&[good.path(), "--provider", "other"], "keycloak"),
        (&[good.path(), "-p0", "--client", "other"], "The file has: web"),
        (&[good.path(), "-p0", "--user", "other"], "user \"other\" is not defined"),
        (&[good.path(), "-p0", "--scope", "pay"], "invalid_scope"),
    ];
    for (arguments, message) in cases {
        let output = run(scopegate(&["issuer"]).args(arguments), "").await;
        assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{arguments:?}");
        assert_has(&output.stderr, &[message]);
    }
}
