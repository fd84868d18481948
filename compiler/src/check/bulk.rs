//! Keeps types small enough for everything that goes through them part by part.

use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::Type;
use crate::limits;

#[derive(Clone, Copy, Default)]
pub(super) struct Bulk {
    depth: usize,
    parts: usize,
    /// The values in one, of which even an empty one counts.
    values: usize,
}

impl Checker<'_> {
    fn bulk_of(&self, ty: &Type) -> Bulk {
        let (inner, count) = match ty {
            Type::Struct(index) => return self.bulks.get(index).copied().unwrap_or_default(),
            Type::Array(item, count) => (self.bulk_of(item), *count),
            Type::Optional(inner) => (self.bulk_of(inner), 1),
            Type::List(item) => (self.bulk_of(item), 0),
            _ => (Bulk::default(), 0),
        };
        Bulk {
            depth: inner.depth + 1,
            parts: inner.parts + 1,
            values: inner.values.saturating_mul(count).max(1),
        }
    }

    pub(super) fn limit_bulk(&mut self, ty: &Type, span: Span) -> Checked<()> {
        self.admit(self.bulk_of(ty), span)
    }

    pub(super) fn limit_struct<'t>(
        &mut self,
        index: usize,
        members: impl Iterator<Item = &'t Type>,
        span: Span,
    ) -> Checked<()> {
        let bulk = members.map(|ty| self.bulk_of(ty)).fold(
            Bulk { depth: 1, parts: 1, values: 1 },
            |whole, member| Bulk {
                depth: whole.depth.max(member.depth + 1),
                parts: whole.parts + member.parts,
                values: whole.values.saturating_add(member.values),
            },
        );
        self.bulks.insert(index, bulk);
        self.admit(bulk, span)
    }

    fn admit(&mut self, bulk: Bulk, span: Span) -> Checked<()> {
        let message = if bulk.depth > limits::NESTING {
            format!("This type is nested more than {} deep.", limits::NESTING)
        } else if bulk.parts > limits::TYPE_PARTS {
            format!("Spelt out, this type has more than {} parts.", limits::TYPE_PARTS)
        } else if bulk.values > limits::VALUE_BYTES {
            format!("This type holds more than {} values.", limits::VALUE_BYTES)
        } else {
            return Ok(());
        };
        self.fail(span, message, "Keep the parts in one list, and refer to them by index.")
    }
}
