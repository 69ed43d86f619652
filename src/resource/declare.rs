/// Declares an API's scopes once, for guards, the parser, the metadata and the test token service.
///
/// ```
/// scopegate::scopes! {
///     pub InvoiceScopes {
///         /// Reads your invoices.
///         InvoiceRead = "invoice.read",
///         Manage = "manage" implies [InvoiceRead],
///         Transaction(u64) = "transaction", // granted as transaction:42
///         Ledger(String, u16) = "ledger:{name}:{year}:read", // ledger:sales:2026:read
///         Patient(String) = "read_patient" parameter_claim "patient_id",
///     }
/// }
///
/// let api = scopegate::ApiResource::new("invoices").scopes(InvoiceScopes::ALL);
/// assert_eq!(InvoiceScopes::ALL[0].display_name(), "Reads your invoices.");
/// ```
///
/// Each line declares a marker type, and `ALL` lists the scopes as [`ApiScope`](crate::ApiScope)s.
/// See [`ApiScope::parameter_claim`](crate::ApiScope::parameter_claim) before using that clause.
///
/// # Templates
///
/// A name with placeholders is a template. A placeholder matches one or more characters other
/// than the one that follows it, or other than `:` at the end. The rest must match exactly.
/// Several values arrive as a tuple. Each placeholder needs a type that implements `FromStr`:
///
/// ```compile_fail,E0080
/// scopegate::scopes! { Scopes { Ledger(String) = "ledger:{name}:{year}:read" } }
/// ```
///
/// ```compile_fail,E0080
/// scopegate::scopes! { Scopes { Tenant = "tenant:{id}:read" } }
/// ```
///
/// # Implied scopes
///
/// A parameterized scope cannot imply another scope, or be implied:
///
/// ```compile_fail,E0277
/// scopegate::scopes! {
///     Scopes { Transaction(u64) = "transaction", Manage = "manage" implies [Transaction] }
/// }
/// ```
#[macro_export]
macro_rules! scopes {
    (
        $(#[$attribute:meta])*
        $vis:vis $Group:ident {
            $(
                $(#[doc = $doc:literal])*
                $Marker:ident $(($($Value:ty),+ $(,)?))? = $name:literal
                $(implies [$($Implied:ty),* $(,)?])?
                $(parameter_claim $claim:literal)?
            ),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[doc = ""]
        #[doc = "A declaration of scopes."]
        #[derive(Clone, Copy, Debug)]
        $vis struct $Group;

        impl $Group {
            /// Every scope of the declaration, for `ApiResource::scopes`.
            $vis const ALL: &'static [$crate::ApiScope] = &[$(
                $crate::ApiScope::__declared(
                    $name,
                    ::core::concat!($($doc),*),
                    !<[&str]>::is_empty(&[$($(::core::stringify!($Value)),+)?]),
                    &[$($(::std::borrow::Cow::Borrowed(<$Implied as $crate::Scope>::NAME)),*)?],
                    &[$($claim)?],
                )
            ),*];
        }

        $(
            $(#[doc = $doc])*
            #[doc = ""]
            #[doc = ::core::concat!("The scope `", $name, "`.")]
            #[derive(Clone, Copy, Debug)]
            #[allow(dead_code)]
            $vis struct $Marker;

            $crate::__marker!($Marker $name ($($($Value),+)?) ($($($Implied)*)?) ($($claim)?));
        )*
    };
    ($($malformed:tt)*) => {
        ::core::compile_error!(
            "expected `scopes! { pub Group { Read = \"read\", Manage = \"manage\" implies [Read], \
             Order(u64) = \"order\" } }`: a group's name, then markers with commas between them"
        );
    };
}

/// Implements the traits of one marker, and checks its types against its placeholders.
#[doc(hidden)]
#[macro_export]
macro_rules! __marker {
    ($Marker:ident $name:literal () ($($Implied:ty)*) ()) => {
        $crate::__marker!(@check $Marker $name, $crate::__private::is_plain($name));

        impl $crate::Scope for $Marker {
            const NAME: &'static str = $name;
        }
    };
    ($Marker:ident $name:literal ($Value:ty) () ($($claim:literal)?)) => {
        $crate::__marker!(@check $Marker $name, $crate::__private::placeholders($name) <= 1);

        impl $crate::ParameterizedScope for $Marker {
            const NAME: &'static str = $name;
            type Value = $Value;

            fn __dedup(values: &mut ::std::vec::Vec<$Value>) {
                $crate::__private::ByHash::<$Value>(::core::marker::PhantomData).dedup(values);
            }
        }
    };
    ($Marker:ident $name:literal ($($Value:ty),+) () ($($claim:literal)?)) => {
        $crate::__marker!(
            @check $Marker $name,
            $crate::__private::placeholders($name) == <$Marker as $crate::TypedScope>::__ARITY
        );

        impl $crate::TypedScope for $Marker {
            type Parsed = ($($Value),+);

            const __NAME: &'static str = $name;
            const __ARITY: usize = [$(::core::stringify!($Value)),+].len();

            fn __parse<'a>(
                mut texts: impl ::core::iter::Iterator<Item = &'a str>,
            ) -> ::core::option::Option<Self::Parsed> {
                ::core::option::Option::Some(($(texts.next()?.parse::<$Value>().ok()?),+))
            }

            fn __dedup_parsed(values: &mut ::std::vec::Vec<Self::Parsed>) {
                $crate::__private::ByHash::<Self::Parsed>(::core::marker::PhantomData).dedup(values);
            }
        }
    };
    (@check $Marker:ident $name:literal, $types_fit:expr) => {
        const _: () = ::core::assert!(
            $types_fit,
            "{}",
            ::core::concat!(
                "`", ::core::stringify!($Marker), "` needs one type for each placeholder in \"",
                $name, "\". Write `", ::core::stringify!($Marker), "(String) = \"a:{x}\"` for one ",
                "placeholder, `", ::core::stringify!($Marker), "(String, u16) = \"a:{x}:{y}\"` for ",
                "two, and so on"
            )
        );
    };
    ($Marker:ident $($rest:tt)*) => {
        ::core::compile_error!(::core::concat!(
            "`",
            ::core::stringify!($Marker),
            "`: only a plain scope can have `implies`, and only a parameterized scope can have ",
            "`parameter_claim`"
        ));
    };
}
