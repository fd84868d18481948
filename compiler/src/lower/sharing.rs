//! Lowers `share`, `unshare` and `guests`.

use abmc_runtime::abi::{Kind, guest_book, list};
use abmc_runtime::execution::Service;

use super::sequences::{Items, Sequence};
use super::{Lowerer, kind_of};
use crate::hir::Expr;
use crate::ir::{Base, Operand, Place, Width};
use crate::layout::Attribute;

impl Lowerer<'_> {
    /// Gives a region's index among all regions.
    pub(super) fn among_all(&mut self, region: &Expr, id: Operand) -> Operand {
        self.add(id, i64::from(self.model.first_region(kind_of(region))))
    }

    pub(super) fn share(&mut self, agent: &Expr, region: &Expr, delay: Option<&Expr>) {
        let kind = kind_of(agent);
        let guest = self.expr(agent);
        let id = self.scalar(region);
        let mut operands = vec![kind.into(), guest[1], self.among_all(region, id)];
        operands.extend(delay.map(|delay| self.delay(delay)));
        self.require_living(Kind::Agent(kind), &guest);
        self.service(if delay.is_some() { Service::ShareLater } else { Service::Share }, &operands);
    }

    /// The dead are guests nowhere, so for them it does nothing.
    pub(super) fn unshare(&mut self, agent: &Expr, region: Option<&Expr>) {
        let kind = kind_of(agent);
        let guest = self.expr(agent);
        let region = region.map_or(Operand::Int(-1), |region| {
            let id = self.scalar(region);
            self.among_all(region, id)
        });
        let lives = self.is_alive(kind, &guest);
        self.if_then(lives, |lowerer| {
            lowerer.service(Service::Unshare, &[kind.into(), guest[1], region])
        });
    }

    pub(super) fn guests(&mut self, kind: usize, region: &Expr, id: Operand) -> Sequence {
        let book = Place::from(Base::Attribute(
            Kind::Region(kind_of(region)),
            Attribute::Guests(kind),
            id,
        ));
        let count = self.load(book.member("count", guest_book::COUNT), Width::Word);
        let words = self.load(book.member("data", list::DATA), Width::Int);
        let items = Items::Slots { kind, words, stride: guest_book::LINE_SIZE };
        Sequence { start: Operand::Int(0), end: count, items, origin: None }
    }
}
