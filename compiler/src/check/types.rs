//! Resolves the names of types, and knows each type's default value.

use std::mem::replace;

use super::{Checked, Checker, Definition, Lazy, Reported, Topic};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::{Constant, Expr, ExprKind, Type, Variable};
use crate::limits;
use crate::syntax::ast::{self, Name, TypeName};

const BUILT_IN: [(&str, Type); 7] = [
    ("int", Type::Int),
    ("float", Type::Float),
    ("bool", Type::Bool),
    ("byte", Type::Byte),
    ("string", Type::String),
    ("vec2", Type::Vec2),
    ("date", Type::Date),
];

impl Checker<'_> {
    /// The type of a field or parameter, which the grammar requires.
    pub(super) fn declared_type(&mut self, binding: &ast::Binding) -> Type {
        let ty = binding.ty.as_ref().and_then(|ty| self.resolve_type(ty).ok());
        ty.filter(|ty| self.limit_bulk(ty, binding.name.span).is_ok()).unwrap_or(Type::Unknown)
    }

    pub(super) fn resolve_type(&mut self, name: &TypeName) -> Checked<Type> {
        Ok(match name {
            TypeName::Named(name) => self.named_type(name)?,
            TypeName::Optional(inner) => self.resolve_type(inner)?.optional(),
            TypeName::List(item) => Type::List(self.resolve_type(item)?.into()),
            TypeName::Array(item, count) => {
                let item = self.resolve_type(item)?;
                let length = self.length(count)?;
                let length = self.require_constant(&length)?.as_int();
                self.array_type(item, length, count.span)?
            }
        })
    }

    pub(super) fn array_type(&mut self, item: Type, count: i64, span: Span) -> Checked<Type> {
        let Ok(count) = usize::try_from(count) else {
            return self.fail(
                span,
                format!("An array cannot have {count} items."),
                "Its length is 0 or more.",
            );
        };
        self.limit_size(self.model.shape_of(&item).size().max(1).saturating_mul(count), span)?;
        let ty = Type::Array(item.into(), count);
        self.limit_bulk(&ty, span).map(|()| ty)
    }

    fn limit_size(&mut self, bytes: usize, span: Span) -> Checked<()> {
        if bytes <= limits::VALUE_BYTES {
            return Ok(());
        }
        let hint = format!("One value takes at most {} GiB.", limits::VALUE_BYTES >> 30);
        self.fail(span, format!("This value would take {bytes} bytes."), hint)
    }

    fn named_type(&mut self, name: &Name) -> Checked<Type> {
        let text = name.text.as_str();
        if let Some(ty) = self.type_argument(name) {
            return Ok(ty.clone());
        }
        let definition = self.look_up(name).filter(|definition| definition.is_type());
        match definition {
            Some(_) => self.mention_declared(name),
            None => self.mention_built_in(name, Topic::Type),
        }
        match (definition, BUILT_IN.iter().find(|(built_in, _)| *built_in == text)) {
            (Some(Definition::Enum(index)), _) => Ok(Type::Enum(index)),
            (Some(Definition::Kind(kind)), _) => Ok(Type::Entity(kind)),
            (Some(Definition::Link(link)), _) => self.link_type(link),
            (Some(Definition::Struct(index)), _) => {
                self.resolve_struct(index, name.span).map(|()| Type::Struct(index))
            }
            (Some(Definition::Table(index)), _) => {
                self.input_table(index, name.span)?.ty.item().cloned().ok_or(Reported)
            }
            (_, Some((_, ty))) => Ok(ty.clone()),
            _ => {
                let declared =
                    self.names.iter().filter(|(_, (definition, _))| definition.is_type());
                let error = Diagnostic::error(
                    name.span,
                    format!("There is no type called `{text}`."),
                )
                .hint(
                    "The built-in types are int, float, bool, byte, string, vec2, date, `[T; \
                             n]`, `list<T>` and `T?`.",
                )
                .suggest(
                    text,
                    declared.map(|(name, _)| *name).chain(BUILT_IN.map(|(name, _)| name)),
                );
                Err(self.report(error))
            }
        }
    }

    pub(super) fn resolve_struct(&mut self, index: usize, used_at: Span) -> Checked<()> {
        let result = match replace(&mut self.structs[index], Lazy::InProgress) {
            Lazy::Done(result) => result,
            Lazy::Waiting(fields) => self.nested_definition(used_at, |checker| {
                checker.lay_out_struct(index, fields, used_at)
            }),
            Lazy::InProgress => {
                let message =
                    format!("The struct `{}` contains itself.", self.model.structs[index].name);
                return self.fail(
                    used_at,
                    message,
                    "Even through a list, it cannot. Keep all in one list elsewhere, and refer to \
                     them by index.",
                );
            }
        };
        self.structs[index] = Lazy::Done(result);
        result
    }

    pub(super) fn lay_out_struct(
        &mut self,
        index: usize,
        fields: &[ast::Binding],
        span: Span,
    ) -> Checked<()> {
        self.refuse_repeats(fields.iter().map(|field| &field.name));
        let member = |field: &ast::Binding| {
            let ty = Some(self.declared_type(field))
                .filter(|ty| *ty != Type::Unknown)
                .ok_or(Reported)?;
            let default = match &field.value {
                Some(value) => Some(self.constant_of_type(value, &ty)?),
                None => self.default_of(&ty),
            };
            Ok((Variable { name: field.name.text.clone(), ty }, default))
        };
        let members: Vec<Checked<_>> = fields.iter().map(member).collect();
        self.set_members(index, members.into_iter().collect::<Checked<_>>()?, span)
    }

    pub(super) fn set_members(
        &mut self,
        index: usize,
        members: Vec<(Variable, Option<Constant>)>,
        span: Span,
    ) -> Checked<()> {
        let types = members.iter().map(|(member, _)| (member.name.as_str(), &member.ty));
        let shape = self.model.shape_of_members(&self.model.structs[index].name, types);
        self.limit_size(shape.size(), span)?;
        self.limit_struct(index, members.iter().map(|(member, _)| &member.ty), span)?;
        self.model.structs[index].members = members;
        self.model.structs[index].shape = shape;
        Ok(())
    }

    /// None for a type that holds a reference which is not optional.
    pub(super) fn default_of(&self, ty: &Type) -> Option<Constant> {
        match ty {
            Type::Entity(_) => None,
            Type::Array(item, _) => self.default_of(item).map(|item| match item {
                Constant::Zero => Constant::Zero,
                item => Constant::Repeated(item.into()),
            }),
            Type::Struct(index) => {
                let members = self.model.structs[*index].members.iter();
                let parts: Vec<_> =
                    members.map(|(_, default)| default.clone()).collect::<Option<_>>()?;
                Some(if parts.iter().all(|part| *part == Constant::Zero) {
                    Constant::Zero
                } else {
                    Constant::Parts(parts.into())
                })
            }
            _ => Some(Constant::Zero),
        }
    }

    pub(super) fn default_value(&mut self, ty: &Type, span: Span) -> Checked<Expr> {
        let Some(value) = self.default_of(ty) else {
            let hint = "Give it one, or make the reference optional with `?`.";
            return self.fail(
                span,
                format!(
                    "This needs a first value, since {} has no default.",
                    self.model.describe(ty)
                ),
                hint,
            );
        };
        Ok(Expr::new(ExprKind::Constant(value), ty.clone(), span))
    }
}
