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
    /// The `///` comment above it.
    pub help: String,
}
