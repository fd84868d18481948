//! Limits that no real model meets, and that keep a mistake from exhausting the machine.

pub(crate) const SOURCE_BYTES: usize = 4 << 20;
pub(crate) const MODULES: usize = 100;
/// Brackets, braces, strings and types inside one another.
pub(crate) const NESTING: usize = 200;
/// Operators in a row, and the depth of the tree that an expression makes.
pub(crate) const EXPRESSION_DEPTH: usize = 1000;
/// Of one `if` or `match`.
pub(crate) const BRANCHES: usize = 20_000;
/// Constants and structs that are defined in terms of one another.
pub(crate) const DEFINITION_DEPTH: usize = 200;
pub(crate) const VALUE_BYTES: usize = 1 << 30;
/// The types that make up one, with each struct spelt out wherever it is used.
pub(crate) const TYPE_PARTS: usize = 100_000;
/// Of one counter.
pub(crate) const GROUPS: usize = 10_000;
/// Operations, and those in progress at once, in working out one constant.
pub(crate) const CONSTANT_STEPS: usize = 200_000_000;
pub(crate) const CONSTANT_DEPTH: usize = 2000;
pub(crate) const VARIANTS: usize = 256;
/// Choices of types for one generic function.
pub(crate) const INSTANCES: usize = 64;
pub(crate) const REGIONS: u64 = i32::MAX as u64;

/// What one packed file may unpack to.
pub(crate) const UNPACKED_BYTES: u64 = 1 << 30;
/// Of a matrix, or of a table whose format can state a size that its bytes do not bound.
pub(crate) const TABLE_CELLS: u64 = 1 << 27;
pub(crate) const RASTER_BYTES: u64 = 4 << 30;
pub(crate) const EDGES: u64 = 1 << 28;
/// Calls of recursive functions that may be in progress at once.
pub(crate) const CALL_DEPTH: i64 = 10_000;
pub(crate) const REPORTED_ERRORS: usize = 20;
/// In one file, after which the parser gives up on the rest.
pub(crate) const SYNTAX_ERRORS: usize = 100;
