//! Compiles `.abm` models to machine code that `abmc-runtime` can run.
//!
//! The phases are `syntax`, `check`, `lower`, the `passes` and `codegen`. None does any I/O.
//!
//! ```
//! use abmc_compiler::{Input, compile};
//!
//! let source = b"param n = 3\nrecord answer at end { twice = 2 * n }";
//! let model = compile(&Input::new("answer.abm", source).set("n", "21")).unwrap();
//! assert_eq!(model.tables()[0].name, "answer");
//! ```

mod audit;
mod check;
mod codegen;
mod diagnostic;
mod faults;
mod hir;
mod input;
mod inspect;
mod ir;
mod layout;
mod limits;
mod link;
mod lower;
mod model;
mod modules;
mod passes;
mod pipeline;
mod primitive;
mod source;
mod syntax;

pub use audit::Audit;
pub use diagnostic::Diagnostic;
pub use input::{Files, PathOrigin};
pub use inspect::{Emit, inspect};
pub use model::{Model, Parameter, compile};
pub use pipeline::Input;
