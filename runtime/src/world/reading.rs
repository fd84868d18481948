//! Copies the state out, for a caller that wants to look at it.

use super::{World, values};
use crate::abi::{Column, Kind, Shape};
use crate::table::{EntityColumn, Value, Values};

impl World<'_> {
    /// Appends these bytes of the state block, so that a later change to them can be noticed.
    pub fn append_globals(&self, places: &[std::ops::Range<usize>], out: &mut Vec<u8>) {
        places.iter().for_each(|place| self.state().at(place.start).append_to(out, place.len()));
    }

    /// In collection order: `id`, `here` if they have one, and then the fields.
    pub fn read_entities(&self, kind: Kind) -> Vec<EntityColumn> {
        let column = |name: &str, values| EntityColumn {
            name: name.to_owned(),
            values: Values::Int(values),
            column: Shape::Int.column(name),
        };
        let indices = self.indices_of(kind);
        let ids = indices.iter().map(|&index| self.id_of(kind, index));
        let mut columns = vec![column("id", ids.collect())];
        if let Kind::Agent(kind) = kind
            && !self.program.is_placeless(kind)
        {
            let hosts = indices.iter().map(|&slot| self.agent(kind, slot).host().into());
            columns.push(column("here", hosts.collect()));
        }
        for field in self.program.fields_of(kind) {
            each_leaf(&field.name, &field.shape, 0, &mut |name, shape, offset| {
                let column = Column { offset: field.column.offset + offset, ..field.column };
                let places = indices.iter().map(|&index| self.cell(kind, column, index));
                let values = match shape {
                    Shape::Int | Shape::Agent(_) => {
                        Values::Int(places.map(|at| at.get()).collect())
                    }
                    Shape::Byte => Values::Int(places.map(|at| at.get::<u8>().into()).collect()),
                    Shape::Region(_) => {
                        Values::Int(places.map(|at| at.get::<u32>().into()).collect())
                    }
                    Shape::Float => Values::Float(places.map(|at| at.get()).collect()),
                    Shape::Bool => Values::Bool(places.map(|at| at.get::<u8>() != 0).collect()),
                    _ => Values::Other(
                        places.map(|at| values::cell(self.program, shape, at)).collect(),
                    ),
                };
                columns.push(EntityColumn { column: shape.column(&name), name, values });
            });
        }
        columns
    }

    /// The globals and then the counters, by name. A counter that no int can hold is missing.
    pub fn read_variables(&self) -> Vec<(String, Value)> {
        let mut variables = Vec::new();
        for global in self.program.globals.iter().filter(|global| !global.is_hidden()) {
            each_leaf(&global.name, &global.shape, global.offset, &mut |name, shape, offset| {
                variables.push((name, values::cell(self.program, shape, self.state().at(offset))));
            });
        }
        for counter in &self.program.counters {
            let total = if counter.is_float {
                Value::Float(self.float_tally(counter.offset))
            } else {
                self.tally(counter.offset).try_into().map_or(Value::Missing, Value::Int)
            };
            variables.push((counter.name.clone(), total));
        }
        variables
    }
}

/// Visits the name, shape and offset of each part of a value that is no struct.
fn each_leaf(
    name: &str,
    shape: &Shape,
    offset: usize,
    visit: &mut dyn FnMut(String, &Shape, usize),
) {
    let Shape::Struct(layout) = shape else { return visit(name.to_owned(), shape, offset) };
    for member in &layout.members {
        each_leaf(&format!("{name}.{}", member.name), &member.shape, offset + member.offset, visit);
    }
}
