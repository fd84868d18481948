//! Checks `share`, `unshare` and `guests`.

use abmc_runtime::abi::Kind;

use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Expr, StatementKind, Type, Use};
use crate::syntax::ast;

impl Checker<'_> {
    pub(super) fn share(
        &mut self,
        agent: &ast::Expr,
        region: &ast::Expr,
        delay: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<StatementKind> {
        let (agent, kind) = self.guest(agent, span)?;
        let region = self.host_of_guests(kind, region)?;
        let delay = delay.map(|delay| self.expect(delay, &Type::Float)).transpose()?;
        Ok(StatementKind::Share { agent, region, delay })
    }

    pub(super) fn unshare(
        &mut self,
        agent: &ast::Expr,
        region: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<StatementKind> {
        let (agent, kind) = self.guest(agent, span)?;
        let region = region.map(|region| self.host_of_guests(kind, region)).transpose()?;
        Ok(StatementKind::Unshare { agent, region })
    }

    fn guest(&mut self, agent: &ast::Expr, span: Span) -> Checked<(Expr, usize)> {
        let agent = self.value(agent, None)?;
        let Type::Entity(Kind::Agent(kind)) = agent.ty else {
            return Err(self.mismatch(agent.span, &agent.ty, "an agent", None));
        };
        self.note(Use::ChangeGuests(kind), span);
        Ok((agent, kind))
    }

    /// Checks a region of any kind, and makes room in that kind for guests.
    pub(super) fn host_of_guests(&mut self, agents: usize, region: &ast::Expr) -> Checked<Expr> {
        let region = self.value(region, None)?;
        let Type::Entity(Kind::Region(regions)) = region.ty else {
            return Err(self.mismatch(region.span, &region.ty, "one region", None));
        };
        if self.model.agents[agents].0.share.is_none() {
            self.model.agents[agents].0.share = Some(self.built_in_handler("<share>", agents));
        }
        self.model.agents[agents].0.guest_of.insert(regions);
        Ok(region)
    }
}
