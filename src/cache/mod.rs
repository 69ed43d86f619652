//! Cached results: in this process, and in Redis for replicas. No usable token is kept.

mod digest;
mod hot_index;
#[cfg_attr(not(feature = "redis"), path = "redis/disabled.rs")]
mod redis;
mod refusals;
mod store;
mod token_store;

pub(crate) use digest::TokenDigest;
pub(crate) use redis::RedisCache;
pub(crate) use refusals::Refusals;
pub(crate) use store::Store;
#[cfg(feature = "axum")]
pub(crate) use token_store::is_entry_for;
pub(crate) use token_store::{StoredToken, TokenIdentity, TokenKey, TokenStore};
