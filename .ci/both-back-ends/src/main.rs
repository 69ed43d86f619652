//! An application that turns on features which change how our dependencies behave.

use std::convert::Infallible;
use std::error::Error;

use scopegate::Algorithm::{ES256, ES384, EdDSA, PS256, RS256};
use scopegate::testing::TokenService;
use scopegate::{AccessToken, ApiResource, RequireClaim, ResourceServer};
use serde_json::{Value, json};

const CUSTOM: &str =
    r#"{"z":[7,-7,1.5,1.50,1e+400],"a":0.12345678901234567890123,"id":18446744073709551617}"#;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    signatures_are_checked().await?;
    claims_keep_their_digits_and_their_order().await
}

/// With both back ends on, jsonwebtoken's process-wide provider panics. scopegate must not.
async fn signatures_are_checked() -> Result<(), Box<dyn Error>> {
    for algorithm in [RS256, PS256, ES256, ES384, EdDSA] {
        let idp = TokenService::start(ApiResource::new("api").algorithms([algorithm]))?;
        let server: ResourceServer = idp.resource_server("api")?.build()?;
        server.validate(idp.token("api").issue()?.access_token()).await?;
        let altered = idp.token("api").altered().issue()?;
        assert!(server.validate(altered.access_token()).await.is_err(), "{algorithm}");
    }
    Ok(())
}

/// With `arbitrary_precision`, serde_json passes a number to serde as an object.
async fn claims_keep_their_digits_and_their_order() -> Result<(), Box<dyn Error>> {
    let custom: Value = serde_json::from_str(CUSTOM)?;
    let reply: Value = json!({"active": true, "aud": "api", "exp": 1e10, "custom": custom});
    let idp = TokenService::start(ApiResource::new("api").secret("s3cret"))?;
    let server: ResourceServer = (idp.resource_server("api")?)
        .introspect_with("key_", move |_| std::future::ready(Ok::<_, Infallible>(reply.clone())))
        .build()?;

    let jwt = idp.token("api").claim("custom", custom).issue()?;
    for token in [jwt.access_token(), "key_1"] {
        let token: AccessToken = server.validate(token).await?;
        assert_eq!(token.claims::<Value>()?["custom"].to_string(), CUSTOM);
        assert_eq!(token.claim::<f64>("/custom/z/3")?, Some(1.5));
        assert_eq!(token.claim::<u128>("/custom/id")?, Some(18446744073709551617));
        RequireClaim::any("/custom/id", ["18446744073709551617"]).check(&token)?;
        assert!(RequireClaim::any("/custom/id", ["18446744073709551616"]).check(&token).is_err());
    }
    server.validate(idp.token("api").reference().issue()?.access_token()).await?;

    let disguised = idp.token("api").claim("n", json!({"$serde_json::private::Number": "7"}));
    assert!(server.validate(disguised.issue()?.access_token()).await.is_err());
    Ok(())
}
