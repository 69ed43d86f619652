//! `scopegate explain` with an API's settings.

use scopegate::testing::{DpopKey, TokenService};
use scopegate::{ApiResource, Provider};
use serde_json::{Value, json};

use crate::explain::explain;
use crate::support::*;

const SECRET: (&str, &str) = ("api_secret", "hush-hush");

fn start(provider: Provider) -> TokenService {
    let api = ApiResource::new("invoices").scopes(["invoice.read"]).secret(SECRET.1);
    TokenService::builder(api).provider(provider).start().unwrap()
}

async fn check(idp: &TokenService, token: impl AsRef<str>, settings: &[(&str, &str)]) -> Value {
    let settings = [&[("issuer", idp.issuer())], settings].concat();
    let report = explain(token.as_ref(), &["--api", "invoices"], &settings).await;
    assert!(!report.to_string().contains("hush"), "{report}");
    report
}

/// The reasons of the failed checks, each of which must have a fix.
fn failures(report: &Value) -> Vec<&str> {
    let failed = report["checks"].as_array().unwrap().iter().filter(|c| c["status"] == "failed");
    let with_fix = failed.inspect(|check| assert!(check["fix"].is_string(), "{check}"));
    with_fix.map(|check| check["reason"].as_str().unwrap()).collect()
}

fn named<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap()
}

#[tokio::test]
async fn a_good_token_passes_every_check_however_it_is_validated() {
    let idp = start(Provider::Standard);
    let request = || idp.token("invoice.read").user("7").roles(["clerk"]);
    for (request, settings) in [
        (request(), [].as_slice()),
        (request(), &[SECRET, ("introspect", "always")]),
        (request(), &[SECRET, ("introspect", "merge")]),
        (request().reference(), &[SECRET]),
        (request().reference(), &[SECRET, ("signed_introspection", "true")]),
    ] {
        let report = check(&idp, request.issue().unwrap(), settings).await;
        assert_eq!(report["verdict"], "accepted", "{report:#}");
        assert!(report["checks"].as_array().unwrap().iter().all(|c| c["status"] == "passed"));
        assert_eq!(report["introspection"].is_object(), !settings.is_empty());
        let caller = json!({
            "subject": "7", "client_id": "client", "scopes": ["invoice.read"], "roles": ["clerk"],
        });
        assert_eq!(report["caller"], caller);
    }
}

#[tokio::test]
async fn every_failure_is_reported_with_its_fix() {
    let idp = start(Provider::Keycloak);
    let token = idp.token("invoice.read").claim("aud", "account").expired().altered();
    let settings =
        [("algorithms", "ES256"), ("allowed_clients", "web"), ("required_claims", "tid")];
    let report = check(&idp, token.issue().unwrap(), &settings).await;
    let expected = [
        "wrong_algorithm",
        "wrong_type",
        "bad_signature",
        "missing_claim",
        "wrong_audience",
        "client_not_allowed",
        "required_claim",
        "expired",
    ];
    assert_eq!((&report["verdict"], &report["caller"]), (&json!("refused"), &Value::Null));
    assert_eq!(failures(&report), expected);
    let (typ, algorithm) = (named(&report, "header type"), named(&report, "algorithm"));
    assert_has(typ["fix"].as_str().unwrap(), &["provider = keycloak"]);
    assert_has(named(&report, "audience")["fix"].as_str().unwrap(), &["audience mapper"]);
    assert_eq!((&typ["weakens"], &algorithm["weakens"]), (&json!(false), &json!(true)));
}

#[tokio::test]
async fn a_token_is_never_sent_to_the_issuer_that_it_names_or_to_one_that_did_not_sign_it() {
    let (ours, other) = (start(Provider::Standard), start(Provider::Standard));
    let always = [SECRET, ("introspect", "always")];
    let report = check(&ours, other.token("invoice.read").issue().unwrap(), &always).await;
    assert_eq!(failures(&report), ["wrong_issuer", "unknown_key"]);
    assert_eq!(named(&report, "introspection")["status"], "skipped");
    assert_eq!((other.calls(), ours.calls().introspection), (Default::default(), 0));

    let renamed = ours.token("invoice.read").claim("iss", other.issuer()).issue().unwrap();
    assert_eq!(failures(&check(&ours, renamed, &always).await), ["wrong_issuer"]);
    assert_eq!((other.calls(), ours.calls().introspection), (Default::default(), 0));
}

#[tokio::test]
async fn an_opaque_token_is_explained_by_introspection() {
    let idp = start(Provider::Standard);
    let request = || idp.token("invoice.read").reference();
    for (request, secret, verdict, reason) in [
        (request(), "", "refused", "introspection_off"),
        (request().expired(), SECRET.1, "refused", "inactive"),
        (request().claim("aud", "customers"), SECRET.1, "refused", "wrong_audience"),
        (request(), "hush-wrong", "unknown", "credentials_refused"),
    ] {
        let report = check(&idp, request.issue().unwrap(), &[("api_secret", secret)]).await;
        assert_eq!(
            (report["verdict"].as_str().unwrap(), failures(&report)),
            (verdict, vec![reason])
        );
    }
}

#[tokio::test]
async fn an_outage_is_no_refusal() {
    let idp = start(Provider::Standard);
    idp.set_outage(true);
    let report = check(&idp, idp.token("invoice.read").issue().unwrap(), &[]).await;
    assert_eq!(report["verdict"], "unknown");
    assert_has(named(&report, "signature")["detail"].as_str().unwrap(), &["503"]);
    let expired = idp.token("invoice.read").expired().issue().unwrap();
    assert_eq!(check(&idp, expired, &[]).await["verdict"], "refused");
}

#[tokio::test]
async fn no_fix_would_admit_an_id_token() {
    let idp = start(Provider::Standard);
    let login = idp.token("openid").user("7").issue().unwrap();
    let report = check(&idp, login.id_token().unwrap(), &[]).await;
    assert_has(&report["warnings"].to_string(), &["not an access token"]);
    assert_has(named(&report, "audience")["fix"].as_str().unwrap(), &["send its access token"]);
}

#[tokio::test]
async fn a_binding_is_checked_as_far_as_it_can_be_without_a_request() {
    let idp = start(Provider::Standard);
    let bound = idp.token("invoice.read").dpop(&DpopKey::new()).issue().unwrap();
    let plain = idp.token("invoice.read").issue().unwrap();
    let dpop = |mode| [("dpop", mode), ("public_url", "https://api.invalid")];

    let report = check(&idp, bound.authorization(), &dpop("allowed")).await;
    assert_eq!(report["verdict"], "accepted");
    assert_eq!(named(&report, "DPoP proof")["status"], "skipped");
    for (token, mode, reason) in [
        (bound.authorization(), "off", "wrong_scheme"),
        (format!("Bearer {}", bound.as_ref()), "allowed", "wrong_scheme"),
        (format!("DPoP {}", plain.as_ref()), "allowed", "wrong_scheme"),
        (plain.authorization(), "required", "dpop_required"),
    ] {
        assert_eq!(failures(&check(&idp, token, &dpop(mode)).await), [reason]);
    }
    let report =
        check(&idp, idp.token("invoice.read").certificate(b"c").issue().unwrap(), &[]).await;
    assert_eq!(named(&report, "client certificate")["status"], "skipped");
}

#[tokio::test]
async fn variables_override_the_file_and_redis_is_left_alone() {
    let idp = start(Provider::Okta);
    let redis = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    redis.set_nonblocking(true).unwrap();
    let file = TempFile::new(&format!(
        "issuer = '{}'\napi_name = 'invoices'\nprovider = 'keycloak'\nredis_url = 'redis://{}'",
        idp.issuer(),
        redis.local_addr().unwrap(),
    ));
    let token = idp.token("invoice.read").issue().unwrap();
    let arguments = ["--settings", file.path()];
    assert_eq!(explain(token.as_ref(), &arguments, &[]).await["verdict"], "refused");
    let variables = [("provider", "okta"), SECRET, ("introspect", "always")];
    assert_eq!(explain(token.as_ref(), &arguments, &variables).await["verdict"], "accepted");
    assert!(redis.accept().is_err());
}

#[tokio::test]
async fn an_old_token_can_be_checked_at_its_own_time() {
    let idp = start(Provider::Standard);
    let token = idp.token("invoice.read").claim("nbf", 0).claim("exp", 1000).issue().unwrap();
    let settings = [("issuer", idp.issuer()), ("api_name", "invoices")];
    for (time, verdict) in
        [("1970-01-01T00:10:00Z", "accepted"), ("1970-01-01T01:00:00Z", "refused")]
    {
        assert_eq!(explain(token.as_ref(), &["--at", time], &settings).await["verdict"], verdict);
    }
}

#[tokio::test]
async fn the_text_shows_each_check_and_ends_with_the_verdict() {
    let idp = start(Provider::Standard);
    let token = idp.token("invoice.read").claim("aud", Value::Null).issue().unwrap();
    let mut command = scopegate(&["explain", "--api", "invoices"]);
    let output = run(command.env("SCOPEGATE_ISSUER", idp.issuer()), token.as_ref()).await;
    assert_has(
        &output.stdout,
        &["  passed   signature\n", "  FAILED   audience (wrong_audience)\n"],
    );
    assert_has(&output.stdout, &["Fix: ", "weakens a check", "Z, in "]);
    assert!(output.stdout.ends_with("Refused with 401. Failed: audience.\n"), "{}", output.stdout);
    assert_eq!((output.status, output.stderr.as_str()), (1, ""));
}

#[tokio::test]
async fn missing_or_bad_settings_are_named() {
    let idp = start(Provider::Standard);
    let no_issuer = TempFile::new("api_name = 'invoices'");
    let (issuer, api) = (("SCOPEGATE_ISSUER", idp.issuer()), ["--api", "invoices"].as_slice());
    for (arguments, variables, message) in [
        ([].as_slice(), [issuer].as_slice(), "--api"),
        (api, &[issuer, ("SCOPEGATE_AUDIENCE", "scope_only")], "--scope"),
        (api, &[issuer, ("SCOPEGATE_INTROSPECT", "always")], "api_secret"),
        (api, &[("SCOPEGATE_ISUER", "x")], "SCOPEGATE_ISUER"),
        (&["--settings", "no-such-file.toml"], &[], "no-such-file.toml"),
        (&["--settings", no_issuer.path()], &[], "issuer is not set"),
    ] {
        let mut command = scopegate(&["explain"]);
        command.args(arguments).envs(variables.iter().copied());
        let output = run(&mut command, jwt_with("at+jwt", json!({}))).await;
        assert_eq!((output.status, output.stdout.as_str()), (2, ""));
        assert_has(&output.stderr, &[message]);
    }
}
