//! Finds models on the disk.

use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::input_file::read_whole;

/// An editor may be opened on a whole home folder.
const MOST_ENTRIES: usize = 20_000;

/// Looks at so many files and folders at most, and leaves out hidden ones.
pub fn models_below(folder: &Path, most: usize) -> Vec<PathBuf> {
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0
            || !name.starts_with('.') && !["node_modules", "target"].contains(&&*name)
    };
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_wanted);
    let paths = entries.take(most).filter_map(Result::ok).map(DirEntry::into_path);
    paths.filter(|path| path.extension().is_some_and(|it| it == "abm") && path.is_file()).collect()
}

/// The models that seem to use a module, directly or through others. It goes by file names alone.
pub fn likely_users(module: &Path, folders: &[PathBuf]) -> Vec<PathBuf> {
    let nearby =
        module.parent().filter(|own| folders.iter().all(|folder| !own.starts_with(folder)));
    let folders = folders.iter().map(PathBuf::as_path).chain(nearby);
    let with_uses = |path: PathBuf| {
        let bytes = read_whole(&path).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let uses: String = text.lines().filter(|line| line.contains("use \"")).collect();
        (!uses.is_empty()).then_some((path, uses))
    };
    let models = folders.flat_map(|folder| models_below(folder, MOST_ENTRIES));
    let mut others: Vec<_> = models.filter_map(with_uses).collect();
    let mut found = vec![module.to_owned()];
    let mut next = 0;
    while let Some(used) = found.get(next) {
        let name = format!("{}\"", used.file_name().unwrap_or_default().display());
        found.extend(others.extract_if(.., |(_, uses)| uses.contains(&name)).map(|(path, _)| path));
        next += 1;
    }
    found.split_off(1)
}
