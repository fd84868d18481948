//! Compiles `.abm` models to machine code that `abmc-runtime` can run.
//!
//! [`compile`] turns an [`Input`] into a [`Model`], which can be run many times. Neither does any
//! I/O of its own. Hidden items serve the `abmc` crate, and may change in any release.
//!
//! ```
#![doc = include_str!("../examples/embed.rs")]
//! ```
#![deny(clippy::print_stdout, clippy::print_stderr, clippy::exit)]

mod audit;
mod check;
mod codegen;
mod diagnostic;
#[doc(hidden)]
pub mod editing;
mod faults;
mod hir;
mod input;
mod inspect;
mod ir;
mod layout;
mod limits;
mod lower;
mod model;
mod modules;
mod parameter;
mod passes;
mod pipeline;
mod primitive;
mod source;
mod syntax;

#[doc(hidden)]
pub use audit::{Audit, Observed};
pub use diagnostic::Diagnostic;
#[doc(hidden)]
pub use input::{Contents, ContentsReader, InputCache, InputRules, InputSummary, is_decoding};
pub use input::{Files, PathOrigin};
#[doc(hidden)]
pub use inspect::{Emit, assembly_for, inspect, reverse_code};
pub use model::{Model, compile};
pub use parameter::Parameter;
pub use pipeline::Input;
