//! The file of a checkpoint: a model, its inputs, its rows so far and its state.
//!
//! After `MAGIC` and the format version come the sections, each with its length before it: a JSON
//! description, the model, each input file, and the rows. The runtime's state takes the rest, up to
//! a CRC-32 of all that comes before. Numbers are little-endian.

mod container;
mod journal;
mod reader;
mod writer;

pub use container::MAGIC;
pub use reader::Checkpoint;
pub use writer::Saver;
