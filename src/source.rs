//! All that a model is compiled from.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use abmc_compiler::{Contents, Files, Input, InputCache, InputRules, PathOrigin};
use serde::{Deserialize, Serialize};

use crate::checkpoint_format::MAGIC;
use crate::error::Error;
use crate::input_file::{InputFile, read_whole};

/// A path as the model asks for it, and whether it came with a setting.
pub(crate) type FileKey = (String, bool);

/// A model's text, the settings of its parameters, and the way to its data files and modules.
///
/// It keeps each file that it has read, so that every compilation of it sees the same. A file of
/// more than 16 MiB is kept open instead, and reading it again is an error if it has changed.
#[derive(Serialize, Deserialize)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) text: Vec<u8>,
    pub(crate) settings: Vec<(String, String)>,
    /// None for the source in a checkpoint, which has no need of the disk.
    folder: Option<OsString>,
    /// Whether a setting may name a file on the disk even so.
    has_new_settings: bool,
    /// Those that stand in for files on the disk.
    given: BTreeMap<String, InputFile>,
    files: Arc<Mutex<BTreeMap<FileKey, InputFile>>>,
    #[serde(skip)]
    pub(crate) cache: Arc<InputCache>,
    /// Whether data files are read as for a checkpoint of format 1.
    pub(crate) has_first_rules: bool,
    is_for_ranks: bool,
}

impl Clone for Source {
    fn clone(&self) -> Self {
        let files = Arc::new(self.files().clone().into());
        Self { files, cache: Arc::default(), ..self.sibling() }
    }
}

impl Source {
    /// Reads an `.abm` file. The paths in it start from its folder.
    pub fn file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let text = read_whole(path).map_err(|error| {
            Error::input(
                format!("Cannot read `{name}`: {error}."),
                "Give the path of an .abm file.",
            )
        })?;
        if text.starts_with(MAGIC) {
            let message = format!("`{name}` is a checkpoint, not a model.");
            return Err(Error::input(message, "`abmc resume` goes on from it."));
        }
        let folder = Some(path.parent().unwrap_or(Path::new("")).into());
        Ok(Self { folder, ..Self::text(name, text) })
    }

    /// Takes a name to show in messages, and a model. The paths in it start from the working
    /// folder.
    pub fn text(name: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            settings: Vec::new(),
            folder: Some(OsString::new()),
            has_new_settings: false,
            given: BTreeMap::new(),
            files: Arc::default(),
            cache: Arc::default(),
            has_first_rules: false,
            is_for_ranks: false,
        }
    }

    /// Sets a parameter, as `--set name=value` does.
    #[must_use]
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.settings.push((name.into(), value.into()));
        self.has_new_settings = true;
        self
    }

    /// Stands in for each file whose path, as the model has it, ends with this one.
    #[must_use]
    pub fn with_file(self, path: impl Into<String>, contents: Vec<u8>) -> Self {
        let (mut source, path) = (self.clone(), path.into());
        source.files().retain(|(known, _), _| !Path::new(known).ends_with(&path));
        source.given.insert(path, contents.into());
        source
    }

    /// The paths of the data files and modules that it has read so far, as the model has them.
    pub fn paths(&self) -> Vec<String> {
        self.files().keys().map(|(path, _)| path.clone()).collect()
    }

    /// Keeps its paths right if the working folder changes.
    #[doc(hidden)]
    pub fn anchored(self) -> io::Result<Self> {
        let here = std::env::current_dir()?;
        Ok(Self { folder: self.folder.as_ref().map(|folder| here.join(folder).into()), ..self })
    }

    /// A copy that shares all that either reads and compiles.
    pub(crate) fn sibling(&self) -> Self {
        Self {
            name: self.name.clone(),
            text: self.text.clone(),
            settings: self.settings.clone(),
            folder: self.folder.clone(),
            given: self.given.clone(),
            files: self.files.clone(),
            cache: self.cache.clone(),
            ..*self
        }
    }

    /// Frees its files and what it has made of them, unless a sibling has them too.
    pub(crate) fn forget_files(&mut self) {
        (self.files, self.cache) = Default::default();
    }

    /// Makes the model fit for one run on several ranks, or has it refused.
    #[doc(hidden)]
    #[must_use]
    pub fn for_ranks(self, is_for_ranks: bool) -> Self {
        Self { is_for_ranks, ..self }
    }

    /// Makes these the only files that there are.
    pub(crate) fn with_only(self, files: BTreeMap<FileKey, InputFile>) -> Self {
        Self { folder: None, files: Arc::new(files.into()), ..self }
    }

    /// Hands the model, with some more settings, to a part of the compiler.
    #[doc(hidden)]
    pub fn with_input<T>(&self, more: &[(&str, &str)], work: impl FnOnce(&Input) -> T) -> T {
        work(&self.input(more))
    }

    pub(crate) fn input(&self, more: &[(&str, &str)]) -> Input<'_> {
        let rules = if self.has_first_rules { InputRules::First } else { InputRules::Current };
        let mut input = Input::new(&self.name, &self.text)
            .with_files(self)
            .with_cache(&self.cache)
            .with_rules(rules)
            .for_ranks(self.is_for_ranks);
        let settings = self.settings.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        for (name, value) in settings.chain(more.iter().copied()) {
            input = input.set(name, value);
        }
        input
    }

    /// Those that have been read so far.
    pub(crate) fn files(&self) -> MutexGuard<'_, BTreeMap<FileKey, InputFile>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn path_of(&self, (path, is_set): &FileKey) -> Option<PathBuf> {
        match &self.folder {
            _ if *is_set && (self.has_new_settings || self.folder.is_some()) => Some(path.into()),
            folder => Some(Path::new(folder.as_ref()?).join(path)),
        }
    }

    pub(crate) fn open_file(&self, key: FileKey) -> io::Result<InputFile> {
        let mut files = self.files();
        if let Some(file) = files.get(&key) {
            return Ok(file.clone());
        }
        if let Some((_, file)) = self.given.iter().find(|(end, _)| Path::new(&key.0).ends_with(end))
        {
            return Ok(files.entry(key).or_insert(file.clone()).clone());
        }
        let path = self
            .path_of(&key)
            .ok_or_else(|| io::Error::other("the checkpoint does not hold it"))?;
        Ok(files.entry(key).or_insert(InputFile::open(&path)?).clone())
    }
}

impl Files for Source {
    fn read(&self, path: &str, origin: PathOrigin) -> io::Result<Vec<u8>> {
        self.open(path, origin)?.read_all()
    }

    fn open(&self, path: &str, origin: PathOrigin) -> io::Result<Arc<dyn Contents>> {
        let key = (path.to_owned(), origin == PathOrigin::Setting);
        Ok(self.open_file(key)?.contents().clone())
    }
}
