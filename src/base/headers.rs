use http::{HeaderMap, HeaderName, HeaderValue};

/// A header that may appear only once appeared again.
pub(crate) struct Repeated;

/// The one value of `name`. With two, a proxy and the API could each believe another.
pub(crate) fn only_value<'a>(
    headers: &'a HeaderMap,
    name: &HeaderName,
) -> Result<Option<&'a HeaderValue>, Repeated> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (first, None) => Ok(first),
        _ => Err(Repeated),
    }
}
