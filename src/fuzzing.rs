//! Entry points for the targets in `fuzz/`. Each gives bytes to one parser, and holds whatever it
//! accepts against a second, plainer reading of the same bytes.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use url::Url;

use crate::base::clock::Seconds;
use crate::binding::{ClientCertificate, Proof};
use crate::error::Scheme;
use crate::layer::parse_authorization;
use crate::resource::{Algorithm, ApiScope, Catalog, DefaultScopeParser};
use crate::token::{
    ActiveReply, Audience, ClaimRules, Document, Jws, Origin, Provider, PublicKey, RawClaims,
    base64url, from_base64url, read_key_set, texts, unwrap_signed_reply,
};

const ISSUER: &str = "https://login.example";
const API: &str = "invoices";
const REFERENCE_TOKEN: &str = "Z123456789ABCDEF";
const NOW: Seconds = 1000.0;
const SKEW: Seconds = 30.0;

static SIGNER: LazyLock<Ed25519KeyPair> = LazyLock::new(|| Ed25519KeyPair::generate().unwrap());
static SIGNER_X: LazyLock<String> = LazyLock::new(|| base64url(SIGNER.public_key()));
static SIGNER_KEY: LazyLock<PublicKey> = LazyLock::new(|| {
    let jwk = json!({"kty": "OKP", "crv": "Ed25519", "x": *SIGNER_X});
    PublicKey::read(jwk.as_object().unwrap()).unwrap()
});
static CATALOG: LazyLock<Catalog> = LazyLock::new(|| {
    let scopes = vec![
        ApiScope::new("read"),
        ApiScope::new("manage").implies(["read"]),
        ApiScope::new("admin").implies(["manage"]),
        ApiScope::parameterized("tx"),
        ApiScope::new("tx:all"),
    ];
    Catalog::new(scopes, Arc::new(DefaultScopeParser)).unwrap()
});

/// An `Authorization` header.
pub fn credentials(data: &[u8]) {
    let words: Vec<&[u8]> =
        data.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    let scheme = data.trim_ascii().split(|byte| b" \t".contains(byte)).next();
    let ours = scheme.and_then(|word| match &word.to_ascii_lowercase()[..] {
        b"bearer" => Some(Scheme::Bearer),
        b"dpop" => Some(Scheme::Dpop),
        _ => None,
    });
    let well_formed = ours.zip(match words[..] {
        [_, token] if token.len() <= 64 << 10 && token.iter().all(u8::is_ascii_graphic) => {
            str::from_utf8(token).ok()
        }
        _ => None,
    });
    match parse_authorization(data) {
        Ok(Some(found)) => assert_eq!(Some(found), well_formed),
        Ok(None) => assert_eq!(ours, None, "our scheme passed as no credentials"),
        Err(rejection) => {
            assert_eq!(well_formed, None, "good credentials were refused");
            assert!(matches!(rejection.status().as_u16(), 400 | 401));
        }
    }
}

/// A JWT access token, under every profile.
pub fn jwt(data: &[u8]) {
    use Provider::{Auth0, Cognito, Entra, Keycloak, Okta, PlainJwt, Standard};
    let Some((token, signed_by_us)) = compact(data) else { return };
    let Ok(Some(jws)) = Jws::parse(&token) else { return };
    assert_eq!(format!("{}.{}", jws.signed, base64url(&jws.signature)), token, "two spellings");
    assert_eq!(SIGNER_KEY.verifies(&jws), signed_by_us && jws.algorithm == Algorithm::EdDSA);
    let header = part(&token, 0);
    assert_eq!(member(&header, "crit"), None);

    let Ok(raw) = RawClaims::parse(&jws.payload) else { return };
    let document = Document::Signed(jws.signed.into());
    let typ = texts(member(&header, "typ")).concat().to_ascii_lowercase();
    for provider in [Standard, PlainJwt, Keycloak, Entra, Auth0, Okta, Cognito] {
        if rules(provider, Audience::Resource).check_jwt(&jws, &raw).is_ok() {
            let typ = typ.strip_prefix("application/").unwrap_or(&typ);
            assert!(typ == "at+jwt" || (provider != Standard && matches!(typ, "" | "jwt")));
            assert!(member(&document, "exp").is_some());
            check_claims(provider, &raw, &document);
        }
    }
}

/// A JWK Set.
pub fn key_set(data: &[u8]) {
    let Ok(json) = str::from_utf8(data) else { return };
    let Ok(keys) = read_key_set(&json.replace("$X", &SIGNER_X)) else { return };
    assert!(!keys.is_empty());
    for key in &keys {
        assert_ne!(key.algorithms().count(), 0);
        for algorithm in Algorithm::ALL {
            let (token, _) =
                compact(format!("{{\"alg\":\"{algorithm}\"}}\n{{}}").as_bytes()).unwrap();
            let ours = key.thumbprint == SIGNER_KEY.thumbprint && algorithm == Algorithm::EdDSA;
            assert_eq!(key.verifies(&Jws::parse(&token).unwrap().unwrap()), ours);
        }
    }
    // A strange key spoils no other: together they give what each gives alone.
    let Ok(set) = serde_json::from_str::<Value>(&json.replace("$X", &SIGNER_X)) else { return };
    let mut alone = Vec::new();
    for entry in set["keys"].as_array().unwrap() {
        if let Ok(key) = read_key_set(&json!({"keys": [entry]}).to_string()) {
            assert!(entry["use"].is_null() || entry["use"] == "sig");
            assert!(entry["alg"].is_null() || key[0].algorithms().count() == 1);
            alone.extend(key);
        }
    }
    assert_eq!(keys.len(), alone.len());
    assert!(keys.iter().zip(&alone).all(|(together, alone)| together.is_same(alone)));
}

/// An introspection reply, or the payload of a signed one.
pub fn introspection_reply(data: &[u8]) {
    let Ok(mut json) = str::from_utf8(data) else { return };
    if let Ok(inner) = unwrap_signed_reply(json, ISSUER, API, NOW, SKEW) {
        let envelope = Document::Reply(json.into());
        assert_eq!(member(&envelope, "iss").unwrap(), ISSUER);
        assert!(texts(member(&envelope, "aud")).contains(&API.to_owned()));
        assert!((NOW - 60.0 - SKEW..=NOW + SKEW).contains(&seconds(&envelope, "iat").unwrap()));
        json = inner;
    }
    let Ok(Some(ActiveReply(kept))) = ActiveReply::parse(json, REFERENCE_TOKEN) else { return };
    let document = Document::Reply(kept.as_str().into());
    assert!(member(&document, "active").is_some_and(|active| active == true || active == "true"));
    if let Ok(original) = serde_json::from_str::<Value>(json) {
        let scrubbed: Value = serde_json::from_str(&kept).unwrap();
        assert!(!scrubbed.to_string().contains(REFERENCE_TOKEN), "the token would be cached");
        assert!(scrubbed == original || original.to_string().contains(REFERENCE_TOKEN));
    }
    if let Ok(raw) = RawClaims::parse(&kept) {
        check_claims(Provider::Standard, &raw, &document);
    }
}

/// A spaced list of scopes.
pub fn scopes(data: &[u8]) {
    let Ok(text) = str::from_utf8(data) else { return };
    let values: Vec<&str> = text.split(' ').filter(|value| !value.is_empty()).collect();
    let grants = CATALOG.grants(text.into());

    let ladder = ["admin", "manage", "read"];
    for (rung, scope) in ladder.iter().enumerate() {
        let granted = ladder[..=rung].iter().any(|higher| values.contains(higher));
        assert_eq!(CATALOG.holds(&grants, scope), granted, "{scope}");
    }
    assert!(!CATALOG.holds(&grants, "tx"), "a parameterized scope was held with no parameter");

    let expected: Vec<&str> = (values.iter().filter(|value| **value != "tx:all"))
        .filter_map(|value| Some(value.strip_prefix("tx:")?.trim_matches(':')))
        .filter(|parameter| !parameter.is_empty() && !parameter.contains(':'))
        .collect();
    assert_eq!(grants.parameters("tx").collect::<Vec<_>>(), expected);
    assert_eq!(grants.distinct_parameters("tx").count(), BTreeSet::from_iter(expected).len());
    assert!(grants.parsed.iter().all(|scope| values.contains(&scope.raw())));
}

/// A DPoP proof for `GET https://api.example/a/b`.
pub fn dpop_proof(data: &[u8]) {
    let Some((text, signed_by_us)) = compact(data) else { return };
    let verify = |method, url, now| Proof::verify(&text, method, url, now, SKEW);
    let url = "https://api.example/a/b";
    let Ok(proof) = verify("GET", url, NOW) else { return };
    assert!(signed_by_us, "a forged proof passed");
    assert_eq!(proof.thumbprint, SIGNER_KEY.thumbprint);

    let (header, claims) = (part(&text, 0), part(&text, 1));
    let jwk = member(&header, "jwk").unwrap();
    assert!(jwk.get("d").is_none() && jwk.get("k").is_none());
    assert!(texts(member(&header, "typ"))[0].to_ascii_lowercase().ends_with("dpop+jwt"));
    assert_ne!(member(&claims, "jti").unwrap(), "");
    assert!((NOW - 60.0..=NOW + SKEW).contains(&seconds(&claims, "iat").unwrap()));
    let htu = Url::parse(&texts(member(&claims, "htu"))[0]).unwrap();
    assert_eq!(htu.origin().ascii_serialization(), "https://api.example");
    let segments = htu.path().split('/').map(|text| percent_decode_str(text).decode_utf8_lossy());
    assert!(segments.eq(["", "a", "b"]), "{htu}");

    assert!(verify("POST", url, NOW).is_err());
    assert!(verify("GET", "https://api.example/a%2Fb", NOW).is_err());
    assert!(verify("GET", url, NOW + 61.0 + SKEW).is_err());
}

/// A proxy's certificate header; and the same bytes as a certificate, in both encodings.
pub fn certificate(data: &[u8]) {
    if let Some(found) = ClientCertificate::from_header(data) {
        let text = percent_decode(data).decode_utf8().unwrap();
        let body = text.split("-----").nth(2).unwrap_or(&text);
        let digits = body.replace('+', "-").replace('/', "_");
        let digits = digits.replace(|c: char| c.is_ascii_whitespace() || ":=".contains(c), "");
        assert_eq!(found, ClientCertificate::from_der(&from_base64url(&digits).unwrap()));
    }
    if (1..=8 << 10).contains(&data.len()) {
        let base64 = STANDARD.encode(data);
        let pem = format!("-----BEGIN CERTIFICATE-----\n{base64}\n-----END CERTIFICATE-----\n");
        for header in [format!(":{base64}:"), utf8_percent_encode(&pem, NON_ALPHANUMERIC).collect()]
        {
            let read = |header: &str| ClientCertificate::from_header(header.as_bytes());
            assert_eq!(read(&header), Some(ClientCertificate::from_der(data)));
            assert_eq!(read(&format!("{header},{header}")), None, "a list passed as one");
        }
    }
}

/// What the rules accept must be what a handler then reads from the same claims.
fn check_claims(provider: Provider, raw: &RawClaims, document: &Document) {
    let claim = |name| member(document, name);
    let shared = format!("{ISSUER}/resources");
    for audience in [Audience::Resource, Audience::Static, Audience::ScopeOnly] {
        let read = rules(provider, audience).read(raw, document.origin(), &ISSUER.into(), &CATALOG);
        let Ok((claims, grants)) = read else { continue };
        assert!(claim("iss").is_none_or(|iss| iss == ISSUER));
        assert_eq!(claim("events"), None);
        assert_eq!(claim("sub"), claims.subject.as_deref().map(Value::from));
        assert_eq!(claim("cnf").is_some(), claims.confirmation.is_some(), "a binding was lost");

        let names = |ours: &str| texts(claim("aud")).iter().any(|aud| aud == ours);
        let has_our_scope = grants.parsed.iter().any(|scope| CATALOG.get(scope.name()).is_some());
        assert!(match audience {
            Audience::Resource => names(API),
            Audience::Static => has_our_scope && names(&shared),
            Audience::ScopeOnly => {
                let unaddressed = claim("aud").is_none_or(|aud| aud == json!([]));
                has_our_scope && (names(API) || names(&shared) || unaddressed)
            }
        });
        let granted = texts(claim("scope").or(claim("scp"))).join(" ");
        assert!(grants.raw().eq(granted.split(' ').filter(|scope| !scope.is_empty())));

        if document.origin() == Origin::Jwt {
            assert!(claim("exp").is_some_and(|exp| exp.is_number()));
        }
        let in_time = seconds(document, "exp").is_none_or(|exp| NOW < exp + SKEW)
            && seconds(document, "nbf").is_none_or(|nbf| NOW >= nbf - SKEW);
        assert_eq!(claims.check_time(NOW, SKEW).is_ok(), in_time);
    }
}

fn rules(provider: Provider, audience: Audience) -> ClaimRules {
    ClaimRules { provider, audience, api_name: API.to_owned(), ..ClaimRules::default() }
}

/// Mutations cannot get through base64 and a signature, so an input of two lines is a header and
/// a payload, which we sign; `$X` stands for our public key. One line is a token as it stands.
fn compact(data: &[u8]) -> Option<(String, bool)> {
    let text = str::from_utf8(data).ok()?;
    let Some((header, payload)) = text.split_once('\n') else {
        return Some((text.to_owned(), false));
    };
    let signed = format!("{}.{}", base64url(header.replace("$X", &SIGNER_X)), base64url(payload));
    Some((format!("{signed}.{}", base64url(SIGNER.sign(signed.as_bytes()))), true))
}

fn part(token: &str, index: usize) -> Document {
    let bytes = from_base64url(token.split('.').nth(index).unwrap()).unwrap();
    Document::Reply(String::from_utf8(bytes).unwrap().into())
}

fn member(document: &Document, name: &str) -> Option<Value> {
    document.value(name).unwrap()
}

fn seconds(document: &Document, name: &str) -> Option<Seconds> {
    let value = member(document, name)?;
    Some(value.as_f64().unwrap_or_else(|| value.as_str().unwrap().parse().unwrap()))
}
