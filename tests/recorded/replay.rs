//! Plays each recording's `runs` against an API.

use axum::routing::{delete, get, post};
use axum::{Json, Router};
use scopegate::{
    AccessToken, AnyOf, ApiResource, Parameter, Parameters, Require, RequirePathParameter,
    RequireScope, ResourceServer, Settings, UserInfo,
};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::recording::{Replay, load, recording_time};

scopegate::scopes! {
    InvoiceScopes {
        InvoiceRead = "invoice.read",
        InvoicePay = "invoice.pay",
        Manage = "manage" implies [InvoiceRead],
        Transaction(String) = "transaction",
    }
}

fn routes(server: &ResourceServer) -> Router {
    let whoami = async |token: AccessToken| {
        let scopes: Vec<&str> = token.scopes().collect();
        Json(json!({"sub": token.subject(), "client_id": token.client_id(), "scopes": scopes}))
    };
    let payment = async |Parameter(id): Parameter<Transaction>| Json(json!({"transaction": id}));
    let pay_and_manage = RequireScope::all((InvoicePay, Manage));
    let this_transaction = RequirePathParameter::new::<Transaction>("id");
    Router::new()
        .route("/whoami", get(whoami))
        .route("/invoices", get(async |_: Require<InvoiceRead>| ()))
        .route("/invoices/{id}/pay", post(async |_: Require<AnyOf<(InvoicePay, Manage)>>| ()))
        .route("/invoices/{id}", delete(async || ()).route_layer(pay_and_manage))
        .route("/payments", post(payment))
        .route("/transactions", get(async |Parameters(ids): Parameters<Transaction>| Json(ids)))
        .route("/transactions/{id}", get(async || ()).route_layer(this_transaction))
        .route("/profile", get(async |user: UserInfo| user.claims::<Value>().map(Json)))
        .route_layer(server.layer())
}

async fn serve_api(recording: &Value, replay: &Replay, settings: &Value) -> String {
    let mut settings = settings.clone();
    settings["issuer"] = recording["discovery"]["issuer"].clone();
    settings["backchannel_url"] = json!(replay.url);
    let settings: Settings = serde_json::from_value(settings).unwrap();
    let api = ApiResource::new("invoices").scopes(InvoiceScopes::ALL);
    let server = settings.builder(api).unwrap().clock(recording_time).build().unwrap();

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, routes(&server)).into_future());
    url
}

async fn play(name: &str) {
    let recording = load(name);
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    for run in recording["runs"].as_array().unwrap() {
        let replay = Replay::serve(&recording).await;
        let api = serve_api(&recording, &replay, &run["settings"]).await;
        for check in run["checks"].as_array().unwrap() {
            let place = format!("{}: {} with {}", run["name"], check["request"], check["token"]);
            let (method, path) = check["request"].as_str().unwrap().split_once(' ').unwrap();
            let token = &recording["tokens"][check["token"].as_str().unwrap()]["value"];
            let mut request = client.request(method.parse().unwrap(), format!("{api}{path}"));
            for (name, value) in check["headers"].as_object().into_iter().flatten() {
                request = request.header(name, value.as_str().unwrap());
            }
            let response = request.bearer_auth(token.as_str().unwrap()).send().await.unwrap();

            assert_eq!(response.status().as_u16(), check["status"], "{place}");
            if let Some(expected) = check.get("body") {
                let body: Value = serde_json::from_str(&response.text().await.unwrap()).unwrap();
                assert_eq!(&body, expected, "{place}");
            }
            let unrecorded = replay.unrecorded.lock().unwrap();
            assert!(unrecorded.is_empty(), "{place}: no reply was recorded for {unrecorded:?}");
        }
    }
}

macro_rules! replays {
    ($($test:ident)+) => {$(
        #[tokio::test]
        async fn $test() {
            play(&stringify!($test).replace('_', "-")).await;
        }
    )+};
}

replays! {
    identityserver4_es256
    identityserver4_es512
    identityserver4_resources
    identityserver4_scopes_only
    identityserver4_static_audience
    identityserver4_under_a_path
    openiddict_encrypted
    openiddict_no_audience
    openiddict_reference
    openiddict_signed
}
