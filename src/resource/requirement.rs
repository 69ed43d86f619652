use std::marker::PhantomData;

use super::{List, Rule, Scope};

/// A scope requirement as a type: a marker from [`scopes!`](crate::scopes), [`AnyOf`] or [`AllOf`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a scope requirement",
    note = "use a plain scope from `scopegate::scopes!`, `AnyOf<(A, B)>` or `AllOf<(A, B)>`",
    note = "a parameterized scope is asked for with `Parameter`"
)]
pub trait Requirement: 'static {
    // `Rule` cannot be named outside the crate, which seals the trait.
    #[doc(hidden)]
    const RULE: Rule;
}

/// Met when at least one member of the tuple is met: `AnyOf<(InvoicePay, Manage)>`.
#[derive(Debug)]
pub struct AnyOf<T>(PhantomData<fn() -> T>);

/// Met when every member of the tuple is met: `AllOf<(InvoicePay, Manage)>`.
#[derive(Debug)]
pub struct AllOf<T>(PhantomData<fn() -> T>);

/// The scopes of a guard: a name, a marker, or an array, `Vec` or tuple of them.
///
/// Lists do not nest. To accept one of several sets, combine guards with `|`. This does not compile:
///
/// ```compile_fail,E0277
/// scopegate::RequireScope::any([["invoice.pay", "manage"], ["admin", "audit"]]);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of plain scopes",
    note = "use names, `[\"a\", \"b\"]`, or a tuple of markers from `scopegate::scopes!`, `(A, B)`",
    note = "pass a flat list; to accept one of several sets, combine guards with `|`",
    note = "a parameterized scope is guarded with `RequirePathParameter` or `Parameter`"
)]
pub trait IntoScopes {
    #[doc(hidden)]
    fn into_rules(self) -> Vec<Rule>;
}

/// A member of [`IntoScopes`]. A list is not one: if `any([[a, b], [c, d]])` were flattened, `a`
/// alone would pass.
#[allow(unreachable_pub)]
pub trait OneScope {
    fn into_rule(self) -> Rule;
}

#[diagnostic::do_not_recommend]
impl<S: Scope> Requirement for S {
    const RULE: Rule = Rule::Marker(S::NAME);
}

#[diagnostic::do_not_recommend]
impl<S: Scope> OneScope for S {
    fn into_rule(self) -> Rule {
        S::RULE
    }
}

impl OneScope for String {
    fn into_rule(self) -> Rule {
        Rule::Name(self)
    }
}

impl OneScope for &String {
    fn into_rule(self) -> Rule {
        self.clone().into_rule()
    }
}

impl OneScope for &str {
    fn into_rule(self) -> Rule {
        self.to_owned().into_rule()
    }
}

#[diagnostic::do_not_recommend]
impl<T: OneScope> IntoScopes for T {
    fn into_rules(self) -> Vec<Rule> {
        vec![self.into_rule()]
    }
}

impl<T: OneScope + Clone> IntoScopes for &[T] {
    fn into_rules(self) -> Vec<Rule> {
        self.to_vec().into_rules()
    }
}

impl<T: OneScope + Clone> IntoScopes for &Vec<T> {
    fn into_rules(self) -> Vec<Rule> {
        self.as_slice().into_rules()
    }
}

impl<T: OneScope + Clone, const N: usize> IntoScopes for &[T; N] {
    fn into_rules(self) -> Vec<Rule> {
        self.as_slice().into_rules()
    }
}

impl<T: OneScope> IntoScopes for Vec<T> {
    fn into_rules(self) -> Vec<Rule> {
        self.into_iter().map(T::into_rule).collect()
    }
}

impl<T: OneScope, const N: usize> IntoScopes for [T; N] {
    fn into_rules(self) -> Vec<Rule> {
        Vec::from(self).into_rules()
    }
}

macro_rules! tuples {
    ($Last:ident) => {};
    ($First:ident $($Rest:ident)+) => {
        tuples!(@each $First $($Rest)+);
        tuples!($($Rest)+);
    };
    (@each $($T:ident)+) => {
        impl<$($T: Requirement),+> Requirement for AnyOf<($($T,)+)> {
            const RULE: Rule = Rule::Any(List::Static(const { &[$($T::RULE),+] }));
        }

        impl<$($T: Requirement),+> Requirement for AllOf<($($T,)+)> {
            const RULE: Rule = Rule::All(List::Static(const { &[$($T::RULE),+] }));
        }

        impl<$($T: OneScope),+> IntoScopes for ($($T,)+) {
            #[allow(non_snake_case)]
            fn into_rules(self) -> Vec<Rule> {
                let ($($T,)+) = self;
                vec![$($T.into_rule()),+]
            }
        }
    };
}

tuples!(A B C D E F G H);
