//! Checks calls of the methods that the runtime's services declare.

use abmc_runtime::abi::{Kind, Method, Receiver, Scalar};
use abmc_runtime::execution::Service;
use abmc_runtime::space::Topology;

use super::declarations::append;
use super::{Checked, Checker, Reported};
use crate::diagnostic::Span;
use crate::hir::{Builtin, Expr, ExprKind, Field, FieldId, Type};
use crate::syntax::ast::{Argument, Name};

pub(super) fn service_of_method(name: &str) -> Option<Service> {
    Service::ALL.iter().copied().find(|service| service.method().is_some_and(|it| it.name == name))
}

pub(super) fn method_names() -> impl Iterator<Item = &'static str> {
    Service::ALL.iter().filter_map(|service| Some(service.method()?.name))
}

impl Checker<'_> {
    /// The service that gives this kind a method of this name.
    pub(super) fn service_method(&self, kind: Kind, name: &str) -> Checked<Option<Service>> {
        let Some(service) = service_of_method(name) else { return Ok(None) };
        let has_it = match (service.method().map(|method| method.receiver), kind) {
            (Some(Receiver::Entity), _) => true,
            (_, Kind::Region(kind)) if self.broken_topologies.contains(&kind) => {
                return Err(Reported);
            }
            (Some(Receiver::GraphRegion), Kind::Region(kind)) => {
                matches!(self.model.topology(kind), Topology::Graph(_) | Topology::Random { .. })
            }
            (Some(Receiver::GraphRegion), Kind::Agent(_)) | (None, _) => false,
        };
        Ok(has_it.then_some(service))
    }

    pub(super) fn call_service(
        &mut self,
        service: Service,
        mut receiver: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Expr> {
        let Method { parameters, result, state, .. } =
            service.method().expect("it was found by that");
        let Type::Entity(kind) = receiver.ty else { unreachable!("only entities have methods") };
        let regions = match kind {
            Kind::Region(_) => kind,
            Kind::Agent(kind) => Kind::Region(self.model.host_of(kind)),
        };
        let type_of = |scalar| match scalar {
            Scalar::Int => Type::Int,
            Scalar::Float => Type::Float,
            Scalar::Region => Type::Entity(regions),
        };
        let parameters: Vec<_> =
            parameters.iter().map(|&(name, scalar)| (name, type_of(scalar))).collect();
        let mut operands = self.exactly_typed(name, arguments, &parameters)?;
        if let Some(ty) = state.map(type_of) {
            let field = self.hidden_field(kind, format!("<{}>", name.text), ty.clone());
            receiver = Expr::new(ExprKind::Field(receiver, field), ty, span);
            self.note_write(&receiver)?;
        }
        operands.insert(0, receiver);
        let call = ExprKind::Builtin(Builtin::Method(service), operands);
        Ok(Expr::new(call, result.map_or(Type::Nothing, type_of), span))
    }

    /// As a field, it is undone, saved, digested and sent to other ranks like any other.
    fn hidden_field(&mut self, kind: Kind, name: String, ty: Type) -> FieldId {
        let mut known = self.model.kind(kind).fields.iter().copied();
        known.find(|&field| self.model.fields[field].name == name).unwrap_or_else(|| {
            let field = append(&mut self.model.fields, Field { name, ty, initialiser: None });
            self.model.kind_mut(kind).fields.push(field);
            field
        })
    }
}
