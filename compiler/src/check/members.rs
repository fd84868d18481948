//! Declares what is inside a kind: its fields, `init`, methods and handlers.

use abmc_runtime::abi::Kind;

use super::declarations::{Pending, append};
use super::{Checker, Members};
use crate::diagnostic::Diagnostic;
use crate::hir::{
    Call, Expr, ExprKind, Field, FunctionId, Handler, Role, StatementKind, Type, Use,
};
use crate::syntax::ast::{self, Name};

impl<'a> Checker<'a> {
    pub(super) fn check_members(
        &mut self,
        kind: Kind,
        declared: &'a ast::Members,
        pending: &mut Vec<Pending<'a>>,
    ) {
        self.refuse_repeats(declared.fields.iter().map(|field| &field.name));
        self.refuse_repeats(declared.methods.iter().map(|method| &method.name));
        self.refuse_repeats(declared.handlers.iter().map(|handler| &handler.name));
        let mut members = Members::default();
        for binding in &declared.fields {
            let field = self.check_field(kind, binding);
            members.fields.insert(&binding.name.text, field);
            self.model.kind_mut(kind).fields.push(field);
            pending.extend(
                self.model.fields[field]
                    .initialiser
                    .map(|id| Pending::Initialiser(id, field, binding)),
            );
        }
        for body in &declared.inits {
            let role =
                if matches!(kind, Kind::Region(_)) { Role::RegionSetUp } else { Role::SetUp };
            let id = self.new_function("init", body.span, role, Some(kind));
            if self.model.kind_mut(kind).init.replace(id).is_some() {
                self.report(
                    Diagnostic::error(body.span, "This kind already has an `init`.")
                        .hint("Merge the two."),
                );
            }
            pending.push(Pending::Body(id, body));
        }
        let methods = declared.methods.iter().map(|method| (method, Role::Callable));
        for (function, role) in
            methods.chain(declared.handlers.iter().map(|handler| (handler, Role::Handler)))
        {
            if let Some(generic) = function.generics.first() {
                self.report(
                    Diagnostic::error(generic.span, "A method cannot have type parameters.")
                        .hint("Declare the function outside the kind."),
                );
            }
            let id = self.new_function(&function.name.text, function.name.span, role, Some(kind));
            self.check_signature(id, function);
            pending.push(Pending::Body(id, &function.body));
            if role == Role::Handler {
                members
                    .handlers
                    .insert(&function.name.text, self.declare_handler(kind, function, id));
            } else {
                members.methods.insert(&function.name.text, id);
            }
        }
        self.members.insert(kind, members);
    }

    fn check_field(&mut self, kind: Kind, binding: &ast::Binding) -> usize {
        let name = &binding.name;
        let ty = self.declared_type(binding);
        if matches!(kind, Kind::Region(_)) && binding.value.is_none() {
            self.default_value(&ty, name.span).ok();
        }
        let needs_code = binding.value.is_some()
            || self.default_of(&ty).is_some_and(|value| value != crate::hir::Constant::Zero);
        let initialiser =
            needs_code.then(|| self.new_function(&name.text, name.span, Role::SetUp, Some(kind)));
        append(&mut self.model.fields, Field { name: name.text.clone(), ty, initialiser })
    }

    fn declare_handler(&mut self, kind: Kind, function: &ast::Function, id: FunctionId) -> usize {
        let name = &function.name;
        let handler = Handler {
            name: name.text.clone(),
            kind,
            function: Some(id),
            is_cancelled: false,
            repeats: None,
        };
        let handler = append(&mut self.model.handlers, handler);
        if matches!(kind, Kind::Agent(_)) && name.text == "arrive" {
            self.model.kind_mut(kind).arrival = Some(handler);
            if let Some(parameter) = function.parameters.first() {
                let error = Diagnostic::error(parameter.name.span, "`arrive` takes no parameters.");
                self.report(error.hint("Keep what it needs in a field of the agent."));
            }
        }
        handler
    }

    /// Makes the function that runs all of a region's field initialisers.
    pub(super) fn chain_initialisers(&mut self, index: usize, name: &Name) {
        let kind = Kind::Region(index);
        let span = name.span;
        let fields = self.model.kind(kind).fields.iter();
        let initialisers: Vec<_> =
            fields.filter_map(|&field| self.model.fields[field].initialiser).collect();
        if initialisers.is_empty() {
            return;
        }
        let id = self.new_function("fields", span, Role::RegionSetUp, Some(kind));
        self.model.regions[index].0.initialise = Some(id);
        self.in_function(id, |checker| {
            let calls = initialisers.into_iter().map(|function| {
                checker.note(Use::Call(function), span);
                let receiver = Some(Expr::new(ExprKind::Local(0), Type::Entity(kind), span));
                let call = Call { function, receiver, arguments: Vec::new(), uses: 0..0 };
                StatementKind::Expr(Expr::new(ExprKind::Call(call), Type::Nothing, span))
            });
            Ok(Expr::statements(calls.collect(), span))
        });
    }
}
