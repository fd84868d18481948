//! The arguments that name a model, and the reading of its files.

use std::path::{Path, PathBuf};
use std::{fs, io};

use abmc_compiler::{Diagnostic, Files, Input, Model, PathOrigin};

use crate::failure::{self, Failure};

#[derive(clap::Args)]
pub struct ModelFile {
    /// The model: an .abm file
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Set a parameter of the model
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as size=200")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

impl ModelFile {
    /// Reads the model, and hands it to a part of the compiler.
    pub fn process<T>(
        &self,
        work: impl FnOnce(&Input) -> Result<T, Vec<Diagnostic>>,
    ) -> Result<T, Failure> {
        let name = self.path.display().to_string();
        let bytes = read(&self.path).map_err(|error| {
            Failure::new(
                format!("Cannot read `{name}`: {error}."),
                "Give the path of an .abm file.",
            )
        })?;
        let input = self
            .settings
            .iter()
            .fold(Input::new(&name, &bytes), |input, (name, value)| input.set(name, value));
        Ok(work(&input.with_files(self))?)
    }

    pub fn compile(&self) -> Result<Model, Failure> {
        let model = self.process(abmc_compiler::compile)?;
        model.warnings().iter().for_each(|warning| failure::show(warning));
        Ok(model)
    }
}

impl Files for ModelFile {
    fn read(&self, path: &str, origin: PathOrigin) -> io::Result<Vec<u8>> {
        let folder = self.path.parent().filter(|_| origin == PathOrigin::Model);
        read(&folder.unwrap_or(Path::new("")).join(path))
    }
}

/// Reads a file or a pipe. A device such as `/dev/zero` has no end.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    use std::os::unix::fs::FileTypeExt;
    if fs::metadata(path)?.file_type().is_char_device() {
        return Err(io::Error::other("it is a device, not a file"));
    }
    fs::read(path)
}
