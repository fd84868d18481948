//! Keeps the editor's buffers, and an examination of each model that one of them is a part of.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;
use std::{fs, io};

use abmc_compiler::editing::{self, Examination, File, Span};
use abmc_compiler::{Contents, Diagnostic, Files, Input, InputCache, PathOrigin};
use lsp_types::{Location, Position, Uri};
use tempfile::TempDir;

use super::places::{offset_in, plain_path, range_of, uri_of};
use super::search::likely_users;
use crate::input_file::InputFile;

/// Texts that stand in for some files.
pub type Drafts<'d> = [(&'d Path, &'d str)];
/// When a file was last changed, and its size. None if it is missing.
type Stamp = Option<(SystemTime, u64)>;

pub struct Buffer {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
}

#[derive(Default)]
pub struct Workspace {
    pub folders: Vec<PathBuf>,
    pub buffers: BTreeMap<PathBuf, Buffer>,
    /// By the path of the file that uses all the others.
    pub models: BTreeMap<PathBuf, OpenModel>,
    /// Holds the modules of the standard library, once an editor has been sent to one.
    library: RefCell<Option<TempDir>>,
}

#[derive(Default)]
pub struct OpenModel {
    /// An error if its file is no model at all. None before it is first examined.
    pub examination: Option<Result<Examination, Vec<Diagnostic>>>,
    /// Those of the examination's files, but for the standard library's.
    paths: Vec<Option<PathBuf>>,
    is_stale: bool,
    cache: InputCache,
    /// All the files that it has asked for.
    modules: RefCell<BTreeMap<PathBuf, Stamp>>,
    data: RefCell<BTreeMap<PathBuf, Stamp>>,
}

/// One file as a part of one model.
#[derive(Clone, Copy)]
pub struct View<'w> {
    pub workspace: &'w Workspace,
    pub root: &'w Path,
    pub examination: &'w Examination,
    pub file: &'w File,
}

impl Workspace {
    /// With none, the buffer is closed.
    pub fn set_buffer(&mut self, path: PathBuf, buffer: Option<Buffer>) {
        for (root, model) in &mut self.models {
            model.is_stale |= *root == path || model.modules.get_mut().contains_key(&path);
        }
        match buffer {
            Some(buffer) if !self.is_in_library(&path) => _ = self.buffers.insert(path, buffer),
            _ => _ = self.buffers.remove(&path),
        }
    }

    fn is_in_library(&self, path: &Path) -> bool {
        let folder = self.library.borrow();
        folder.as_ref().is_some_and(|folder| path.starts_with(plain_path(folder.path())))
    }

    /// A module may need names from the models that use it, so it is examined as a part of those.
    pub fn add_users_of(&mut self, module: &Path) {
        for user in likely_users(module, &self.folders) {
            self.models.entry(plain_path(&user)).or_default();
        }
        self.examine_stale();
    }

    /// Afterwards each buffer is a part of some model, and each model is up to date.
    pub fn refresh(&mut self) {
        self.examine_stale();
        for path in self.buffers.keys().cloned().collect::<Vec<_>>() {
            if !self.models.iter().any(|(root, model)| *root == path || model.holds(&path)) {
                self.models.insert(path, OpenModel::default());
                self.examine_stale();
            }
        }
        for root in self.models.keys().cloned().collect::<Vec<_>>() {
            let is_module = self.models.iter().any(|(other, it)| *other != root && it.holds(&root));
            let is_open = |path: &PathBuf| *path == root || self.models[&root].holds(path);
            if is_module || !self.buffers.keys().any(is_open) {
                self.models.remove(&root);
            }
        }
    }

    fn examine_stale(&mut self) {
        for root in self.models.keys().cloned().collect::<Vec<_>>() {
            let model = self.models.get_mut(&root).expect("it was listed");
            if has_changed(model.data.get_mut()) {
                *model = OpenModel::default();
            }
            if model.examination.is_some()
                && !model.is_stale
                && !has_changed(model.modules.get_mut())
            {
                continue;
            }
            model.modules.get_mut().clear();
            let examination = self.with_input(&root, &[], editing::examine);
            let files = examination.iter().flat_map(Examination::files);
            let path = |file: &File| file.folder.is_some().then(|| plain_path(file.name.as_ref()));
            let model = self.models.get_mut(&root).expect("it was listed");
            model.paths = files.map(path).collect();
            (model.examination, model.is_stale) = (Some(examination), false);
        }
    }

    /// Hands one of its models to the compiler.
    pub fn with_input<T>(&self, root: &Path, drafts: &Drafts, work: impl FnOnce(&Input) -> T) -> T {
        let model = &self.models[root];
        let reader = Reader { workspace: self, model, root, drafts };
        let text = reader.module(root).unwrap_or_default();
        let name = root.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        work(&Input::new(&name, &text).with_files(&reader).with_cache(&model.cache))
    }

    /// The file in each model that it is a part of.
    pub fn views_of(&self, path: &Path) -> Vec<View<'_>> {
        let views = self.models.iter().filter_map(|(root, model)| {
            let examination = model.examination.as_ref()?.as_ref().ok()?;
            let index = model.paths.iter().position(|known| known.as_deref() == Some(path))?;
            Some(View { workspace: self, root, examination, file: &examination.files()[index] })
        });
        views.collect()
    }

    /// As the editor spells it, if it has the file open.
    pub fn uri_of(&self, path: &Path) -> Option<Uri> {
        self.buffers.get(path).map(|buffer| buffer.uri.clone()).or_else(|| uri_of(path))
    }

    fn copy_of_library_file(&self, name: &str, text: &str) -> io::Result<PathBuf> {
        let mut library = self.library.borrow_mut();
        let folder = match &mut *library {
            Some(folder) => folder,
            None => library.insert(TempDir::with_prefix("abmc-library-")?),
        };
        let path = folder.path().join(Path::new(name).file_name().unwrap_or_default());
        if !path.exists() {
            fs::write(&path, text)?;
            let mut permissions = fs::metadata(&path)?.permissions();
            permissions.set_readonly(true);
            fs::set_permissions(&path, permissions)?;
        }
        Ok(path)
    }
}

impl OpenModel {
    fn holds(&self, path: &Path) -> bool {
        self.paths.iter().flatten().any(|known| known == path)
    }
}

impl<'w> View<'w> {
    pub fn text(&self) -> &'w str {
        &self.examination.text()[self.file.start..self.file.end]
    }

    pub fn offset(&self, position: Position) -> usize {
        self.file.start + offset_in(self.text(), position)
    }

    pub fn quote(&self, span: Span) -> &'w str {
        &self.examination.text()[span.start..span.end]
    }

    /// That of the file which holds the span. None in the standard library.
    pub fn path_at(&self, span: Span) -> Option<&'w Path> {
        let index = self.examination.files().partition_point(|file| file.start <= span.start) - 1;
        self.workspace.models[self.root].paths[index].as_deref()
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        let uri = match self.path_at(span) {
            Some(path) => self.workspace.uri_of(path)?,
            None => {
                let File { name, start, end, .. } = self.examination.file_at(span.start);
                let text = &self.examination.text()[*start..*end];
                uri_of(&self.workspace.copy_of_library_file(name, text).ok()?)?
            }
        };
        Some(Location::new(uri, range_of(self.examination, span)))
    }
}

fn stamp_of(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

fn has_changed(files: &BTreeMap<PathBuf, Stamp>) -> bool {
    files.iter().any(|(path, stamp)| stamp_of(path) != *stamp)
}

struct Reader<'r> {
    workspace: &'r Workspace,
    model: &'r OpenModel,
    root: &'r Path,
    drafts: &'r Drafts<'r>,
}

impl Reader<'_> {
    fn path(&self, from_model: &str) -> PathBuf {
        plain_path(&self.root.with_file_name("").join(from_model))
    }

    fn module(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.model.modules.borrow_mut().entry(path.to_owned()).or_insert_with(|| stamp_of(path));
        let draft = self.drafts.iter().find(|(drafted, _)| *drafted == path).map(|(_, text)| *text);
        match draft.or_else(|| Some(&self.workspace.buffers.get(path)?.text)) {
            // The compiler would drop a byte-order mark, which the editor counts.
            Some(text) if let Some(rest) = text.strip_prefix('\u{feff}') => {
                Ok(format!(" {rest}").into())
            }
            Some(text) => Ok(text.into()),
            None => open_plain_file(path)?.read_all(),
        }
    }
}

impl Files for Reader<'_> {
    fn read(&self, path: &str, _: PathOrigin) -> io::Result<Vec<u8>> {
        self.module(&self.path(path))
    }

    fn open(&self, path: &str, _: PathOrigin) -> io::Result<Arc<dyn Contents>> {
        let path = self.path(path);
        self.model.data.borrow_mut().entry(path.clone()).or_insert_with(|| stamp_of(&path));
        open_plain_file(&path)
    }
}

/// A pipe would keep the server waiting, and `/dev/stdin` is the editor.
fn open_plain_file(path: &Path) -> io::Result<Arc<dyn Contents>> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is no plain file"));
    }
    Ok(InputFile::open(path)?.contents().clone())
}
