//! Decides how many never-seen tokens an issuer is asked about at once.
//!
//! Some issuers spend real work on each call, so junk at our API can slow their logins. Others
//! are slow whatever the load. To tell them apart, the share is halved when replies slow down. If
//! replies then speed up, the load was ours and the share stays low. If they do not, the new
//! latency is taken as normal and the share is restored.

use crate::base::clock::Seconds;

const SMALLEST_SHARE: usize = 2;
/// The replies that one decision rests on.
const ROUND: usize = 8;
/// Differences in latency below this are noise.
const NOISE: Seconds = 0.05;
/// An issuer that answers faster than this is usable, even if it could be faster.
const TOLERABLE: Seconds = 0.5;
/// A baseline may itself have been measured under load. While the share is used up and replies
/// are slow, the share is halved this often to find out.
const PROBE_INTERVAL: Seconds = 30.0;
const FIRST_PROBE: Seconds = 5.0;

pub(super) struct AdaptiveShare {
    share: usize,
    full: usize,
    /// Counts changes of the share. Only calls that began under the current share are sampled.
    generation: u64,
    samples: Vec<Sample>,
    /// The issuer's latency when we are not slowing it.
    baseline: Seconds,
    /// The round that made us halve the share, until the next one shows the effect.
    before_cut: Option<Round>,
    next_probe: Option<Seconds>,
}

/// One call. A load is the number of our calls that were running.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) generation: u64,
    pub(super) latency: Seconds,
    pub(super) load_at_start: usize,
    pub(super) load_at_end: usize,
}

/// The medians of some samples. The load changes during a call, so it is a range.
#[derive(Clone, Copy)]
struct Round {
    latency: Seconds,
    low_load: f64,
    high_load: f64,
}

impl AdaptiveShare {
    pub(super) fn new(full: usize) -> Self {
        Self {
            share: full,
            full,
            generation: 0,
            samples: Vec::new(),
            baseline: Seconds::INFINITY,
            before_cut: None,
            next_probe: None,
        }
    }

    pub(super) fn get(&self) -> usize {
        self.share
    }

    pub(super) fn generation(&self) -> u64 {
        self.generation
    }

    pub(super) fn record_timeout(&mut self, sample: Sample) {
        if sample.generation == self.generation {
            self.before_cut = None;
            self.set(self.share / 2);
        }
    }

    pub(super) fn record_reply(&mut self, sample: Sample, now: Seconds) {
        if sample.generation != self.generation {
            return;
        }
        // One quiet reply is all that a flood may leave us to go by.
        if sample.load_at_start == 1 && sample.load_at_end == 1 && self.samples.is_empty() {
            self.baseline = self.baseline.min(sample.latency);
        }
        self.samples.push(sample);
        if self.samples.len() >= ROUND.min(self.share) {
            let round = Round::of(&std::mem::take(&mut self.samples));
            self.decide(round, now);
        }
    }

    fn decide(&mut self, round: Round, now: Seconds) {
        let before_cut: Option<Round> = self.before_cut.take();
        if before_cut.is_some_and(|before| round.is_as_slow_with_less_load_than(before)) {
            self.baseline = round.latency;
            self.next_probe = Some(now + PROBE_INTERVAL);
            return self.set(self.full);
        }
        let is_unloaded: bool = round.high_load <= SMALLEST_SHARE as f64;
        if is_unloaded || round.latency < self.baseline {
            self.baseline = round.latency;
        }

        let has_slowed: bool = round.latency > 2.0 * self.baseline + NOISE;
        let wants_probe: bool = !is_unloaded
            && round.latency > TOLERABLE
            && (before_cut.is_some() || self.take_probe(round, now));
        if has_slowed || wants_probe {
            self.before_cut = Some(round);
            self.set(self.share.min(round.high_load as usize) / 2);
        } else if round.latency <= 1.25 * self.baseline + NOISE {
            self.set(self.share * 2);
        } else {
            self.set(self.share + 1);
        }
    }

    fn take_probe(&mut self, round: Round, now: Seconds) -> bool {
        let due: Seconds = *self.next_probe.get_or_insert(now + FIRST_PROBE);
        let is_due: bool = now >= due || due - now > PROBE_INTERVAL;
        let is_used_up: bool = round.low_load >= 0.75 * self.share as f64;
        if is_due && is_used_up {
            self.next_probe = Some(now + PROBE_INTERVAL);
        }
        is_due && is_used_up
    }

    fn set(&mut self, share: usize) {
        let share: usize = share.max(SMALLEST_SHARE).min(self.full);
        if share != self.share {
            self.share = share;
            self.generation += 1;
            self.samples.clear();
        }
    }
}

impl Round {
    fn of(samples: &[Sample]) -> Self {
        let median = |value: fn(&Sample) -> f64| {
            let mut values: Vec<f64> = samples.iter().map(value).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied().unwrap_or_default()
        };
        Self {
            latency: median(|sample| sample.latency),
            low_load: median(|sample| sample.load_at_start.min(sample.load_at_end) as f64),
            high_load: median(|sample| sample.load_at_start.max(sample.load_at_end) as f64),
        }
    }

    fn is_as_slow_with_less_load_than(self, before: Self) -> bool {
        self.high_load <= 0.65 * before.low_load && self.latency >= 0.85 * before.latency
    }
}
