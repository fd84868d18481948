//! Rows, prints, `stop` and counters: what an event adds to without reading.

use super::Context;
use crate::abi::Shape;
use crate::base::exact_sum::ExactSum;
use crate::base::memory::Address;
use crate::base::random::{Purpose, Stream, combine};
use crate::base::undo::Opcode;
use crate::output::Output;
use crate::table::Value;
use crate::world::values;

/// About what an output takes, besides its contents.
const OUTPUT_SIZE: usize = 128;
const WAITING_OUTPUT: &str = "the output of one script or event";

impl Context<'_> {
    pub fn write_row(&mut self, table: usize, row: Address) {
        let program = self.world.program;
        let members = program.rows[table].members().iter();
        let rest =
            members.map(|member| values::cell(program, &member.shape, row.at(member.offset)));
        let cells = std::iter::once(Value::Float(self.key.time())).chain(rest).collect();
        self.afford(
            OUTPUT_SIZE + program.tables[table].columns.len() * size_of::<Value>(),
            WAITING_OUTPUT,
        );
        self.output(Output::Row { table, cells });
    }

    pub fn print(&mut self, template: usize, values: Address) {
        let text = self.fill_in(template, values);
        self.afford(OUTPUT_SIZE + text.len(), WAITING_OUTPUT);
        self.output(Output::Print(text));
    }

    pub fn fill_in(&self, template: usize, values: Address) -> String {
        let program = self.world.program;
        let template = &program.templates[template];
        let mut text = template.pieces[0].clone();
        for (member, piece) in template.values.members().iter().zip(&template.pieces[1..]) {
            text += &values::show(program, &member.shape, values.at(member.offset));
            text += piece;
        }
        text
    }

    pub fn yield_value(&mut self, shape: &Shape, value: Address) {
        self.yielded = values::cell(self.world.program, shape, value);
    }

    pub fn stop(&mut self) {
        self.afford(OUTPUT_SIZE, WAITING_OUTPUT);
        self.has_stopped = true;
        self.output(Output::Stop { time: self.key.time() });
    }

    /// Gives a record's cell a stream that depends on nothing else that the model records.
    pub fn begin_cell(&mut self, column: u64, row: u64) {
        let parts = [column, self.key.time_bits, row];
        self.stream = Stream(parts.into_iter().fold(Purpose::Record.key(self.world.seed), combine));
    }

    #[inline]
    pub(super) fn add_to_tally(&mut self, offset: usize, amount: i64) {
        let share = self.tallies.at(offset);
        self.window.record(Opcode::Uncount, share, amount as u64);
        share.set(share.get::<i128>() + i128::from(amount));
    }

    pub fn add_to_counter(&mut self, counter: usize, amount: i64) {
        let share = self.tallies.at(self.world.program.counters[counter].offset);
        self.window.record(Opcode::Uncount, share, amount as u64);
        share.set(share.get::<i128>() + i128::from(amount));
    }

    pub fn add_to_float_counter(&mut self, counter: usize, amount: f64) {
        let share = self.tallies.at(self.world.program.counters[counter].offset);
        self.window.record(Opcode::UncountFloat, share, amount.to_bits());
        share.update(|sum: &mut ExactSum| sum.add(amount, 1));
    }

    /// Only scripts do this, so it is never undone.
    pub fn clear_counter(&mut self, counter: usize) {
        let counter = &self.world.program.counters[counter];
        let bytes = if counter.is_float { size_of::<ExactSum>() } else { size_of::<i128>() };
        self.world.shares(counter.offset).for_each(|share| share.fill_with_zeros(bytes));
    }

    pub fn read_counter(&mut self, counter: usize) -> i64 {
        let counter = &self.world.program.counters[counter];
        i64::try_from(self.world.tally(counter.offset)).unwrap_or_else(|_| {
            self.refuse(format!("the counter `{}` has overflowed", counter.name));
            0
        })
    }
}
