//! What `scopegate explain` reads, and what it lets reach the terminal.

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use crate::support::*;

#[tokio::test]
async fn a_token_is_found_however_it_was_copied() {
    let token = jwt_with("at+jwt", json!({}));
    let (start, end) = token.split_at(64);
    let texts = [
        format!("  {token}\r\n\r\n"),
        format!("\u{feff}bearer {token}\n"),
        format!("\"{token}\",\n"),
        format!("'Authorization: Bearer {token}'"),
        format!("Bearer \"{token}\""),
        format!("{start}\n  {end}\n"),
        json!({"access_token": token, "refresh_token": "hush"}).to_string(),
    ];
    let utf16 = format!("\u{feff}{token}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for input in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let output = run(&mut scopegate(&["explain"]), &input).await;
        assert_eq!(output.status, 0, "{}: {}", String::from_utf8_lossy(&input), output.stderr);
        assert_has(&output.stdout, &[&format!("A JWT of {} characters", token.len())]);
        assert!(!output.stdout.contains("hush") && !output.stdout.contains(SIGNATURE));
    }
}

#[tokio::test]
async fn input_that_is_no_token_is_named_and_not_repeated() {
    let token = jwt_with("at+jwt", json!({}));
    let cases: [(Vec<u8>, &str); 14] = [
        ("".into(), "empty"),
        ("Bearer \n".into(), "empty"),
        ("null\n".into(), "such as null"),
        ("Bearer $hush".into(), "variable's name"),
        ("hush".into(), "too short"),
        ("https://hush.invalid/callback".into(), "wrong characters"),
        ("Basic hush".into(), "Basic header"),
        ("hush little baby".into(), "several words"),
        (format!("{token}\n{token}").into(), "several words or lines"),
        ("eyJhush…".into(), "ellipsis"),
        (r#"{"error": "invalid_client"}"#.into(), "\"invalid_client\""),
        (r#"{"sub": "hush"}"#.into(), "decoded claims"),
        (b"\xff\xd8\xffhush".into(), "not text"),
        ("hush".repeat(100_000).into(), "256 KiB"),
    ];
    for (input, message) in cases {
        let output = run(&mut scopegate(&["explain"]), input).await;
        assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{message}");
        assert_has(&output.stderr, &["not a token", message]);
        assert!(!output.stderr.contains("hush"), "{}", output.stderr);
    }
}

#[tokio::test]
async fn a_token_as_an_argument_is_refused_and_not_repeated() {
    let token = jwt_with("at+jwt", json!({}));
    let opaque = "hush-a-short-one";
    let cases: [&[&str]; 4] =
        [&["explain", &token], &[&token], &["explain", "--at", &token], &["explain", opaque]];
    for arguments in cases {
        let output = run(&mut scopegate(arguments), "").await;
        assert_eq!(output.status, 2);
        assert_has(&output.stderr, &["standard input"]);
        assert!(!output.stderr.contains(SIGNATURE) && !output.stderr.contains(opaque));
    }
}

#[tokio::test]
async fn text_from_a_token_cannot_control_the_terminal() {
    let hostile =
        "a\x1b[2J\x07\r\n\x7f\u{85}\u{9b}31m\u{202e}\u{2066}\u{200f}\u{61c}\u{2028}\u{e0041}z";
    let everywhere = json!({"sub": hostile, "scope": hostile, "roles": [hostile], hostile: 1});
    let tokens = [
        jwt_with("at+jwt", everywhere.clone()),
        jwt_with("at+jwt", json!({"iss": hostile})),
        jwt_with("at+jwt", json!({"aud": hostile})),
        jwt_with("at+jwt", json!({"aud": ["a", hostile], "exp": hostile})),
        jwt_with(hostile, json!({})),
        unsigned(&json!({"alg": hostile, "kid": hostile}), &everywhere),
        json!({"error": hostile}).to_string(),
    ];
    for token in &tokens {
        for arguments in [["explain"].as_slice(), &["explain", "--json"]] {
            // With colour forced, nothing is stripped on the way out.
            let output = run(scopegate(arguments).env("CLICOLOR_FORCE", "1"), token).await;
            let mut text = output.stdout + &output.stderr;
            for style in ["0", "1", "2", "31", "32", "33"] {
                text = text.replace(&format!("\x1b[{style}m"), "");
            }
            assert_has(&text, &["[2J"]);
            let is_harmless = |c: char| c == '\n' || c == ' ' || c.is_ascii_graphic();
            assert!(text.chars().all(is_harmless), "{text:?}");
        }
    }
    let output = run(&mut scopegate(&["explain", "--json"]), &tokens[0]).await;
    assert_eq!(serde_json::from_str::<Value>(&output.stdout).unwrap()["claims"]["sub"], hostile);
}

#[tokio::test]
async fn names_stay_readable_and_settings_are_safe_to_paste() {
    let token = jwt_with("at+jwt", json!({"name": "Zoë 山田", "aud": ["a'; $(b)", "my api"]}));
    let output = run(&mut scopegate(&["explain"]), token).await;
    assert_has(&output.stdout, &["\"Zoë 山田\"", "SCOPEGATE_API_NAME='my api'\n"]);
    let token = jwt_with("at+jwt", json!({"iss": "https://issuer.invalid/$(b)"}));
    assert!(!run(&mut scopegate(&["explain"]), token).await.stdout.contains("export"));
}

#[tokio::test]
async fn credentials_inside_claims_are_hidden() {
    let inner = jwt_with("JWT", json!({}));
    let claims = json!({"upstream": [inner], "ext": {"refresh_token": "hush"}, "jti": SIGNATURE});
    for arguments in [["explain"].as_slice(), &["explain", "--json"]] {
        let output = run(&mut scopegate(arguments), jwt_with("at+jwt", claims.clone())).await;
        assert_eq!(output.stdout.matches("(hidden)").count(), 3);
        assert!(!output.stdout.contains("hush") && !output.stdout.contains(SIGNATURE));
    }
}

#[tokio::test]
async fn odd_claims_cause_no_panic() {
    let odd =
        [json!(-1), json!(i64::MAX), json!(1e300), json!([]), json!({}), json!(""), json!([[0]])];
    for value in odd {
        for name in ["iss", "aud", "exp", "iat", "scope", "cnf", "typ"] {
            let output =
                run(&mut scopegate(&["explain"]), jwt_with("JWT", json!({name: value}))).await;
            assert!(
                output.status < 2 && output.stderr.is_empty(),
                "{name}={value}: {}",
                output.stderr
            );
        }
    }
}

#[tokio::test]
async fn a_pipe_gets_no_colour_and_no_color_is_honoured() {
    let token = jwt_with("at+jwt", json!({}));
    let forced = ("CLICOLOR_FORCE", "1");
    for (variables, has_colour) in
        [(vec![], false), (vec![forced], true), (vec![forced, ("NO_COLOR", "1")], false)]
    {
        let output = run(scopegate(&["explain"]).envs(variables), &token).await;
        assert_eq!(output.stdout.contains('\x1b'), has_colour);
    }
}

#[tokio::test]
async fn a_closed_pipe_keeps_the_exit_status() {
    let mut child = scopegate(&["explain"]).spawn().unwrap();
    drop(child.stdout.take());
    let expired = jwt_with("at+jwt", json!({"exp": 1}));
    child.stdin.take().unwrap().write_all(expired.as_bytes()).await.unwrap();
    let output = child.wait_with_output().await.unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(1), Vec::new()));
}

#[tokio::test]
async fn help_has_examples_and_the_exit_status() {
    let output = run(&mut scopegate(&["explain", "--help"]), "").await;
    assert_eq!(output.status, 0);
    assert_has(&output.stdout, &["| scopegate explain", "Exit status", "--json"]);
}
