//! Turns constants into operands and into constant memory.

use std::sync::Arc;

use abmc_runtime::abi::Shape;

use super::{Lowerer, Value, none, some};
use crate::hir::{Constant, Type};
use crate::ir::{Base, Data, Operand, Place, Step, Width};

impl Lowerer<'_> {
    pub(super) fn constant(&mut self, constant: &Constant, ty: &Type) -> Value {
        match (ty, constant) {
            (Type::Optional(inner), Constant::Some(value)) => some(self.constant(value, inner)),
            (Type::Optional(inner), _) => none(inner),
            (Type::Float, _) => vec![Operand::float(constant.as_float())],
            (Type::Vec2, _) => {
                (0..2).map(|index| Operand::float(constant.part(index).as_float())).collect()
            }
            (_, Constant::Zero) if ty.is_aggregate() => {
                let place = self.zeroed_slot(self.size_of(ty));
                vec![self.address(place)]
            }
            _ if ty.is_aggregate() => {
                let index = self.data_for(constant, ty);
                vec![self.address(Base::Data(index))]
            }
            _ => vec![Operand::Int(constant.as_int())],
        }
    }

    fn data_for(&mut self, constant: &Constant, ty: &Type) -> usize {
        // A table may be large and used often, so it is known by its address.
        let is_same = |known: &Constant| match (known, constant) {
            (Constant::Parts(known), Constant::Parts(parts)) => Arc::ptr_eq(known, parts),
            _ => known == constant,
        };
        if let Some((.., index)) =
            self.constants.iter().find(|(known, known_type, _)| known_type == ty && is_same(known))
        {
            return *index;
        }
        let index = self.add_data(|lowerer| {
            let shape = lowerer.model.shape_of(ty);
            let mut bytes = vec![0; shape.size()];
            encode(constant, &shape, &mut bytes);
            Data::Bytes(bytes)
        });
        self.constants.push((constant.clone(), ty.clone(), index));
        index
    }

    fn add_data(&mut self, build: impl FnOnce(&mut Self) -> Data) -> usize {
        let data = if self.is_for_editor { Data::Bytes(Vec::new()) } else { build(self) };
        self.module.data.push(data.into());
        self.module.data.len() - 1
    }

    /// Constant memory that is built the first time that `key` asks for it.
    pub(super) fn table(
        &mut self,
        key: (&'static str, usize, u32),
        build: impl FnOnce(&mut Self) -> Data,
    ) -> Place {
        if !self.tables.contains_key(&key) {
            let index = self.add_data(build);
            self.tables.insert(key, index);
        }
        Base::Data(self.tables[&key]).into()
    }

    pub(super) fn load_word(&mut self, words: &Place, index: Operand) -> Operand {
        self.load(word_at(words, index), Width::Word)
    }
}

/// The place of one of many `u32`s.
pub(super) fn word_at(words: &Place, index: Operand) -> Place {
    words.then(Step::Index { index, stride: 4, count: usize::MAX })
}

/// `bytes` starts as zeros.
fn encode(constant: &Constant, shape: &Shape, bytes: &mut [u8]) {
    match (shape, constant) {
        (_, Constant::Zero | Constant::List(_)) => {}
        (Shape::Optional(inner), Constant::Some(value)) => {
            encode(value, inner, bytes);
            bytes[inner.size()] = 1;
        }
        (Shape::Array(item, count), _) => {
            (0..*count).for_each(|index| {
                encode(&constant.part(index), item, &mut bytes[index * item.size()..])
            });
        }
        (Shape::Struct(layout), _) => {
            for (index, member) in layout.members.iter().enumerate() {
                encode(&constant.part(index), &member.shape, &mut bytes[member.offset..]);
            }
        }
        (Shape::Float, _) => bytes[..8].copy_from_slice(&constant.as_float().to_le_bytes()),
        _ => {
            bytes[..shape.size()].copy_from_slice(&constant.as_int().to_le_bytes()[..shape.size()])
        }
    }
}
