//! The arguments that decide a run's result.

use abmc_runtime::Options;

use crate::model_file::ModelFile;

#[derive(clap::Args)]
pub struct Scenario {
    #[command(flatten)]
    pub model: ModelFile,
    /// Decides every random draw
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// End at this time, in place of the model's `until`
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    until: Option<f64>,
}

pub fn time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time| (0.0..f64::INFINITY).contains(time))
        .ok_or("a time is a finite number, 0 or more")
}

impl Scenario {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.seed, options.until) = (self.seed, self.until);
        options
    }
}
