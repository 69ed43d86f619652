//! What the `scopegate` command needs from the library. It is not part of the public API, and may
//! change in any release.
#![allow(missing_docs)]

pub use crate::testing::overview::{ApiOverview, ClientOverview, Overview};
