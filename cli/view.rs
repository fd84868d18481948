//! `abmc view`

use std::io::{self, IsTerminal, Write};

use abmc::{Error, LivePage, Model};

use crate::arguments::{Resources, Scenario};
use crate::messages::say;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// Listen on this port of 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Only print the page's address, and start no browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn view(arguments: &Arguments) -> Result<(), Error> {
    let model = Model::compile(arguments.scenario.model.load()?)?;
    let mut options = arguments.scenario.options();
    arguments.resources.apply_to(&mut options, None);
    let page = LivePage::new(&model, &options, arguments.port.unwrap_or(0))?;
    writeln!(io::stdout(), "{}", page.url()?)?;
    let has_opened = !arguments.no_open && io::stdout().is_terminal() && page.open_in_browser();
    let advice =
        if has_opened { "The page opens in your browser." } else { "Open that in a browser." };
    say(format!("{advice} Ctrl-C ends this."));
    match page.serve()? {}
}
