//! The values that a run gives to the outside: cells of tables, and columns of entities.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::date::Date;

/// One cell of a row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// The model's `none`.
    Missing,
    /// An int, or the id of a region or agent.
    Int(i64),
    /// A float.
    Float(f64),
    /// A bool.
    Bool(bool),
    /// A string, or the name of an enum variant.
    Text(Arc<str>),
    /// A date.
    Date(Date),
}

impl Value {
    /// None if it is missing.
    pub fn ty(&self) -> Option<ValueType> {
        Some(match self {
            Self::Missing => return None,
            Self::Int(_) => ValueType::Int,
            Self::Float(_) => ValueType::Float,
            Self::Bool(_) => ValueType::Bool,
            Self::Text(_) => ValueType::Text,
            Self::Date(_) => ValueType::Date,
        })
    }
}

/// Writes floats in the shortest form that reads back exactly, and `Missing` as nothing.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => Ok(()),
            Self::Int(value) => value.fmt(formatter),
            Self::Float(value) if *value == 0.0 || (1e-5..1e16).contains(&value.abs()) => {
                value.fmt(formatter)
            }
            Self::Float(value) => fmt::LowerExp::fmt(value, formatter),
            Self::Bool(value) => value.fmt(formatter),
            Self::Text(value) => value.fmt(formatter),
            Self::Date(value) => value.fmt(formatter),
        }
    }
}

/// An output table: a `record`, or the target of `log` statements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// Its name in the model.
    pub name: String,
    /// Its columns, `time` first.
    pub columns: Vec<Column>,
    /// Whether its rows come from `log` statements, and not from a `record`.
    pub is_log: bool,
}

/// A column of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its name in the model.
    pub name: String,
    /// Whether it holds regions or agents, as their ids.
    pub holds_ids: bool,
    /// What its values are, where they are not missing.
    pub ty: ValueType,
    /// Whether some may be missing.
    pub is_optional: bool,
    /// If it holds an enum, the names of all its variants.
    pub variants: Vec<Arc<str>>,
}

/// The variants of [`Value`] that hold something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ValueType {
    Int,
    Float,
    Bool,
    Text,
    Date,
}

impl Column {
    /// One that has no ids, and no missing values.
    #[doc(hidden)]
    pub fn new(name: &str, ty: ValueType) -> Self {
        Self {
            name: name.to_owned(),
            holds_ids: false,
            ty,
            is_optional: false,
            variants: Vec::new(),
        }
    }
}

impl Table {
    /// Takes the columns after `time`.
    #[doc(hidden)]
    pub fn new(name: String, is_log: bool, columns: impl IntoIterator<Item = Column>) -> Self {
        let time = Column::new("time", ValueType::Float);
        Self { name, is_log, columns: [time].into_iter().chain(columns).collect() }
    }
}

/// One field of all regions or agents of a kind.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EntityColumn {
    /// The field's name. A struct or `vec2` has a column for each member, such as `pos.x`.
    pub name: String,
    /// A value for each region or agent.
    pub values: Values,
    /// Their type, even if there are none.
    pub column: Column,
}

/// The values of an [`EntityColumn`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Ints and bytes, and the ids of regions and agents.
    Int(Vec<i64>),
    /// Floats.
    Float(Vec<f64>),
    /// Bools.
    Bool(Vec<bool>),
    /// Strings, variants, dates and optionals. An array or list is the text that `print` would show.
    Other(Vec<Value>),
}
