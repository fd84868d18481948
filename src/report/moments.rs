//! Summaries of numbers that take the same memory however many there are.

use std::collections::BTreeMap;

use abmc_runtime::Table;
use serde_json::{Value, json};

/// Five digits are all that a chart can show.
pub fn rounded(number: f64) -> Value {
    format!("{number:.4e}").parse::<f64>().map_or(Value::Null, Value::from)
}

#[derive(Clone, Copy)]
pub struct Moments {
    pub count: f64,
    pub mean: f64,
    squares: f64,
    pub least: f64,
    pub most: f64,
}

impl Default for Moments {
    fn default() -> Self {
        Self { count: 0.0, mean: 0.0, squares: 0.0, least: f64::INFINITY, most: f64::NEG_INFINITY }
    }
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            self.merge(Self { count: 1.0, mean: value, squares: 0.0, least: value, most: value });
        }
    }

    pub fn merge(&mut self, other: Self) {
        if other.count == 0.0 {
            return;
        }
        let count = self.count + other.count;
        let gap = other.mean - self.mean;
        self.mean += gap * (other.count / count);
        self.squares += other.squares + gap * gap * (self.count * other.count / count);
        self.count = count;
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
    }

    /// The mean between its extremes, or null.
    pub fn with_range(self) -> Value {
        self.between(self.least, self.most)
    }

    /// The mean between one standard deviation less and more, within the extremes, or null.
    pub fn with_deviation(self) -> Value {
        let deviation = (self.squares / (self.count - 1.0).max(1.0)).sqrt();
        self.between(
            (self.mean - deviation).max(self.least),
            (self.mean + deviation).min(self.most),
        )
    }

    /// The mean within its 95% confidence interval, or null.
    pub fn with_interval(self) -> Value {
        let freedom = (self.count - 1.0).max(1.0);
        let error = (self.squares / freedom / self.count).sqrt() * student_quantile(freedom);
        self.between(self.mean - error, self.mean + error)
    }

    fn between(self, low: f64, high: f64) -> Value {
        if self.count == 0.0 { Value::Null } else { json!([low, self.mean, high].map(rounded)) }
    }
}

/// The 97.5th percentile of Student's t. Beyond the table, Fisher's expansion is right to 0.1%.
fn student_quantile(freedom: f64) -> f64 {
    let series = [1.95996, 2.37227, 2.8225, 2.55585, 1.58953];
    let expansion = series.iter().rev().fold(0.0, |sum, term| sum / freedom + term);
    [12.706, 4.303, 3.182].get(freedom as usize - 1).copied().unwrap_or(expansion)
}

/// What a run ends with: its means over its last rows, or over a whole log.
pub struct Ending {
    pub columns: Vec<Moments>,
    is_of_log: bool,
}

impl Ending {
    pub fn new(table: &Table) -> Self {
        Self { columns: vec![Moments::default(); table.columns.len()], is_of_log: table.is_log }
    }

    pub fn add(&mut self, cells: &[f64]) {
        if !self.is_of_log && cells[0] > self.columns[0].mean {
            self.columns.fill(Moments::default());
        }
        self.columns.iter_mut().zip(cells).for_each(|(moments, &cell)| moments.add(cell));
    }

    /// NaN where there is none.
    pub fn means(&self) -> impl Iterator<Item = f64> {
        self.columns.iter().map(|it| if it.count > 0.0 { it.mean } else { f64::NAN })
    }
}

/// Rows gathered by time, in spans that double whenever there are too many. The first cell is the
/// time.
pub struct Timeline {
    most: usize,
    pub span: f64,
    spans: BTreeMap<u64, Vec<Moments>>,
}

impl Timeline {
    pub fn new(most: usize) -> Self {
        Self { most, span: 0.5_f64.powi(30), spans: BTreeMap::new() }
    }

    pub fn add(&mut self, cells: &[f64]) {
        while cells[0] / self.span >= (1_u64 << 53) as f64 && cells[0].is_finite() {
            self.widen();
        }
        let moments = self
            .spans
            .entry((cells[0] / self.span) as u64)
            .or_insert_with(|| vec![Moments::default(); cells.len()]);
        moments.iter_mut().zip(cells).for_each(|(moments, &cell)| moments.add(cell));
        while self.spans.len() > self.most {
            self.widen();
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        while self.span < other.span {
            self.widen();
        }
        while other.span < self.span {
            other.widen();
        }
        other.spans.into_iter().for_each(|(index, moments)| self.absorb(index, moments));
        while self.spans.len() > self.most {
            self.widen();
        }
    }

    fn widen(&mut self) {
        self.span *= 2.0;
        std::mem::take(&mut self.spans)
            .into_iter()
            .for_each(|(index, moments)| self.absorb(index / 2, moments));
    }

    fn absorb(&mut self, index: u64, moments: Vec<Moments>) {
        let known =
            self.spans.entry(index).or_insert_with(|| vec![Moments::default(); moments.len()]);
        known.iter_mut().zip(moments).for_each(|(known, moments)| known.merge(moments));
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = Moments> + Clone {
        self.spans.values().map(move |moments| moments[index])
    }

    pub fn times(&self) -> Value {
        self.column(0).map(|times| Value::from(times.mean)).collect()
    }
}

pub struct Histogram {
    start: f64,
    width: f64,
    counts: Vec<u64>,
}

impl Histogram {
    const MOST_BINS: f64 = 30.0;

    /// Each bin of whole numbers gets equally many of them, or its height would mislead.
    pub fn new(least: f64, most: f64, is_whole: bool) -> Self {
        let width = most / Self::MOST_BINS - least / Self::MOST_BINS;
        let (start, width) = if is_whole || width <= 0.0 {
            (least - 0.5, width.floor().max(0.0) + 1.0)
        } else {
            (least, width)
        };
        Self {
            start,
            width,
            counts: vec![
                0;
                (most / width - start / width).ceil().clamp(1.0, Self::MOST_BINS + 1.0)
                    as usize
            ],
        }
    }

    pub fn add(&mut self, value: f64) {
        let bin = ((value / self.width - self.start / self.width) as usize)
            .min(self.counts.len().saturating_sub(1));
        self.counts
            .get_mut(bin)
            .filter(|_| value.is_finite())
            .into_iter()
            .for_each(|count| *count += 1);
    }

    /// Each with its two edges and its count.
    pub fn bins(&self) -> Value {
        let edge = |bin: usize| (self.start / self.width + bin as f64) * self.width;
        self.counts
            .iter()
            .enumerate()
            .map(|(bin, count)| json!([edge(bin), edge(bin + 1), count]))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn intervals_follow_students_distribution() {
        for (freedom, expected) in [(1.0, 12.706), (4.0, 2.776), (10.0, 2.228), (1e3, 1.962)] {
            assert!((super::student_quantile(freedom) / expected - 1.0).abs() < 1e-3, "{freedom}");
        }
    }

    #[test]
    fn whole_numbers_fill_their_bins_evenly() {
        let mut histogram = super::Histogram::new(0.0, 39.0, true);
        (0..40).for_each(|value| histogram.add(value.into()));
        assert_eq!(histogram.counts, [2; 20]);
    }
}
