//! base64url and SHA-256, as JOSE uses them.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

/// Strict, with no padding or stray bits, so that any bytes have exactly one spelling.
#[cfg(target_arch = "x86_64")]
fn engine() -> &'static impl Engine {
    use std::sync::LazyLock;

    use base64::engine::{Simd, general_purpose::NO_PAD};

    static ENGINE: LazyLock<Simd> = LazyLock::new(|| Simd::url_safe(NO_PAD));
    &*ENGINE
}

#[cfg(not(target_arch = "x86_64"))]
fn engine() -> &'static impl Engine {
    &URL_SAFE_NO_PAD
}

pub(crate) fn from_base64url(text: &str) -> Option<Vec<u8>> {
    engine().decode(text).ok()
}

/// Whether `encoded` is the base64url of `bytes`. It allocates nothing.
pub(crate) fn is_base64url_of(encoded: &[u8], bytes: &[u8]) -> bool {
    const ENCODED_CHUNK: usize = 1024;
    const DECODED_CHUNK: usize = ENCODED_CHUNK / 4 * 3;
    if base64::encoded_len(bytes.len(), false) != Some(encoded.len()) {
        return false;
    }
    // Encoding is quicker than decoding, which must also check each character.
    let mut buffer = [0_u8; ENCODED_CHUNK];
    encoded.chunks(ENCODED_CHUNK).zip(bytes.chunks(DECODED_CHUNK)).all(|(expected, bytes)| {
        let length = engine().encode_slice(bytes, &mut buffer);
        length.is_ok_and(|length| buffer.get(..length) == Some(expected))
    })
}

pub(crate) fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub(crate) fn sha256(bytes: impl AsRef<[u8]>) -> [u8; 32] {
    let mut hash = [0; 32];
    hash.copy_from_slice(digest(&SHA256, bytes.as_ref()).as_ref());
    hash
}
