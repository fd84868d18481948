//! It has no code: see `Cargo.toml`.
