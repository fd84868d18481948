//! The types of the language.

use std::sync::Arc;

use abmc_runtime::abi::{Kind, Shape, StructShape};

use super::{Model, Variable};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Int,
    Float,
    Bool,
    Byte,
    String,
    Vec2,
    Date,
    Enum(usize),
    Struct(usize),
    Entity(Kind),
    Optional(Box<Type>),
    Array(Box<Type>, usize),
    List(Box<Type>),
    /// What a statement gives.
    Nothing,
    /// What code gives that does not come back, such as `return`. It fits any type.
    Never,
    /// Stands in after an error has been reported, and causes no other.
    Unknown,
}

impl Type {
    /// The type of the literal `none`.
    pub fn none() -> Self {
        Self::Optional(Box::new(Self::Never))
    }

    /// Wraps it, unless it is optional already.
    pub fn optional(self) -> Self {
        match self {
            Self::Optional(_) | Self::Unknown => self,
            _ => Self::Optional(Box::new(self)),
        }
    }

    /// The type that a value has once it is read from a place of this type.
    pub fn as_read(&self) -> Self {
        match self {
            Self::Byte => Self::Int,
            Self::Optional(inner) => inner.as_read().optional(),
            _ => self.clone(),
        }
    }

    pub fn without_optional(&self) -> &Self {
        if let Self::Optional(inner) = self { inner } else { self }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Float)
    }

    /// Whether it has a least and a greatest among some values, and ranges.
    pub fn is_ordered(&self) -> bool {
        self.is_number() || *self == Self::Date
    }

    /// Whether its values live in memory, and not in registers.
    pub fn is_aggregate(&self) -> bool {
        matches!(self.without_optional(), Self::Struct(_) | Self::Array(..) | Self::List(_))
    }

    pub fn item(&self) -> Option<&Self> {
        match self {
            Self::Array(item, _) | Self::List(item) => Some(item),
            _ => None,
        }
    }
}

impl Model {
    pub fn shape_of(&self, ty: &Type) -> Shape {
        match ty {
            Type::Int => Shape::Int,
            Type::Float => Shape::Float,
            Type::Date => Shape::Date,
            Type::Byte => Shape::Byte,
            Type::Bool | Type::Nothing | Type::Never | Type::Unknown => Shape::Bool,
            Type::String => Shape::Text,
            Type::Vec2 => self.shape_of_members("vec2", [("x", &Type::Float), ("y", &Type::Float)]),
            Type::Enum(index) => Shape::Enum(self.enums[*index].shape.clone()),
            Type::Struct(index) => self.structs[*index].shape.clone(),
            Type::Entity(Kind::Region(kind)) => Shape::Region(*kind),
            Type::Entity(Kind::Agent(kind)) => Shape::Agent(*kind),
            Type::Optional(inner) => Shape::Optional(self.shape_of(inner).into()),
            Type::Array(item, count) => Shape::Array(self.shape_of(item).into(), *count),
            Type::List(item) => Shape::List(self.shape_of(item).into()),
        }
    }

    pub fn shape_of_members<'a>(
        &self,
        name: &str,
        members: impl IntoIterator<Item = (&'a str, &'a Type)>,
    ) -> Shape {
        let members = members.into_iter().map(|(name, ty)| (name.to_owned(), self.shape_of(ty)));
        Shape::Struct(Arc::new(StructShape::new(name.to_owned(), members)))
    }

    /// The struct that an event's arguments, or the cells of a row, make up.
    pub fn shape_of_variables(&self, variables: &[Variable]) -> Shape {
        self.shape_of_members(
            "",
            variables.iter().map(|variable| (variable.name.as_str(), &variable.ty)),
        )
    }

    /// A type as it is written.
    pub fn spell(&self, ty: &Type) -> String {
        match ty {
            Type::Int => "int".to_owned(),
            Type::Float => "float".to_owned(),
            Type::Bool => "bool".to_owned(),
            Type::Byte => "byte".to_owned(),
            Type::String => "string".to_owned(),
            Type::Date => "date".to_owned(),
            Type::Vec2 => "vec2".to_owned(),
            Type::Enum(index) => self.enums[*index].name.clone(),
            Type::Struct(index) => self.structs[*index].name.clone(),
            Type::Entity(kind) => self.kind(*kind).name.clone(),
            Type::Optional(inner) if **inner == Type::Never => "none".to_owned(),
            Type::Optional(inner) => format!("{}?", self.spell(inner)),
            Type::Array(item, count) => format!("[{}; {count}]", self.spell(item)),
            Type::List(item) => format!("list<{}>", self.spell(item)),
            Type::Nothing | Type::Never | Type::Unknown => "nothing".to_owned(),
        }
    }

    /// A type as it reads in a sentence: "an int", "a `Sheep?`".
    pub fn describe(&self, ty: &Type) -> String {
        let spelt = self.spell(ty);
        match spelt.as_str() {
            "nothing" => spelt,
            "none" => "`none`".to_owned(),
            _ if spelt.starts_with(['a', 'e', 'i', 'o', 'A', 'E', 'I', 'O']) => {
                format!("an `{spelt}`")
            }
            _ => format!("a `{spelt}`"),
        }
    }
}

/// For each operand of a value of this type, whether it is a float.
pub(crate) fn parts_of(ty: &Type) -> Vec<bool> {
    match ty {
        Type::Nothing | Type::Never | Type::Unknown => Vec::new(),
        Type::Float => vec![true],
        Type::Vec2 => vec![true, true],
        Type::Entity(Kind::Agent(_)) => vec![false, false],
        Type::Optional(inner) => [vec![false], parts_of(inner)].concat(),
        _ => vec![false],
    }
}
