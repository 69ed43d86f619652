#[path = "../../examples/observability.rs"]
#[allow(dead_code, unreachable_pub)]
mod example;

use std::collections::BTreeMap;

use metrics_util::debugging::{DebugValue, DebuggingRecorder, Snapshotter};

use crate::support::{Api, SECRET, jwt, server, take_log, token_service};

#[tokio::test]
async fn each_outcome_is_logged_at_its_level_with_client_and_cause() {
    let idp = token_service();
    let api = Api::of(example::app(&server(&idp))).await;
    let web = |scope| idp.token(scope).client("web");
    let client = r#"client="web""#;
    for (request, level, outcome, fields) in [
        (Some(web("invoice.read")), "DEBUG", "accepted", &[client][..]),
        (None, "DEBUG", "no_credentials", &["cause="]),
        (Some(web("invoice.pay")), "INFO", "insufficient_scope", &[client, "invoice.read"]),
        (Some(web("invoice.read").claim("aud", "crm")), "INFO", "invalid_token", &["crm"]),
        (Some(web("invoice.read").reference()), "WARN", "temporarily_unavailable", &["503"]),
    ] {
        let token = request.map(|request| request.issue().unwrap());
        idp.set_outage(outcome == "temporarily_unavailable");
        api.get("/invoices", token.as_ref()).await;

        let log = take_log();
        let outcome = format!("outcome={outcome:?}");
        let lines: Vec<&str> = log.lines().filter(|line| line.contains(&outcome)).collect();
        let [line] = lines[..] else { panic!("expected one line with {outcome} in:\n{log}") };
        assert!(line.trim_start().starts_with(level), "{line}");
        for field in fields.iter().chain(&[r#"path="/invoices""#, " scopegate: "]) {
            assert!(line.contains(field), "{field} is not in {line}");
        }
        assert!(!log.contains(SECRET), "{log}");
        assert!(token.is_none_or(|token| !log.contains(token.access_token())), "{log}");
    }
}

/// The whole list is compared, so no label can hold a client, a subject or a scope.
#[tokio::test]
async fn outcomes_cache_lookups_and_issuer_calls_are_counted() {
    let recorder = DebuggingRecorder::new();
    let _recording = metrics::set_default_local_recorder(&recorder);
    let idp = token_service();
    let api = Api::of(example::app(&server(&idp))).await;

    let reference = idp.token("invoice.read").reference().issue().unwrap();
    for token in [None, Some(&jwt(&idp, "invoice.pay")), Some(&reference), Some(&reference)] {
        api.get("/invoices", token).await;
    }
    idp.set_outage(true);
    api.get("/invoices", Some(&idp.token("manage").reference().issue().unwrap())).await;

    let expected = [
        ("scopegate_outcomes_total outcome=no_credentials", 1),
        ("scopegate_outcomes_total outcome=accepted", 3),
        ("scopegate_outcomes_total outcome=insufficient_scope", 1),
        ("scopegate_outcomes_total outcome=temporarily_unavailable", 1),
        ("scopegate_refusals_total reason=no_token", 1),
        ("scopegate_refusals_total reason=missing_scope", 1),
        ("scopegate_refusals_total reason=bad_issuer_reply", 1),
        ("scopegate_cache_lookups_total result=hit", 1),
        ("scopegate_cache_lookups_total result=miss", 3),
        ("scopegate_issuer_calls_total endpoint=discovery result=ok", 1),
        ("scopegate_issuer_calls_total endpoint=keys result=ok", 1),
        ("scopegate_issuer_calls_total endpoint=introspection result=ok", 1),
        ("scopegate_issuer_calls_total endpoint=introspection result=refused", 1),
        ("scopegate_issuer_call_seconds endpoint=discovery result=ok", 1),
        ("scopegate_issuer_call_seconds endpoint=keys result=ok", 1),
        ("scopegate_issuer_call_seconds endpoint=introspection result=ok", 1),
        ("scopegate_issuer_call_seconds endpoint=introspection result=refused", 1),
    ];
    let expected = expected.map(|(series, count)| (series.to_owned(), count));
    assert_eq!(counts(&recorder.snapshotter()), BTreeMap::from(expected));
}

/// Each counter's value, and each histogram's number of samples.
fn counts(metrics: &Snapshotter) -> BTreeMap<String, u64> {
    let series = metrics.snapshot().into_vec().into_iter().map(|(key, _, _, value)| {
        let labels = key.key().labels().map(|label| format!(" {}={}", label.key(), label.value()));
        let count = match value {
            DebugValue::Counter(count) => count,
            DebugValue::Histogram(samples) => samples.len() as u64,
            DebugValue::Gauge(_) => panic!("{key:?} is a gauge, and none is documented"),
        };
        (format!("{}{}", key.key().name(), labels.collect::<String>()), count)
    });
    series.collect()
}
