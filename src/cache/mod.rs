//! Remembered results: in this process, and in Redis for replicas. No usable token is kept.

mod fingerprint;
#[cfg_attr(not(feature = "redis"), path = "redis/disabled.rs")]
mod redis;
mod store;

pub(crate) use fingerprint::Fingerprint;
pub(crate) use redis::{RedisCache, RedisError};
pub(crate) use store::Store;
