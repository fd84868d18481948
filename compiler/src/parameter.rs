//! What the outside sees of a `param`.

use abmc_runtime::Value;

/// A parameter of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type, as it is written.
    pub type_name: String,
    /// Its value, with the settings applied.
    pub value: Value,
    /// The least and the greatest value that it may have, if it was declared with `from … to …`.
    pub range: Option<[Value; 2]>,
    /// If it is of an enum, the names of that one's variants.
    pub variants: Vec<String>,
    /// The `///` comment above it.
    pub help: String,
    /// Whether nothing but the set-up reads it, so that changing it later changes nothing.
    #[doc(hidden)]
    pub is_only_for_set_up: bool,
}
