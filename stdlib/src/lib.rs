//! The built-in maths, distributions and modules of the abmc language.
//!
//! Everything here is computed in software, on `libm`, so that it gives the same bits on every
//! machine. Changing an algorithm changes the results of published models.
//!
//! The Rust items serve `abmc-compiler`, and may change in any release.
#![doc(hidden)]

mod continuous;
mod discrete;
mod distributions;
mod maths;
mod uniform;
mod ziggurat;

pub use distributions::{Distribution, distributions};
pub use maths::{MATHS, Maths, MathsCode, float_modulo};

/// The modules that a model may `use`, each with its source.
pub const MODULES: &[(&str, &str)] = &[
    ("diffusion", include_str!("../modules/diffusion.abm")),
    ("epidemic", include_str!("../modules/epidemic.abm")),
    ("movement", include_str!("../modules/movement.abm")),
    ("networks", include_str!("../modules/networks.abm")),
    ("queues", include_str!("../modules/queues.abm")),
    ("statistics", include_str!("../modules/statistics.abm")),
];
