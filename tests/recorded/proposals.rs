//! `scopegate explain` on the recorded tokens.

use serde_json::Value;

use crate::explain::{SCOPES, api_with, explain, proposed};
use crate::recording::{Replay, SECRET, load, recording_time};

fn at() -> String {
    humantime::format_rfc3339(recording_time()).to_string()
}

fn tokens(recording: &Value) -> impl Iterator<Item = (&str, &str)> {
    let entries = recording["tokens"].as_object().unwrap().iter();
    entries.map(|(name, entry)| (name.as_str(), entry["value"].as_str().unwrap()))
}

#[tokio::test]
async fn a_proposal_admits_its_token_and_refuses_every_other_kind() {
    let mut refused = 0;
    for (file, name) in [
        ("identityserver4-resources", "jwt, own scopes"),
        ("identityserver4-resources", "reference, own scopes"),
        ("identityserver4-es256", "jwt, own scopes"),
        ("identityserver4-es512", "jwt, own scopes"),
        ("identityserver4-scopes-only", "jwt, own scopes"),
        ("identityserver4-static-audience", "jwt, own scopes"),
        ("identityserver4-under-a-path", "jwt, own scopes"),
        ("openiddict-encrypted", "own scopes"),
        ("openiddict-no-audience", "own scopes"),
        ("openiddict-reference", "own scopes"),
        ("openiddict-signed", "own scopes"),
    ] {
        let recording = load(file);
        let replay = Replay::serve(&recording).await;
        let token = recording["tokens"][name]["value"].as_str().unwrap();
        let report = explain(token, &["--at", &at()], &[]).await;

        let mut supplied = vec![("backchannel_url", replay.url.as_str())];
        if report["format"] != "jwt" {
            let issuer = recording["discovery"]["issuer"].as_str().unwrap();
            supplied.extend([("issuer", issuer), ("api_name", "invoices"), ("api_secret", SECRET)]);
        }
        let server = api_with(&proposed(&report, &supplied)).clock(recording_time).build().unwrap();
        server.validate(token).await.unwrap_or_else(|refusal| panic!("{file}: {refusal:?}"));

        for (name, other) in tokens(&recording) {
            let is_foreign = name.ends_with("another API") || name.ends_with("other scopes");
            if is_foreign || name.contains(" token") {
                assert_eq!(
                    server.validate(other).await.unwrap_err().status(),
                    401,
                    "{file}: {name}"
                );
                refused += 1;
            }
            if name.contains(" token") && other.starts_with("eyJ") {
                assert_eq!(explain(other, &[], &[]).await["verdict"], "not_an_access_token");
            }
        }
    }
    assert_eq!(refused, 31);
}

#[tokio::test]
async fn the_verdict_and_the_reason_are_the_apis() {
    for file in ["identityserver4-resources", "openiddict-encrypted", "openiddict-signed"] {
        let recording = load(file);
        let replay = Replay::serve(&recording).await;
        for introspect in ["opaque", "always", "merge"] {
            let settings = [
                ("issuer", recording["discovery"]["issuer"].as_str().unwrap()),
                ("backchannel_url", &replay.url),
                ("api_name", "invoices"),
                ("api_secret", SECRET),
                ("introspect", introspect),
            ];
            let server = api_with(&settings).clock(recording_time).build().unwrap();
            // `validate` has no request, so it refuses a bound token.
            for (name, token) in tokens(&recording).filter(|(name, _)| *name != "jwt, certificate")
            {
                let report = explain(token, &["--at", &at(), "--scope", SCOPES], &settings).await;
                let mut checks = report["checks"].as_array().unwrap().iter();
                let agrees = match server.validate(token).await {
                    Ok(_) => report["verdict"] == "accepted",
                    Err(refusal) => checks.any(|check| check["reason"] == refusal.reason()),
                };
                assert!(agrees, "{file}, {introspect}, {name}: {report:#}");
            }
        }
    }
}
