//! `abmc fmt`

use std::io::{self, Read, Write};
use std::path::PathBuf;

use abmc::{Error, Formatted};

use crate::messages::{report, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// Models, or folders of them. `-` formats standard input to standard output
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Change nothing, but list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
}

pub fn fmt(Arguments { paths, check }: &Arguments) -> Result<(), Error> {
    if matches!(&paths[..], [only] if only.as_os_str() == "-") {
        return format_input(*check);
    }
    let files: Vec<_> = paths.iter().flat_map(|path| abmc::models_in(path)).collect();
    if files.is_empty() {
        return Err(Error::input(
            "There is no .abm file there.",
            "Give a model, or a folder that has some.",
        ));
    }
    let (mut different, mut failed) = (0, 0);
    for path in &files {
        match Formatted::of(path)
            .and_then(|file| (if *check { Ok(()) } else { file.save() }).map(|()| file))
        {
            Ok(file) if file.differs() => {
                different += 1;
                say(format!(
                    "{} {}",
                    if *check { "Would format" } else { "Formatted" },
                    path.display()
                ));
            }
            Ok(_) => {}
            Err(error) if files.len() == 1 => return Err(error),
            Err(error) => {
                failed += 1;
                report(&error);
            }
        }
    }
    let of_all = |count: usize| format!("{count} of {} files", files.len());
    if failed > 0 {
        let message = format!("{} could not be formatted.", of_all(failed));
        return Err(Error::input(message, "Those are as they were. Mend the errors above."));
    }
    if *check && different > 0 { Err(unformatted(&of_all(different))) } else { Ok(()) }
}

fn format_input(check: bool) -> Result<(), Error> {
    let mut text = Vec::new();
    io::stdin().read_to_end(&mut text).map_err(|error| {
        Error::input(
            format!("Cannot read standard input: {error}."),
            "Give a model's path instead.",
        )
    })?;
    match abmc::format_text("standard input", &text)? {
        formatted if !check => Ok(io::stdout().write_all(&formatted)?),
        formatted if formatted == text => Ok(()),
        _ => Err(unformatted("The input")),
    }
}

fn unformatted(what: &str) -> Error {
    Error::input(format!("{what} would change."), "Run `abmc fmt` without `--check`.")
}
