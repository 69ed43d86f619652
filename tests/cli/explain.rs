//! Runs `scopegate explain --json`. `tests/recorded` and `tests/interop` use this file too.

use std::process::Stdio;

use scopegate::{ApiResource, ResourceServerBuilder, Settings};
use serde_json::Value;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

/// The scopes of the API `invoices`, as `--scope` takes them.
pub(crate) const SCOPES: &str = "invoice.read invoice.pay manage transaction:{id}";

/// Returns the report. `settings` are names and values.
pub(crate) async fn explain(token: &str, arguments: &[&str], settings: &[(&str, &str)]) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scopegate"));
    command.args(["explain", "--json"]).args(arguments).env_clear();
    command.envs(settings.iter().map(|(name, value)| (variable(name), value)));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(token.as_bytes()).await.unwrap();
    let output = child.wait_with_output().await.unwrap();

    let text = String::from_utf8(output.stdout).unwrap();
    let secret_part = token.rsplit('.').next().unwrap();
    assert!(secret_part.is_empty() || !text.contains(secret_part), "the token is in {text}");
    let report: Value = serde_json::from_str(&text).unwrap();
    let status = match report["verdict"].as_str().unwrap() {
        "accepted" | "proposed" => 0,
        "unknown" => 3,
        _ => 1,
    };
    assert_eq!(output.status.code(), Some(status), "{text}");
    report
}

/// The proposed settings that have a value, and then the ones that the user supplies.
pub(crate) fn proposed<'a>(
    report: &'a Value,
    supplied: &[(&'a str, &'a str)],
) -> Vec<(&'a str, &'a str)> {
    let settings = report["settings"].as_array().unwrap().iter();
    let with_values = settings.filter_map(|s| Some((s["name"].as_str()?, s["value"].as_str()?)));
    with_values.chain(supplied.iter().copied()).collect()
}

/// An API that has these settings.
pub(crate) fn api_with(settings: &[(&str, &str)]) -> ResourceServerBuilder {
    let variables = settings.iter().map(|(name, value)| (variable(name), value));
    let api = ApiResource::new("unnamed").scopes(SCOPES.split(' ').map(scopegate::ApiScope::new));
    Settings::from_vars(variables).unwrap().builder(api).unwrap()
}

fn variable(setting: &str) -> String {
    format!("SCOPEGATE_{}", setting.to_uppercase())
}
