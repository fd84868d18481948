//! `abmc view`: a page that shows a run as it goes. The page asks, and a `Session` answers.

mod files;
mod replies;
mod rows;
mod server;
mod session;

pub use server::LivePage;
