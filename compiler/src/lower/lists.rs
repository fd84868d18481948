//! Lowers the making and changing of lists.

use abmc_runtime::abi::{LAST_ITEM, WHOLE, list};
use abmc_runtime::execution::Service;

use super::memory::Transfer;
use super::observing::Root;
use super::{Lowerer, Value, none, some};
use crate::faults::Problem;
use crate::hir::{Builtin, Expr, Type};
use crate::ir::{Base, Instruction, Operand, Place, Register, Step, Width};
use crate::primitive::Comparison::{Equal, GreaterOrEqual, LessOrEqual, NotEqual};
use crate::primitive::Primitive;

/// A local list that nothing else can see yet, so that its header can stay in registers.
pub(super) struct ListBuilder {
    pub list: Place,
    data: Register,
    len: Register,
    room: Register,
}

impl Lowerer<'_> {
    pub(super) fn begin_list(&mut self) -> ListBuilder {
        let [data, len, room] = [0_i64; 3].map(|zero| self.variable_from(zero));
        ListBuilder { list: self.empty_list(), data, len, room }
    }

    pub(super) fn append(
        &mut self,
        &ListBuilder { ref list, data, len, room }: &ListBuilder,
        item: &Type,
        value: &[Operand],
    ) {
        let stride = self.size_of(item);
        let is_full = self.compare(len, Equal, room);
        self.if_then(is_full, |lowerer| {
            lowerer.set_len(list, len.into());
            let longer = lowerer.add(len, 1_i64);
            lowerer.service_on(Service::Reserve, list, &[stride.into(), longer]);
            let header = [
                lowerer.load(list.member("<data>", list::DATA), Width::Int),
                lowerer.load(list.member("<capacity>", list::CAPACITY), Width::Word),
            ];
            lowerer.set_all(&[data, room], &header);
        });
        let place = Place::from(Base::Address(data.into())).then(Step::Index {
            index: len.into(),
            stride,
            count: usize::MAX,
        });
        self.write(&place, item, value, Transfer::Initialise);
        self.update(len, Primitive::WrappingAdd, 1_i64);
    }

    pub(super) fn finish_list(&mut self, builder: &ListBuilder) {
        self.set_len(&builder.list, builder.len.into());
    }

    pub(super) fn empty_list(&mut self) -> Place {
        self.zeroed_slot(list::SIZE)
    }

    fn set_len(&mut self, list: &Place, len: Operand) {
        self.store(list.member("<len>", list::LEN), Width::Word, len);
    }

    fn list_item(&self, list: &Place, item: &Type, index: Operand) -> Place {
        list.then(Step::Item { index, stride: self.size_of(item) })
    }

    /// A local list whose items are still to be initialised.
    pub(super) fn list_of_length(&mut self, item: &Type, len: Operand) -> Place {
        let is_valid = self.compare(len, GreaterOrEqual, 0_i64);
        self.require(is_valid, Problem::NegativeLength, &[len]);
        let list = self.empty_list();
        self.service_on(Service::Reserve, &list, &[self.size_of(item).into(), len]);
        self.set_len(&list, len);
        list
    }

    /// The list takes over the array's items.
    pub(super) fn list_from_array(&mut self, array: Operand, item: &Type, count: usize) -> Value {
        let list = self.list_of_length(item, count.into());
        let place = self.list_item(&list, item, Operand::Int(0));
        self.emit(Instruction::Fill {
            place,
            bytes: count * self.size_of(item),
            source: Some(array),
        });
        vec![self.address(list)]
    }

    pub(super) fn push(&mut self, list: &Place, item: &Type, value: &[Operand]) {
        let len = self.list_len(list);
        let capacity = self.load(list.member("<capacity>", list::CAPACITY), Width::Word);
        let room = self.binary(Primitive::And, capacity, i64::from(!list::IS_SHIFTED));
        let is_full = self.compare(len, Equal, room);
        let longer = self.add(len, 1_i64);
        self.if_then(is_full, |lowerer| {
            lowerer.service_on(Service::Reserve, list, &[lowerer.size_of(item).into(), longer])
        });
        self.write(&self.list_item(list, item, len), item, value, Transfer::Initialise);
        self.set_len(list, longer);
    }

    pub(super) fn change_list(
        &mut self,
        builtin: Builtin,
        list: &Expr,
        arguments: &[Expr],
    ) -> Value {
        let item = list.ty.item().expect("a list has items");
        let mut path = Vec::new();
        self.evaluate_path(list, &mut path);
        // An insertion shifts the items, one of which may be the new one.
        let values: Vec<_> = arguments
            .iter()
            .map(
                |value| {
                    if builtin == Builtin::Insert { self.owned(value) } else { self.expr(value) }
                },
            )
            .collect();
        let mut root = self.root_of(list, &path);
        if matches!(builtin, Builtin::Pop | Builtin::Remove) {
            self.observe_read(root);
        }
        match &mut root {
            Root::Local(_, is_whole) => *is_whole = false,
            Root::State(_, [.., part @ Operand::Int(WHOLE)])
                if matches!(builtin, Builtin::Push | Builtin::Pop) =>
            {
                *part = LAST_ITEM.into()
            }
            _ => {}
        }
        let list = Self::memory_of(self.follow_path(list, &mut path));
        self.observe_store(root, |lowerer| lowerer.apply_to_list(builtin, list, item, &values))
    }

    fn apply_to_list(
        &mut self,
        builtin: Builtin,
        list: Place,
        item: &Type,
        values: &[Value],
    ) -> Value {
        if builtin == Builtin::Push {
            self.push(&list, item, &values[0]);
            return Vec::new();
        }
        let len = self.list_len(&list);
        match builtin {
            Builtin::Insert => {
                let index = values[0][0];
                let tests = [
                    self.compare(index, GreaterOrEqual, 0_i64),
                    self.compare(index, LessOrEqual, len),
                ];
                let is_in_range = self.apply(Primitive::And, &tests);
                self.require(is_in_range, Problem::IndexOutOfRange, &[index, len]);
                self.service_on(Service::OpenGap, &list, &[self.size_of(item).into(), index]);
                self.write(
                    &self.list_item(&list, item, index),
                    item,
                    &values[1],
                    Transfer::Initialise,
                );
                Vec::new()
            }
            Builtin::Remove => {
                self.require_index(values[0][0], len);
                let removed = self.copy_item(&list, item, values[0][0]);
                let shape = self.shape_index(item);
                self.service_on(Service::Remove, &list, &[shape, values[0][0], Operand::Int(1)]);
                removed
            }
            Builtin::Pop => self.pop(&list, item, len),
            _ => {
                self.truncate(&list, item, Operand::Int(0), len);
                Vec::new()
            }
        }
    }

    fn pop(&mut self, list: &Place, item: &Type, len: Operand) -> Value {
        let is_optional = matches!(item, Type::Optional(_));
        let result = self.registers_from(&none(item.without_optional()));
        let has_items = self.compare(len, NotEqual, 0_i64);
        self.if_then(has_items, |lowerer| {
            let last = lowerer.subtract(len, 1_i64);
            let removed = lowerer.copy_item(list, item, last);
            lowerer.set_all(&result, &if is_optional { removed } else { some(removed) });
            lowerer.truncate(list, item, last, Operand::Int(1));
        });
        result.into_iter().map(Operand::from).collect()
    }

    fn copy_item(&mut self, list: &Place, item: &Type, index: Operand) -> Value {
        let value = self.read(&self.list_item(list, item, index), item);
        if item.is_aggregate() { self.duplicate(item, &value) } else { value }
    }

    /// Removes the last `count` items, which leaves `len`.
    fn truncate(&mut self, list: &Place, item: &Type, len: Operand, count: Operand) {
        if self.has_lists(item) {
            let shape = self.shape_index(item);
            self.service_on(Service::Remove, list, &[shape, len, count]);
        } else {
            self.set_len(list, len);
        }
    }
}
