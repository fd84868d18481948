//! The arguments that name a model, and the reading of its files.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};
use std::{fs, io};

use abmc_compiler::{Files, Input, InputRules, Model, PathOrigin};
use serde::{Deserialize, Serialize};

use crate::checkpoint::MAGIC;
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
    pub fn load(&self) -> Result<Sources, Failure> {
        let name = self.path.display().to_string();
        let model = read(&self.path).map_err(|error| {
            Failure::new(
                format!("Cannot read `{name}`: {error}."),
                "Give the path of an .abm file.",
            )
        })?;
        if model.starts_with(MAGIC) {
            return Err(Failure::new(
                format!("`{name}` is a checkpoint, not a model."),
                "`abmc resume` goes on from it.",
            ));
        }
        Ok(Sources {
            name,
            model,
            settings: self.settings.clone(),
            folder: Some(self.path.parent().unwrap_or(Path::new("")).into()),
            files: Mutex::default(),
            has_first_rules: false,
            is_for_cluster: false,
        })
    }
}

/// A path as the model asks for it, and whether it came with `--set`.
pub type FileKey = (String, bool);

/// All that a model is compiled from.
#[derive(Serialize, Deserialize)]
pub struct Sources {
    pub name: String,
    pub model: Vec<u8>,
    pub settings: Vec<(String, String)>,
    /// None for the sources in a checkpoint, which has no need of the disk.
    pub folder: Option<OsString>,
    /// Each file is read once, so that every compilation sees the same.
    pub files: Mutex<BTreeMap<FileKey, Vec<u8>>>,
    /// Whether data files are read as for a checkpoint of format 1.
    pub has_first_rules: bool,
    /// Whether one run is to be spread over several ranks.
    pub is_for_cluster: bool,
}

impl Clone for Sources {
    fn clone(&self) -> Self {
        let (name, model, settings, folder) =
            (self.name.clone(), self.model.clone(), self.settings.clone(), self.folder.clone());
        Self { name, model, settings, folder, files: self.files().clone().into(), ..*self }
    }
}

impl Sources {
    /// Hands the model, with some more settings, to a part of the compiler.
    pub fn process<T>(&self, more: &[(&str, &str)], work: impl FnOnce(&Input) -> T) -> T {
        let settings = self
            .settings
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .chain(more.iter().copied());
        work(
            &settings
                .fold(Input::new(&self.name, &self.model), |input, (name, value)| {
                    input.set(name, value)
                })
                .with_files(self)
                .with_rules(if self.has_first_rules {
                    InputRules::First
                } else {
                    InputRules::Current
                })
                .for_cluster(self.is_for_cluster),
        )
    }

    pub fn compile(&self) -> Result<Model, Failure> {
        let model = self.process(&[], abmc_compiler::compile)?;
        model.warnings().iter().for_each(|warning| failure::show(warning));
        Ok(model)
    }

    pub fn files(&self) -> MutexGuard<'_, BTreeMap<FileKey, Vec<u8>>> {
        self.files.lock().expect("nothing panics with the files")
    }

    fn path_of(&self, (path, is_set): &FileKey) -> Option<PathBuf> {
        self.folder
            .as_ref()
            .map(|folder| if *is_set { path.into() } else { Path::new(folder).join(path) })
    }

    /// Otherwise the next run would read the output of this one.
    pub fn keep_apart_from(&self, folder: &Path, model: &Model) -> Result<(), Failure> {
        let inputs: Vec<_> =
            self.files().keys().filter_map(|key| self.path_of(key)?.canonicalize().ok()).collect();
        let mut outputs =
            model.tables().iter().map(|table| folder.join(format!("{}.csv", table.name)));
        match outputs.find(|path| path.canonicalize().is_ok_and(|path| inputs.contains(&path))) {
            Some(path) => Err(Failure::new(
                format!("`{}` is an input, and a table would take its place.", path.display()),
                "Give `--out` another folder, or rename the record.",
            )),
            None => Ok(()),
        }
    }

    pub fn file(&self, key: FileKey) -> io::Result<Vec<u8>> {
        let mut files = self.files();
        if let Some(bytes) = files.get(&key) {
            return Ok(bytes.clone());
        }
        let bytes = read(
            &self
                .path_of(&key)
                .ok_or_else(|| io::Error::other("the checkpoint does not hold it"))?,
        )?;
        Ok(files.entry(key).or_insert(bytes).clone())
    }
}

impl Files for Sources {
    fn read(&self, path: &str, origin: PathOrigin) -> io::Result<Vec<u8>> {
        self.file((path.to_owned(), origin == PathOrigin::Setting))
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
