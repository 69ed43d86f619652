//! What it costs to refuse something that is no token.

use axum::http::{HeaderValue, StatusCode};
use scopegate::Algorithm;
use scopegate_bench::issuer::Issuer;
use scopegate_bench::results::{Results, Unit};
use scopegate_bench::timing::{Clock, Contender, FRESH, SLOW_BATCH, proven, race};
use scopegate_bench::work::Work;
use scopegate_bench::{Result, apps};

const KIB: usize = 1024;

pub fn run() -> Result<Results> {
    let issuer = Issuer::start(Work::Scope, Algorithm::RS256)?;
    let fresh = issuer.headers(FRESH)?;
    let app = proven(apps::scopegate::scope(&issuer.server().build()?), &issuer)?;
    let junk = junk_like(fresh[0].to_str()?)?;

    let mut contenders =
        vec![Contender::new("a first-time token", app.clone(), &fresh, SLOW_BATCH)];
    contenders.extend(junk.iter().map(|(name, junk)| refusing(name, app.clone(), junk)));
    let times = race(&mut contenders, Clock::Cpu)?;

    // A server that has no keys answers 503 wherever it would check a signature.
    issuer.service.set_outage(true);
    let keyless = apps::scopegate::scope(&issuer.server().build()?);
    Contender::expecting(
        StatusCode::SERVICE_UNAVAILABLE,
        "keyless",
        keyless.clone(),
        &fresh[..1],
        1,
    )
    .send(1)?;
    let unchecked = |(name, junk): &Junk| refusing(name, keyless.clone(), junk).send(1).is_ok();

    let mut results = Results::default();
    for (contender, &time) in contenders.iter().zip(&times) {
        results.figure("junk", &contender.name, time, Unit::Microseconds);
    }
    let dearest = times[1..].iter().copied().fold(0.0, f64::max) / times[0];
    let all_unchecked = junk.iter().all(unchecked);
    let checks = if all_unchecked { "none needs a key" } else { "some need a key" };
    results.verdict(
        "malformed or oversized junk",
        "cheaper than a first-time token, with no signature check",
        format!("{dearest:.2} of its time for the dearest of {} kinds; {checks}", junk.len()),
        dearest < 1.0 && all_unchecked,
    );
    Ok(results)
}

type Junk = (&'static str, HeaderValue);

fn junk_like(good: &str) -> Result<Vec<Junk>> {
    let parts: Vec<&str> = good.split('.').collect();
    let [head, payload, signature] = parts[..] else { return Err("a JWT has three parts".into()) };
    let mut random = fastrand::Rng::with_seed(3);
    let mut noise = |length| (0..length).map(|_| random.alphanumeric()).collect::<String>();
    let junk = [
        ("800 random characters", format!("Bearer {}", noise(800))),
        ("three random parts", format!("Bearer {}.{}.{}", noise(100), noise(400), noise(340))),
        ("a JWT with a random payload", format!("{head}.{}.{signature}", noise(payload.len()))),
        ("a JWT cut short", format!("{head}.{payload}")),
        ("60 KiB, under the limit", format!("{head}.{}.{signature}", noise(60 * KIB))),
        ("100 KiB, over the limit", format!("{head}.{}.{signature}", noise(100 * KIB))),
    ];
    junk.into_iter().map(|(name, text)| Ok((name, text.try_into()?))).collect()
}

fn refusing(name: &str, app: axum::Router, junk: &HeaderValue) -> Contender {
    let headers = std::slice::from_ref(junk);
    Contender::expecting(StatusCode::UNAUTHORIZED, name, app, headers, SLOW_BATCH)
}
