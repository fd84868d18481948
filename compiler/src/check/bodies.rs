//! The state of the function being checked, and the ways in which a function comes about.

use std::mem::{replace, take};

use abmc_runtime::abi::Kind;

use super::declarations::append;
use super::plans::Surroundings;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{
    Expr, ExprKind, FieldId, Function, FunctionId, Local, LocalId, Role, StatementKind, Type, Use,
};
use crate::syntax::ast::{self, Item};

#[derive(Default)]
pub(super) struct Body {
    /// None for a constant.
    pub function: Option<FunctionId>,
    pub owner: Option<Kind>,
    pub locals: Vec<Local>,
    /// The locals in scope, innermost last, with the `value_depth` of their declaration.
    pub scope: Vec<(LocalId, usize)>,
    /// How many blocks that give a value surround the code.
    pub value_depth: usize,
    pub expression_depth: usize,
    /// For each surrounding loop, whether a `break` leaves it.
    pub loops: Vec<bool>,
    pub uses: Vec<(Use, Span)>,
    pub size: usize,
    /// In a part of a plan.
    pub plan: Option<Surroundings>,
    /// In a record, the names of the columns so far.
    pub columns: Vec<String>,
}

impl Checker<'_> {
    pub(super) fn new_function(
        &mut self,
        name: &str,
        span: Span,
        role: Role,
        owner: Option<Kind>,
    ) -> FunctionId {
        let name =
            owner.map_or(name.to_owned(), |kind| format!("{}.{name}", self.model.kind(kind).name));
        let mut function = Function::new(name, span, role, owner);
        function.is_in_library = self.source.is_in_library(span.start);
        append(&mut self.model.functions, function)
    }

    /// Gives a function the body that `build` checks.
    pub(super) fn in_function(
        &mut self,
        id: FunctionId,
        build: impl FnOnce(&mut Self) -> Checked<Expr>,
    ) {
        let owner = self.model.functions[id].owner;
        let outer = replace(&mut self.body, Body { function: Some(id), owner, ..Body::default() });
        if let Some(kind) = owner {
            self.declare_local("self", Type::Entity(kind), false);
        }
        for parameter in self.model.functions[id].parameters.clone() {
            let origin = self.origin_of_parameter(self.model.functions[id].span, &parameter.name);
            let local = self.declare_local(&parameter.name, parameter.ty, false);
            self.body.locals[local].origin = origin;
        }
        let built = build(self);
        let Body { locals, uses, size, .. } = replace(&mut self.body, outer);
        let function = &mut self.model.functions[id];
        function.locals = locals;
        function.uses = uses;
        function.size = size;
        if let Ok(body) = built {
            function.body = body;
        }
    }

    /// Checks something that belongs to no function, and so sees no local.
    pub(super) fn outside_functions<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = take(&mut self.body);
        self.body.expression_depth = outer.expression_depth;
        let result = check(self);
        self.body = outer;
        result
    }

    pub(super) fn check_initialiser(
        &mut self,
        id: FunctionId,
        field: FieldId,
        binding: &ast::Binding,
    ) {
        let ty = self.model.fields[field].ty.clone();
        let span = binding.name.span;
        self.in_function(id, |checker| {
            let value = checker.initial_value(binding, Some(&ty))?;
            checker.note(Use::WriteField(field), span);
            let target = Expr::new(ExprKind::Field(checker.this(span)?, field), ty, span);
            Ok(Expr::statements(
                vec![StatementKind::Assign { target, operator: None, value }],
                span,
            ))
        });
    }

    /// The value with which a variable starts, of its declared type if it has one.
    pub(super) fn initial_value(
        &mut self,
        binding: &ast::Binding,
        declared: Option<&Type>,
    ) -> Checked<Expr> {
        let name = &binding.name;
        match (&binding.value, declared) {
            (Some(value), Some(ty)) => self.expect(value, ty),
            (None, Some(ty)) => self.default_value(ty, name.span),
            (Some(value), None) => match self.value(value, None)? {
                value if is_vague(&value.ty) => {
                    let hint = format!("Say what it may hold, as in `{}: int? = none`.", name.text);
                    self.fail(
                        value.span,
                        format!("The type of `{}` is not clear from this.", name.text),
                        hint,
                    )
                }
                value => Ok(value),
            },
            (None, None) => {
                let hint = format!("Write `{0} = 0`, or `{0}: int`.", name.text);
                self.fail(name.span, format!("`{}` needs a value or a type.", name.text), hint)
            }
        }
    }

    /// Types the globals and counters, and makes the function that gives them their first values.
    pub(super) fn check_variables(&mut self, items: &[Item]) {
        let id = self.new_function("globals", Span::default(), Role::Script, None);
        let mut statements = Vec::new();
        self.in_function(id, |checker| {
            for item in items {
                let (binding, kind) = match item {
                    Item::Global(binding) => (binding, checker.check_global(binding)),
                    Item::Counter(binding) => (binding, checker.check_counter(binding)),
                    _ => continue,
                };
                statements.extend(
                    kind.map(|kind| crate::hir::Statement { kind, span: binding.name.span }),
                );
            }
            checker.model.prelude = (!statements.is_empty()).then_some(id);
            Ok(Expr::new(ExprKind::Block(statements, None), Type::Nothing, Span::default()))
        });
    }

    pub(super) fn typed_initial_value(&mut self, binding: &ast::Binding) -> Checked<Expr> {
        let declared = binding.ty.as_ref().map(|ty| self.resolve_type(ty)).transpose()?;
        let value = self.initial_value(binding, declared.as_ref())?;
        self.note_type(binding.name.span, &value.ty);
        self.limit_bulk(&value.ty, binding.name.span).map(|()| value)
    }

    fn check_global(&mut self, binding: &ast::Binding) -> Checked<StatementKind> {
        let value = self.typed_initial_value(binding);
        let global = self.typed_globals;
        self.typed_globals += 1;
        let value = value?;
        self.model.globals[global].ty = value.ty.clone();
        let target = Expr::new(ExprKind::Global(global), value.ty.clone(), binding.name.span);
        Ok(StatementKind::Assign { target, operator: None, value })
    }

    pub(super) fn check_let(
        &mut self,
        binding: &ast::Binding,
        is_mutable: bool,
    ) -> Checked<StatementKind> {
        let value = self.typed_initial_value(binding);
        let ty = value.as_ref().map_or(Type::Unknown, |value| value.ty.clone());
        Ok(StatementKind::Let(self.declare_variable(&binding.name, ty, is_mutable), value?))
    }

    /// A local that the model names.
    pub(super) fn declare_variable(
        &mut self,
        name: &ast::Name,
        ty: Type,
        is_mutable: bool,
    ) -> LocalId {
        self.note_type(name.span, &ty);
        let local = self.declare_local(&name.text, ty, is_mutable);
        self.body.locals[local].origin = Some(name.span);
        self.mention_local(name, local);
        local
    }

    pub(super) fn declare_local(&mut self, name: &str, ty: Type, is_mutable: bool) -> LocalId {
        let local = Local {
            name: name.to_owned(),
            origin: None,
            ty,
            is_mutable,
            changes_mid_expression: false,
            other_uses: 0,
        };
        let id = append(&mut self.body.locals, local);
        self.body.scope.push((id, self.body.value_depth));
        id
    }

    /// Runs `check`, and then forgets the locals that it declared.
    pub(super) fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.body.scope.len();
        let result = check(self);
        self.body.scope.truncate(outer);
        result
    }

    pub(super) fn note(&mut self, what: Use, span: Span) {
        self.body.uses.push((what, span));
    }
}

fn is_vague(ty: &Type) -> bool {
    match ty {
        Type::Optional(inner) | Type::Array(inner, _) | Type::List(inner) => is_vague(inner),
        _ => *ty == Type::Never,
    }
}
