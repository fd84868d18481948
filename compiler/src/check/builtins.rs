//! Checks calls of the built-in functions.

use abmc_runtime::base::random::Stream;
use abmc_stdlib::{Distribution, MATHS, MathsCode};

use super::desugaring::Preamble;
use super::expressions::Thing;
use super::operators::{apply, not};
use super::queries::QUERIES;
use super::{Checked, Checker, Reported, headings};
use crate::diagnostic::{Diagnostic, Span, listing};
use crate::hir::{Builtin, Collection, Expr, ExprKind, Type};
use crate::primitive::{DISTRIBUTIONS, Primitive};
use crate::syntax::ast::{Argument, Name};

const NAMES: [&str; 28] = [
    "abs",
    "clamp",
    "floor",
    "ceil",
    "round",
    "sqrt",
    "div",
    "wrapping_add",
    "wrapping_sub",
    "wrapping_mul",
    "int",
    "float",
    "sign",
    "is_nan",
    "vec2",
    "length",
    "normalize",
    "dot",
    "random",
    "chance",
    "print",
    "log",
    "within",
    "sample",
    "is_empty",
    "date",
    "matrix",
    "raster",
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let library =
        MATHS.iter().map(|maths| maths.name).chain(DISTRIBUTIONS.iter().map(|form| form.name));
    NAMES.into_iter().chain(headings::NAMES).chain(QUERIES.map(|(name, _)| name)).chain(library)
}

impl Checker<'_> {
    /// Gives none if there is no built-in of this name.
    pub(super) fn builtin(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Option<Expr>> {
        let text = name.text.as_str();
        let maths =
            MATHS.iter().position(|maths| maths.name == if text == "log" { "ln" } else { text });
        let query = QUERIES.iter().find(|(query, _)| *query == text);
        Ok(Some(match (text, maths, query) {
            ("min" | "max", ..) if arguments.len() > 1 => self.extreme(name, arguments, span)?,
            (_, _, Some((_, query))) => {
                let source = self.exactly(name, arguments, &["collection"])?[0];
                self.query_over(*query, name, source, span)?
            }
            (_, Some(index), _) => {
                let parameters = match (text, MATHS[index].code) {
                    (_, MathsCode::Unary(_)) => &["x"][..],
                    ("atan2", _) => &["y", "x"],
                    _ => &["x", "y"],
                };
                let parameters: Vec<_> =
                    parameters.iter().map(|name| (*name, Type::Float)).collect();
                apply(
                    Primitive::Maths(index),
                    self.exactly_typed(name, arguments, &parameters)?,
                    Type::Float,
                    span,
                )
            }
            _ if DISTRIBUTIONS.iter().any(|form| form.name == text) => {
                self.draw_from(name, arguments, span)?
            }
            _ if headings::NAMES.contains(&text) => self.heading(name, arguments, span)?,
            ("sample", ..) => self.sample(name, arguments, span)?,
            ("is_empty", ..) => self.is_empty(name, arguments, span)?,
            ("date", ..) => self.date(name, arguments, span)?,
            ("matrix", ..) => self.read_matrix(name, arguments, span)?,
            ("raster", ..) => {
                let hint = "Write `const LAND = raster(\"land.asc\")`, and then `LAND[x, y]`.";
                return self.fail(span, "A raster is the whole value of a `const`.", hint);
            }
            ("print", ..) => self.print(arguments, span)?,
            ("random", ..) if !arguments.is_empty() => self.random_in_range(arguments, span)?,
            ("round", ..) if arguments.len() == 2 => self.round_to_digits(name, arguments, span)?,
            ("abs" | "floor" | "ceil" | "round" | "sign" | "int" | "float" | "is_nan", ..) => {
                let operand = self.exactly(name, arguments, &["x"])?[0];
                let operand = self.value(operand, None)?;
                self.of_one_value(text, operand, span)?
            }
            ("clamp", ..) => {
                let operands = self.exactly(name, arguments, &["x", "low", "high"])?;
                let operands = operands
                    .into_iter()
                    .map(|operand| self.value(operand, None))
                    .collect::<Checked<_>>()?;
                let (mut operands, ty) = self.numbers(operands)?;
                let high = operands.remove(2);
                apply(
                    Primitive::Min,
                    vec![apply(Primitive::Max, operands, ty.clone(), span), high],
                    ty,
                    span,
                )
            }
            _ => return self.with_fixed_types(name, arguments, span),
        }))
    }

    fn with_fixed_types(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Option<Expr>> {
        use Type::{Bool, Float, Int, Vec2};
        type Make = fn(Vec<Expr>) -> ExprKind;
        let ints = vec![("a", Int), ("b", Int)];
        let (parameters, result, make): (_, _, Make) = match name.text.as_str() {
            "div" => (ints, Int, |operands| ExprKind::Apply(Primitive::FloorDivide, operands)),
            "wrapping_add" => {
                (ints, Int, |operands| ExprKind::Apply(Primitive::WrappingAdd, operands))
            }
            "wrapping_sub" => {
                (ints, Int, |operands| ExprKind::Apply(Primitive::WrappingSubtract, operands))
            }
            "wrapping_mul" => {
                (ints, Int, |operands| ExprKind::Apply(Primitive::WrappingMultiply, operands))
            }
            "sqrt" => {
                (vec![("x", Float)], Float, |operands| ExprKind::Apply(Primitive::Sqrt, operands))
            }
            "vec2" => (vec![("x", Float), ("y", Float)], Vec2, |operands| {
                ExprKind::Build(operands.into_iter().enumerate().collect())
            }),
            "length" => {
                (vec![("v", Vec2)], Float, |operands| ExprKind::Builtin(Builtin::Length, operands))
            }
            "normalize" => (vec![("v", Vec2)], Vec2, |operands| {
                ExprKind::Builtin(Builtin::Normalize, operands)
            }),
            "dot" => (vec![("a", Vec2), ("b", Vec2)], Float, |operands| {
                ExprKind::Builtin(Builtin::Dot, operands)
            }),
            "random" => (vec![], Float, |operands| ExprKind::Builtin(Builtin::Random, operands)),
            "chance" => {
                (vec![("p", Float)], Bool, |operands| ExprKind::Builtin(Builtin::Chance, operands))
            }
            _ => return Ok(None),
        };
        Ok(Some(Expr::new(make(self.exactly_typed(name, arguments, &parameters)?), result, span)))
    }

    fn of_one_value(&mut self, name: &str, operand: Expr, span: Span) -> Checked<Expr> {
        let operand = match (name, &operand.ty) {
            ("int" | "float", Type::Bool | Type::Enum(_)) => {
                Expr::new(ExprKind::Convert(operand), Type::Int, span)
            }
            // Its index among the strings, by which the library can sort and find it.
            ("int", Type::String) if self.source.is_in_library(span.start) => {
                Expr::new(ExprKind::Convert(operand), Type::Int, span)
            }
            _ => self.require_number(operand)?,
        };
        let ty = operand.ty.clone();
        let primitive = match (name, &ty) {
            ("abs", _) => return Ok(apply(Primitive::Abs, vec![operand], ty, span)),
            ("float", _) => return self.convert(operand, &Type::Float),
            ("sign" | "is_nan", _) => return self.classify(name, operand, span),
            (_, Type::Int) => return Ok(operand),
            ("floor", _) => Primitive::Floor,
            ("ceil", _) => Primitive::Ceil,
            ("round", _) => Primitive::Round,
            _ => {
                return self.fail(
                    span,
                    "`int` does not say which way to round.",
                    "Use `floor`, `round` or `ceil`.",
                );
            }
        };
        Ok(apply(primitive, vec![operand], Type::Int, span))
    }

    /// `sign(x)` is `int(x > 0) - int(x < 0)`, and `is_nan(x)` is `x != x`.
    fn classify(&mut self, name: &str, operand: Expr, span: Span) -> Checked<Expr> {
        use crate::primitive::Comparison::{Greater, Less};
        let ty = operand.ty.clone();
        let mut preamble = Preamble::new(span);
        let kept = preamble.keep(self, operand);
        let x = || kept.get();
        let value = if name == "is_nan" {
            not(self.equal(x(), x(), span)?, span)
        } else {
            let test = |comparison| {
                apply(
                    Primitive::Compare(comparison),
                    vec![x(), Expr::zero(ty.clone(), span)],
                    Type::Int,
                    span,
                )
            };
            apply(Primitive::WrappingSubtract, vec![test(Greater), test(Less)], Type::Int, span)
        };
        Ok(preamble.giving(value))
    }

    fn round_to_digits(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let operands = self.exactly(name, arguments, &["x", "digits"])?;
        let value = self.expect(operands[0], &Type::Float)?;
        let digits = self.constant_int(operands[1])?;
        let Some(scale) = u32::try_from(digits).ok().and_then(|digits| 10_i64.checked_pow(digits))
        else {
            return self.fail(
                operands[1].span,
                format!("Cannot round to {digits} digits."),
                "Give from 0 to 18.",
            );
        };
        let scaled = apply(
            Primitive::Multiply,
            vec![value, Expr::float(scale as f64, span)],
            Type::Float,
            span,
        );
        let whole =
            self.convert(apply(Primitive::Round, vec![scaled], Type::Int, span), &Type::Float)?;
        Ok(apply(
            Primitive::Divide,
            vec![whole, Expr::float(scale as f64, span)],
            Type::Float,
            span,
        ))
    }

    fn extreme(&mut self, name: &Name, arguments: &[Argument], span: Span) -> Checked<Expr> {
        let primitive = if name.text == "min" { Primitive::Min } else { Primitive::Max };
        if arguments.len() > crate::limits::NESTING {
            return self.fail(span, "This call has too many arguments.", "Put them in an array.");
        }
        let operands = arguments
            .iter()
            .map(|argument| self.value(&argument.value, None))
            .collect::<Checked<_>>()?;
        let (operands, ty) = self.numbers(operands)?;
        let best = operands
            .into_iter()
            .reduce(|best, next| apply(primitive, vec![best, next], ty.clone(), span));
        Ok(best.expect("there are two or more"))
    }

    fn random_in_range(&mut self, arguments: &[Argument], span: Span) -> Checked<Expr> {
        match self.thing(&arguments[0].value, None)? {
            Thing::Collection(Collection::Range(low, high), _) if arguments.len() == 1 => {
                if self.source.text().get(low.span.start..high.span.end) == Some("0..1") {
                    let warning = Diagnostic::warning(
                        span,
                        "This is always 0, since a range of ints leaves out its end.",
                    );
                    self.report(warning.hint(
                        "Write `random()` for a float from 0 to 1, or `random(0..2)` for 0 or 1.",
                    ));
                }
                Ok(Expr::new(
                    ExprKind::Builtin(Builtin::RandomInRange, vec![low, high]),
                    Type::Int,
                    span,
                ))
            }
            _ => {
                let hint = "Write `random(a..b)` for an int, `uniform(a, b)` for a float, or \
                            `pick(collection)`.";
                self.fail(span, "`random` takes a range, or nothing.", hint)
            }
        }
    }

    /// Where a distribution has several forms, the name of the last argument tells which is meant.
    fn draw_from(&mut self, name: &Name, arguments: &[Argument], span: Span) -> Checked<Expr> {
        let forms: Vec<_> =
            DISTRIBUTIONS.iter().enumerate().filter(|(_, form)| form.name == name.text).collect();
        let is_named = |wanted: &str| {
            arguments
                .iter()
                .any(|argument| argument.name.as_ref().is_some_and(|name| name.text == wanted))
        };
        let is_meant = |form: &Distribution<Stream>| {
            forms.len() == 1 || form.parameters.last().is_some_and(|last| is_named(last))
        };
        let Some(&(index, form)) = forms.iter().find(|(_, form)| is_meant(form)) else {
            let spellings = forms
                .iter()
                .map(|(_, form)| format!("{}({}: …)", form.name, form.parameters.join(": …, ")));
            let message = format!(
                "`{}` needs the names of its arguments, since conventions differ.",
                name.text
            );
            let mut error = Diagnostic::error(span, message)
                .hint(format!("Write {}.", listing(spellings, "or")));
            let mut names = arguments.iter().filter_map(|argument| argument.name.as_ref());
            let known = || forms.iter().flat_map(|(_, form)| form.parameters).copied();
            match (names.find(|it| known().all(|known| known != it.text)), arguments.last()) {
                (Some(unknown), _) => {
                    error = error.suggest_at(unknown.span, &unknown.text, known())
                }
                (_, Some(Argument { name: None, value })) => {
                    for last in forms.iter().filter_map(|(_, form)| form.parameters.last()) {
                        error = error.fix(Span::empty_at(value.span.start), format!("{last}: "));
                    }
                }
                _ => {}
            }
            self.report(error);
            self.look_into(arguments);
            return Err(Reported);
        };
        let number = |is_int| if is_int { Type::Int } else { Type::Float };
        let parameters = form.parameters.iter().enumerate();
        let parameters: Vec<_> = parameters
            .map(|(position, name)| (*name, number(position == 0 && form.takes_count)))
            .collect();
        let operands = self.exactly_typed(name, arguments, &parameters)?;
        Ok(Expr::new(
            ExprKind::Builtin(Builtin::Sample(index), operands),
            number(form.is_discrete),
            span,
        ))
    }
}
