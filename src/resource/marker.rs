//! The traits of the marker types that [`scopes!`](crate::scopes) declares.

use std::str::FromStr;

use super::macro_support::dedup_integers;
use super::template::Template;

/// The marker of a plain scope. [`scopes!`](crate::scopes) implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a plain scope",
    note = "declare it in `scopegate::scopes!` as `Name = \"name\"`",
    note = "a parameterized scope cannot be required or implied: take `Parameter<{Self}>`"
)]
pub trait Scope: 'static {
    /// The scope as it stands in a token.
    const NAME: &'static str;
}

/// The marker of a scope with one value. [`scopes!`](crate::scopes) implements it.
///
/// If you implement it yourself, a token's repeated parameters are recognized by their text,
/// unless `Value` is an integer type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a parameterized scope with one value",
    note = "declare it in `scopegate::scopes!` with its parameter's type: `Name(u64) = \"name\"`",
    note = "for a plain scope, take `Require<{Self}>`",
    note = "to tie a template with several values to the path, use `RequirePathParameter::parsed`"
)]
pub trait ParameterizedScope: 'static {
    /// The scope's declared name: `transaction`, or `tenant:{id}:read`.
    const NAME: &'static str;
    /// The type that the parameter is parsed into.
    type Value: FromStr;

    // `Value` need not be comparable, so `scopes!` supplies this where it knows the type.
    #[doc(hidden)]
    fn __dedup(values: &mut Vec<Self::Value>) {
        dedup_integers(values);
    }
}

/// The marker of a scope with one value or several: any [`ParameterizedScope`], or a template
/// with several placeholders. Only [`scopes!`](crate::scopes) implements it.
///
/// Use it as a bound in code that is generic over both kinds.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a parameterized scope",
    note = "declare it in `scopegate::scopes!` with its parameter's type: `Name(u64) = \"name\"`",
    note = "for a plain scope, take `Require<{Self}>`"
)]
pub trait TypedScope: 'static {
    /// The parsed parameter: one value, or a tuple with a value for each placeholder.
    type Parsed;

    // The names differ from `ParameterizedScope`'s, so that `Marker::NAME` is never ambiguous.
    #[doc(hidden)]
    const __NAME: &'static str;
    #[doc(hidden)]
    const __ARITY: usize;

    /// Parses one text for each value.
    #[doc(hidden)]
    fn __parse<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Self::Parsed>;

    /// Removes each value that equals an earlier one.
    #[doc(hidden)]
    fn __dedup_parsed(values: &mut Vec<Self::Parsed>);

    /// Parses a [`ParsedScope::parameter`](crate::ParsedScope::parameter).
    #[doc(hidden)]
    fn __parse_parameter(parameter: &str) -> Option<Self::Parsed> {
        match Self::__ARITY {
            1 => Self::__parse(std::iter::once(parameter)),
            _ => Self::__parse(Template(Self::__NAME).split(parameter)),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<P: ParameterizedScope> TypedScope for P {
    type Parsed = P::Value;

    const __NAME: &'static str = P::NAME;
    const __ARITY: usize = 1;

    fn __parse<'a>(mut texts: impl Iterator<Item = &'a str>) -> Option<P::Value> {
        texts.next()?.parse().ok()
    }

    fn __dedup_parsed(values: &mut Vec<P::Value>) {
        P::__dedup(values);
    }
}
