//! Two threads on one server, beside what the machine gives two threads that share nothing.

use axum::Router;
use axum::http::HeaderValue;
use scopegate::Algorithm;
use scopegate_bench::issuer::Issuer;
use scopegate_bench::results::Results;
use scopegate_bench::rows::MANY;
use scopegate_bench::timing::{Clock, Contender, proven};
use scopegate_bench::work::Work;
use scopegate_bench::{Result, apps};

/// Long enough that starting a thread does not count.
const BATCH: usize = 10_000;
const LEAST: f64 = 1.6;

pub fn run() -> Result<Results> {
    let issuer = Issuer::start(Work::Scope, Algorithm::RS256)?;
    let (one, many) = (issuer.headers(1)?, issuer.headers(MANY)?);
    let ours = proven(apps::scopegate::scope(&issuer.server().build()?), &issuer)?;
    let floor = apps::floor();
    let [a, b] = alone_and_paired("bare axum, nothing shared", apps::bare, &one);
    let [c, d] = alone_and_paired("floor", || floor.clone(), &one);
    let [e, f] = alone_and_paired("scopegate, one token", || ours.clone(), &one);
    let [g, h] = alone_and_paired("scopegate, 10,000 tokens", || ours.clone(), &many);

    let mut results = Results::default();
    let times = results.race(
        "threads: elapsed time over requests",
        Clock::Elapsed,
        [a, b, c, d, e, f, g, h],
    )?;
    let [machine, floor, one, many] = [0, 2, 4, 6].map(|alone| times[alone] / times[alone + 1]);
    for (case, gain) in [("two threads on one token", one), ("two threads on 10,000 tokens", many)]
    {
        let measured = format!("{gain:.2} times (the machine {machine:.2}, the floor {floor:.2})");
        let target = format!("at least {LEAST} times one thread");
        results.verdict(case, &target, measured, gain >= LEAST);
    }
    Ok(results)
}

fn alone_and_paired(
    name: &str,
    app: impl Fn() -> Router,
    headers: &[HeaderValue],
) -> [Contender; 2] {
    let thread = |headers| Contender::new(&format!("{name}, one thread"), app(), headers, BATCH);
    // The second thread goes the other way, so that it finds nothing warmed by the first.
    let reversed: Vec<HeaderValue> = headers.iter().rev().cloned().collect();
    let pair = Contender::pair(&format!("{name}, two threads"), thread(headers), thread(&reversed));
    [thread(headers), pair]
}
