use std::borrow::Cow;
use std::sync::Arc;

use percent_encoding::percent_decode_str;

use super::proof::{PROOF_LIFE, Proof};
use super::{Nonces, UsedProofs};
use crate::base::clock::{Clock, Seconds};
use crate::base::text::quoted;
use crate::cache::{RedisCache, RedisError};
use crate::error::{Kind, Rejection};
use crate::token::{base64url, sha256};

/// A proof is remembered this much past its life, so that no slow request finds it forgotten.
const MARGIN: Seconds = 5.0;

/// Whether callers may, or must, prove that they hold their token's key (RFC 9449).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dpop {
    /// The `DPoP` scheme is unknown, and tokens that are bound to a key are refused.
    #[default]
    Off,
    /// Bound tokens pass with a proof, and plain ones as `Bearer`.
    Allowed,
    /// Every `Bearer` request is refused.
    Required,
}

/// What a proof must speak of.
pub(crate) struct ProofRequest<'a> {
    /// The request's one `DPoP` header, or why there is none to use.
    pub(crate) proof: Result<&'a str, &'static str>,
    pub(crate) method: &'a str,
    pub(crate) path: &'a str,
}

/// Checks proofs for one API.
pub(crate) struct ProofChecker {
    /// `public_url` without a final slash.
    pub(crate) base: String,
    pub(crate) nonces: Option<Nonces>,
    pub(crate) used: UsedProofs,
    pub(crate) shared: Option<Arc<RedisCache>>,
    pub(crate) clock: Clock,
    pub(crate) skew: Seconds,
}

impl ProofChecker {
    /// Passes when the request proves the key `bound_to`, with a proof never seen before.
    pub(crate) async fn check(
        &self,
        request: &ProofRequest<'_>,
        token: &str,
        bound_to: &str,
    ) -> Result<(), Rejection> {
        let faulty = |why: &str| Rejection::new(Kind::InvalidProof, format!("DPoP proof: {why}"));
        if has_dot_segment(request.path) {
            return Err(faulty("the request's path has a dot segment, so htu cannot name it"));
        }
        let (now, url) = (self.clock.now(), format!("{}{}", self.base, request.path));
        let Proof { thumbprint, claims } =
            Proof::verify(request.proof.map_err(faulty)?, request.method, &url, now, self.skew)
                .map_err(|why| faulty(&why))?;
        if claims.ath != Some(base64url(sha256(token))) {
            return Err(faulty("its ath is absent or not this token's hash"));
        }
        if thumbprint != bound_to {
            return Err(Rejection::invalid_token(format!(
                "the token is bound to the key {}, and the proof is by {thumbprint}",
                quoted(bound_to)
            )));
        }
        if let Some(nonces) = &self.nonces
            && !claims.nonce.is_some_and(|nonce| nonces.accepts(&nonce, now, self.skew))
        {
            let cause = "DPoP proof: its nonce is absent, old or not ours";
            return Err(Rejection::new(Kind::UseNonce(nonces.issue(now)), cause));
        }

        // Last, so that only a proof that would pass takes up room.
        let id = sha256(format!("{thumbprint}.{}", claims.jti));
        let until = claims.iat + PROOF_LIFE + MARGIN;
        match self.claim(&id, &thumbprint, until, now).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(faulty("it has been used before")),
            Err(why) => Err(Rejection::unavailable(format!("a replay cannot be ruled out: {why}"))),
        }
    }

    /// The local ledger goes first: it holds each key to its share, and outlasts a Redis restart.
    async fn claim(
        &self,
        id: &[u8; 32],
        thumbprint: &str,
        until: Seconds,
        now: Seconds,
    ) -> Result<bool, String> {
        let first_here = self.used.claim(id, thumbprint, until, now)?;
        match &self.shared {
            // Another replica's clock may be behind ours.
            Some(shared) if first_here => {
                let mut request_id = [0; 8];
                aws_lc_rs::rand::fill(&mut request_id).map_err(|_| "no random numbers")?;
                let recorded =
                    shared.record_proof(id, u64::from_be_bytes(request_id), until + self.skew);
                recorded.await.map_err(|error: RedisError| error.to_string())
            }
            _ => Ok(first_here),
        }
    }
}

/// Comparing URLs resolves these and routers do not, so a proof for one resource would fit another.
fn has_dot_segment(path: &str) -> bool {
    path.split('/').any(|segment| matches!(&*Cow::from(percent_decode_str(segment)), b"." | b".."))
}
