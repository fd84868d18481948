//! The macro that makes `Service`, and all that the compiler knows of each, from a list of functions.

use crate::base::memory::Address;

/// A type that generated code can pass in a register of 64 bits.
pub(super) trait Word {
    const IS_FLOAT: bool = false;
}

impl Word for u64 {}
impl Word for i64 {}
impl Word for usize {}
impl Word for Address {}
impl Word for f64 {
    const IS_FLOAT: bool = true;
}

macro_rules! services {
    ($($(#[doc = $doc:literal])+
        $variant:ident { effect: $effect:expr $(, fails: $fails:literal)? $(, method: $method:expr)? }
        fn $name:ident($context:ident $(, $parameter:ident: $type:ty)*) $(-> $result:ty)? $body:block)*) => {
        /// A function of the runtime that generated code may call.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Service { $($(#[doc = $doc])+ $variant,)* }

        $(extern "C" fn $name($context: &mut Context $(, $parameter: $type)*) $(-> $result)? $body)*

        impl Service {
            /// Every service.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its name in listings.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($name),)* }
            }

            /// Its code.
            pub fn address(self) -> *const u8 {
                match self { $(Self::$variant => $name as *const u8,)* }
            }

            /// For each parameter after the context, and for its result if it has one: whether that
            /// is a float.
            pub fn signature(self) -> (&'static [bool], Option<bool>) {
                match self {
                    $(Self::$variant => (&[$(<$type as Word>::IS_FLOAT),*], None $(.or(Some(<$result as Word>::IS_FLOAT)))?),)*
                }
            }

            /// What it does.
            pub fn effect(self) -> ServiceEffect {
                use AgentChange::*;
                use ServiceEffect::*;
                match self { $(Self::$variant => $effect,)* }
            }

            /// Whether the caller must test the status afterwards.
            pub fn can_fail(self) -> bool {
                match self { $(Self::$variant => false $(|| $fails)?,)* }
            }

            /// How a model calls it, if it can do so directly.
            pub fn method(self) -> Option<&'static Method> {
                match self { $(Self::$variant => None $(.or(Some(&$method)))?,)* }
            }
        }
    };
}

pub(super) use services;
