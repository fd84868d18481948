//! Applies the user's settings to the model's parameters.

use abmc_runtime::abi::Timing;
use abmc_runtime::{Date, Value};

use super::{Checked, Checker, Definition, Fixed};
use crate::diagnostic::{Diagnostic, listing};
use crate::hir::{Constant, Type};
use crate::parameter::Parameter;
use crate::primitive::Number;
use crate::syntax::ast::{self, Item};

impl Checker<'_> {
    /// Works out every parameter and constant, and refuses settings that name no parameter.
    pub(super) fn check_constants(&mut self, items: &[Item]) {
        let mut names = Vec::new();
        let constants = items.iter().filter_map(|item| match item {
            Item::Param(binding, _) => Some((&binding.name, true)),
            Item::Const(binding) => Some((&binding.name, false)),
            _ => None,
        });
        for (index, (name, is_parameter)) in constants.enumerate() {
            let constant = self.constant(index, name.span);
            if is_parameter {
                names.push(name.text.as_str());
                if let Ok(Fixed::Value(value, ty)) = constant {
                    self.model.parameters.push(self.describe_parameter(name, &value, &ty));
                }
            }
        }
        for (name, _) in self.settings.iter().filter(|(name, _)| !names.contains(&name.as_str())) {
            let hint = match self.names.get(name.as_str()) {
                Some((Definition::Constant(_), _)) => {
                    "It is a `const`. Declare it with `param` to set it.".to_owned()
                }
                _ if names.is_empty() => "This model has no parameters.".to_owned(),
                _ => format!("Its parameters are {}.", listing(&names, "and")),
            };
            let error =
                Diagnostic::without_place(format!("The model has no parameter called `{name}`."));
            self.report(error.hint(hint).suggest(name, names.iter().copied()));
        }
    }

    pub(super) fn find_parameters_of_set_up(&mut self) {
        let model = &self.model;
        let inits = model.scripts.iter().filter(|(timing, _)| *timing == Timing::Init);
        let fields = model.regions.iter().flat_map(|(kind, _)| &kind.fields);
        let set_up: Vec<_> = (inits.map(|(_, id)| Some(*id)).chain([model.prelude]))
            .chain(model.regions.iter().map(|(kind, _)| kind.init))
            .chain(fields.map(|&field| model.fields[field].initialiser))
            .flatten()
            .collect();
        for parameter in &mut self.model.parameters {
            let mut readers = self.constant_readers.iter().filter(|(it, _)| *it == parameter.name);
            parameter.is_only_for_set_up =
                readers.all(|(_, reader)| reader.is_some_and(|id| set_up.contains(&id)));
        }
    }

    fn value_of(&self, value: &Constant, ty: &Type) -> Value {
        match ty {
            Type::Date => Value::Date(Date::from_days(value.as_int())),
            Type::Float => Value::Float(value.as_float()),
            Type::Bool => Value::Bool(value.as_int() != 0),
            Type::String => Value::Text(self.model.strings[value.as_int() as usize].clone()),
            Type::Enum(index) => {
                let variants = &self.model.enums[*index].shape.variants;
                variants.get(value.as_int() as usize).cloned().map_or(Value::Missing, Value::Text)
            }
            _ => Value::Int(value.as_int()),
        }
    }

    fn describe_parameter(&self, name: &ast::Name, value: &Constant, ty: &Type) -> Parameter {
        let value_of = |value| self.value_of(value, ty);
        Parameter {
            name: name.text.clone(),
            type_name: self.model.spell(ty),
            value: value_of(value),
            range: self.ranges.get(&name.span).map(|ends| ends.each_ref().map(value_of)),
            variants: match *ty {
                Type::Enum(index) => {
                    self.model.enums[index].shape.variants.iter().map(|it| it.to_string()).collect()
                }
                _ => Vec::new(),
            },
            help: self.source.help_above(name.span.start),
            is_only_for_set_up: false,
        }
    }

    /// Notes a parameter's range, and refuses a value outside it.
    pub(super) fn check_range(
        &mut self,
        name: &ast::Name,
        [low, high]: &[ast::Expr; 2],
        value: &Constant,
        ty: &Type,
    ) -> Checked<()> {
        let span = low.span.to(high.span);
        if !ty.is_ordered() {
            let message =
                format!("`{}` is {}, so it has no range.", name.text, self.model.describe(ty));
            return self.fail(span, message, "Only an int, a float or a date has one.");
        }
        let mut end = |written: &ast::Expr| match self.value(written, Some(ty))? {
            end if end.ty == Type::Float && *ty == Type::Int => {
                let hint = format!("Write `param {}: float = …`.", name.text);
                self.fail(
                    end.span,
                    format!("`{}` is an `int`, but this end is a `float`.", name.text),
                    hint,
                )
            }
            end => self.convert(end, ty).and_then(|end| self.require_constant(&end)),
        };
        let ends = [end(low)?, end(high)?];
        let is_ordered = |a: &Constant, b: &Constant| match ty {
            Type::Float => a.as_float() <= b.as_float(),
            _ => a.as_int() <= b.as_int(),
        };
        let [low, high, shown] = [&ends[0], &ends[1], value].map(|it| self.value_of(it, ty));
        if !is_ordered(&ends[0], &ends[1]) {
            return self.fail(
                span,
                format!("No value lies from {low} to {high}."),
                "Put the lower end first.",
            );
        }
        if !(is_ordered(&ends[0], value) && is_ordered(value, &ends[1])) {
            let message = format!("`{}` cannot be {shown}.", name.text);
            return self.fail(
                span,
                message,
                format!("Give a value from {low} to {high}, or widen this range."),
            );
        }
        self.ranges.insert(name.span, ends);
        Ok(())
    }

    /// The value that a parameter has in this run. The last setting of it wins.
    pub(super) fn apply_setting(
        &mut self,
        binding: &ast::Binding,
        default: Constant,
        ty: &Type,
    ) -> Checked<Constant> {
        let name = &binding.name;
        if !ty.is_ordered() && !matches!(ty, Type::Bool | Type::String | Type::Enum(_)) {
            let message = format!("A parameter cannot be {}.", self.model.describe(ty));
            return self.fail(
                name.span,
                message,
                "It is an int, float, bool, date, enum or string. Use `const` for the rest.",
            );
        }
        // A saved state may hold a string from before a later setting.
        let own = self.settings.iter().filter(|(set, _)| *set == name.text && *ty == Type::String);
        own.for_each(|(_, text)| _ = self.model.intern(text));
        let Some((_, text)) = self.settings.iter().rfind(|(set, _)| *set == name.text) else {
            return Ok(default);
        };
        let float = text.trim().parse::<f64>().ok().filter(|value| !value.is_nan());
        let word = text.trim();
        let (number, hint) = match ty {
            Type::String => {
                let index = self.model.intern(text);
                self.set_strings.insert(index);
                (Some(Number::Int(index)), String::new())
            }
            Type::Float => {
                (float.map(Number::Float), "Give a number, such as 0.5 or 1e-3.".to_owned())
            }
            Type::Date => {
                let days = word.parse().ok().map(|date: Date| Number::Int(date.days()));
                (days, "Give a day of the calendar, such as 2020-03-01.".to_owned())
            }
            Type::Bool => {
                let value = word.to_lowercase().parse::<bool>().ok();
                (value.map(|value| Number::Int(value.into())), "Give `true` or `false`.".to_owned())
            }
            Type::Enum(index) => {
                let declared = &self.model.enums[*index];
                let word = word.strip_prefix(&format!("{}.", declared.name)).unwrap_or(word);
                let position =
                    declared.shape.variants.iter().position(|variant| **variant == *word);
                (
                    position.map(|position| Number::Int(position as i64)),
                    format!("Give {}.", listing(&declared.shape.variants, "or")),
                )
            }
            _ => {
                let whole = float
                    .filter(|value| value.fract() == 0.0 && value.abs() < 9e15)
                    .map(|value| value as i64);
                let hint = format!(
                    "Give a whole number. To allow fractions, write `param {}: float = …`.",
                    name.text
                );
                (word.parse().ok().or(whole).map(Number::Int), hint)
            }
        };
        let message = format!(
            "`{}` is {}, so it cannot be set to `{text}`.",
            name.text,
            self.model.describe(ty)
        );
        number.map_or_else(
            || self.fail(name.span, message, hint),
            |number| Ok(Constant::Number(number)),
        )
    }
}
