//! What happens at the issuer, and when.

use std::thread::sleep;
use std::time::Duration;

use scopegate::ResourceServerBuilder;
use scopegate_bench::Result;

use crate::traffic::Traffic;

/// Of about 19 seconds each.
const CYCLES: u32 = 4;
/// Both `key_refresh` and `cache_ttl`: the longest that a withdrawal or revocation goes unseen.
const STALE: Duration = Duration::from_secs(2);
/// The default `key_cooldown`.
const COOLDOWN: Duration = Duration::from_secs(2);
/// For requests and fetches that are under way to end.
const SETTLE: Duration = Duration::from_secs(1);

/// Shortens the server's periods, so that a minute holds many of each.
pub fn configure(server: ResourceServerBuilder) -> ResourceServerBuilder {
    server.key_refresh(STALE).cache_ttl(STALE)
}

pub fn play(traffic: &Traffic) -> Result<()> {
    for cycle in 0..CYCLES {
        rotate(traffic)?;
        traffic.mix().is_flooding = true;
        withdraw(traffic)?;
        // Each cycle rotates at another moment of the cooldown that the flood keeps running.
        sleep(COOLDOWN * cycle / CYCLES);
        rotate(traffic)?;
        rotate_during_outage(traffic)?;
        traffic.mix().is_flooding = false;
    }
    Ok(())
}

/// A new key starts to sign, with no notice.
fn rotate(traffic: &Traffic) -> Result<()> {
    traffic.rotate()?;
    sleep(COOLDOWN + SETTLE);
    Ok(())
}

/// The old keys go, and the reference tokens are revoked. Their tokens come back as bad ones.
fn withdraw(traffic: &Traffic) -> Result<()> {
    let service = &traffic.issuer.service;
    let retired = traffic.retire()?;
    sleep(SETTLE);
    service.withdraw_old_keys();
    if !retired.references.iter().all(|token| service.revoke(&token.text)) {
        return Err("a reference token could not be revoked".into());
    }
    sleep(STALE + SETTLE);
    traffic.send_as_bad(retired);
    Ok(())
}

fn rotate_during_outage(traffic: &Traffic) -> Result<()> {
    traffic.set_outage(true);
    sleep(STALE + SETTLE);
    traffic.rotate()?;
    sleep(STALE);
    traffic.set_outage(false);
    sleep(COOLDOWN + SETTLE);
    Ok(())
}
