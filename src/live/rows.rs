//! The rows and prints of a live run, thinned so that they take bounded memory.

use std::collections::VecDeque;
use std::io;

use abmc_runtime::{Sink, Value};

use crate::csv_table::CsvTable;

/// For each table.
const MOST_CELLS: usize = 60_000;
/// Beyond this, it drops whole times before it drops the rows of one.
const MOST_TIMES: usize = 800;
const MOST_PRINTS: usize = 100;
const LONGEST_PRINT: usize = 500;

struct Row {
    /// Its time, or just after that for an `at end` record.
    stamp: f64,
    /// The number of its time among the table's, and its own among that time's.
    numbers: [u64; 2],
    cells: Vec<Value>,
}

#[derive(Default)]
struct LiveTable {
    rows: Vec<Row>,
    /// The stamp and the numbers of the last row that it was given.
    last: Option<(f64, [u64; 2])>,
    /// It keeps a row if each of its numbers is a multiple of 2 to this power.
    thinning: [u32; 2],
}

#[derive(Default)]
pub(super) struct LiveRows {
    tables: Vec<LiveTable>,
    pub prints: VecDeque<String>,
    /// Set while the `at end` records run, and after.
    pub is_at_end: bool,
}

fn is_kept(numbers: [u64; 2], thinning: [u32; 2]) -> bool {
    numbers.iter().zip(thinning).all(|(number, power)| number.trailing_zeros() >= power)
}

impl LiveTable {
    fn add(&mut self, stamp: f64, cells: &[Value]) {
        let numbers = match self.last {
            Some((last, [time, row])) if last == stamp => [time, row + 1],
            Some((_, [time, _])) => [time + 1, 0],
            None => [0, 0],
        };
        self.last = Some((stamp, numbers));
        if is_kept(numbers, self.thinning) {
            self.rows.push(Row { stamp, numbers, cells: cells.to_vec() });
        }
        while self.rows.len() > (MOST_CELLS / cells.len()).max(2) {
            let times = self.rows.chunk_by(|a, b| a.stamp == b.stamp).count();
            let are_times_many = times > MOST_TIMES.min(self.rows.len() / 100).max(1);
            self.thinning[usize::from(!are_times_many)] += 1;
            self.rows.retain(|row| is_kept(row.numbers, self.thinning));
        }
    }
}

impl LiveRows {
    pub fn new(tables: usize) -> Self {
        Self { tables: (0..tables).map(|_| LiveTable::default()).collect(), ..Self::default() }
    }

    pub fn forget_after(&mut self, time: f64) {
        self.is_at_end = false;
        for table in &mut self.tables {
            // The set-up's rows stay.
            table.rows.retain(|row| row.stamp <= time.max(0.0));
            table.last = table.rows.last().map(|row| (row.stamp, row.numbers));
        }
    }

    pub fn is_thinned(&self) -> bool {
        self.tables.iter().any(|table| table.thinning != [0, 0])
    }

    /// Each table up to a stamp, without its header.
    pub fn as_csv(&self, stamp: f64) -> io::Result<Vec<Vec<u8>>> {
        let as_csv = |table: &LiveTable| {
            let mut csv = CsvTable::without_header(Vec::new());
            let mut rows = table.rows.iter().take_while(|row| row.stamp <= stamp);
            rows.try_for_each(|row| csv.write(&row.cells))?;
            csv.into_inner()
        };
        self.tables.iter().map(as_csv).collect()
    }
}

impl Sink for LiveRows {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        let Value::Float(time) = cells[0] else { unreachable!("a row begins with its time") };
        self.tables[table].add(if self.is_at_end { time.next_up() } else { time }, cells);
        Ok(())
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.prints.push_back(text.chars().take(LONGEST_PRINT).collect());
        self.prints.drain(..self.prints.len().saturating_sub(MOST_PRINTS));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_stay_within_their_bound_and_span_the_whole_run() {
        for per_time in [1, 70, 100_000] {
            let mut rows = LiveRows::new(1);
            let times = 1_000_000 / per_time;
            for row in 0..times * per_time {
                rows.row(0, &[Value::Float((row / per_time) as f64), Value::Int(row)]).unwrap();
            }
            let kept = &rows.tables[0].rows;
            assert!((MOST_CELLS / 8..=MOST_CELLS / 2).contains(&kept.len()), "{}", kept.len());
            assert!(kept[0].stamp == 0.0 && kept[kept.len() - 1].stamp > 0.7 * times as f64);
        }
    }
}
