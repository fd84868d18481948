//! The progress bar, which shows only on a terminal.

use std::time::{Duration, Instant};

use abmc::Progress;
use indicatif::{HumanCount, HumanDuration, ProgressStyle};

/// A run that is over sooner than this shows no bar.
const REFRESH: Duration = Duration::from_millis(200);
const STEPS: u64 = 1000;

pub struct ProgressBar {
    bar: Option<indicatif::ProgressBar>,
    until: Option<f64>,
    started: Instant,
    last: (Instant, u64),
}

impl ProgressBar {
    pub fn new(until: Option<f64>) -> Self {
        let now = Instant::now();
        Self { bar: None, until, started: now, last: (now, 0) }
    }

    /// Says whether it was time to redraw.
    pub fn update(&mut self, progress: Progress) -> bool {
        let since = self.last.0.elapsed();
        if since < REFRESH {
            return false;
        }
        let rate =
            HumanCount(((progress.events - self.last.1) as f64 / since.as_secs_f64()) as u64);
        self.last = (Instant::now(), progress.events);
        let bar = self.bar.get_or_insert_with(|| {
            let template =
                if self.until.is_some() { "{wide_bar} {msg}" } else { "{spinner} {msg}" };
            indicatif::ProgressBar::new(STEPS)
                .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
        });
        let mut message = format!("time {:.2}, {rate} events/s", progress.time);
        if let Some(share) =
            self.until.map(|until| progress.time / until).filter(|&share| share > 0.0)
        {
            let left = Duration::try_from_secs_f64(
                self.started.elapsed().as_secs_f64() * (1.0 / share - 1.0),
            );
            message +=
                &left.map_or(String::new(), |left| format!(", {} left", HumanDuration(left)));
            bar.set_position((share * STEPS as f64) as u64);
        }
        bar.set_message(message);
        bar.tick();
        true
    }

    /// Takes the bar off the screen while something else is written.
    pub fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn clear(&mut self) {
        self.bar.take().into_iter().for_each(|bar| bar.finish_and_clear());
    }
}
