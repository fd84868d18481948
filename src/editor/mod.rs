//! The language server, and the formatting of files.

mod colours;
mod completion;
mod formatting;
mod hover;
mod manual;
mod navigation;
mod places;
mod problems;
mod rename;
mod search;
mod server;
mod workspace;

pub use formatting::{Formatted, format_text, models_in};
pub use server::serve_editor;
