//! Writes a file so that a crash leaves the old one or the new one, whole, and keeps other writers
//! away. All locks are the system's, which end with their process.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use abmc_system::sync_folder;
use same_file::Handle;

/// As Linux has it.
const MOST_LINKS: usize = 40;

pub fn in_file(path: &Path, error: &io::Error) -> io::Error {
    io::Error::other(format!("`{}`: {error}", path.display()))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A path as it must be typed in a suggested command.
pub fn for_shell(path: &Path) -> String {
    abmc_system::quote_for_shell(&path.to_string_lossy())
}

/// Where its symbolic links lead, whether or not a file is there yet.
pub fn real_path(path: &Path) -> PathBuf {
    let path = follow_links(path);
    let in_real_folder = folder_of(&path)
        .canonicalize()
        .ok()
        .zip(path.file_name())
        .map(|(folder, name)| folder.join(name));
    in_real_folder.unwrap_or(path)
}

fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(target);
    }
    path
}

/// Fails with `WouldBlock` if another holds the lock. A file system without locks is no obstacle.
fn lock(file: File) -> io::Result<File> {
    match abmc_system::try_lock(&file) {
        Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        _ => Ok(file),
    }
}

/// Creates the folder if need be. It is this process's for as long as the result lives.
pub fn lock_folder(path: &Path) -> io::Result<File> {
    fs::create_dir_all(path)?;
    abmc_system::lock_folder(path)
}

pub fn replace_file(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    ClaimedFile::claim(path).map_err(|error| in_file(path, &error))?.replace(write)
}

/// A file that only its holder replaces. The lock lies on the file, or until that exists on the
/// `.partial` file that will become it.
pub struct ClaimedFile {
    /// Where any symbolic links lead.
    path: PathBuf,
    current: Option<File>,
    partial: Option<File>,
}

impl ClaimedFile {
    /// Fails with `WouldBlock` if another has it.
    pub fn claim(path: &Path) -> io::Result<Self> {
        let mut claimed = Self { path: follow_links(path), current: None, partial: None };
        claimed.partial = Some(claimed.open_partial(lock)?);
        match OpenOptions::new()
            .write(true)
            .open(&claimed.path)
            .or_else(|_| File::open(&claimed.path))
        {
            Ok(current) => {
                claimed.current = Some(lock(current)?);
                claimed.remove_partial();
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        Ok(claimed)
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    fn partial_path(&self) -> PathBuf {
        self.path.with_added_extension("partial")
    }

    fn open_partial(&self, lock: fn(File) -> io::Result<File>) -> io::Result<File> {
        loop {
            let path = self.partial_path();
            let file =
                lock(OpenOptions::new().write(true).create(true).truncate(false).open(&path)?)?;
            // Its last holder may have renamed or removed it meanwhile.
            if Handle::from_path(&path).ok() == Some(Handle::from_file(file.try_clone()?)?) {
                return Ok(file);
            }
        }
    }

    fn remove_partial(&mut self) {
        if let Some(_locked) = self.partial.take() {
            fs::remove_file(self.partial_path()).ok();
        }
    }

    pub fn replace(&mut self, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        self.try_replace(write).map_err(|error| {
            self.remove_partial();
            in_file(&self.path, &error)
        })
    }

    fn try_replace(&mut self, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let partial = match self.partial.take() {
            Some(partial) => partial,
            // One who tries to claim the file holds this lock for a moment.
            None => self.open_partial(|file| {
                abmc_system::lock(&file).ok();
                Ok(file)
            })?,
        };
        let partial = self.partial.insert(partial);
        partial.set_len(0)?;
        if let Ok(earlier) = fs::metadata(&self.path) {
            // Some file systems have no modes.
            partial.set_permissions(earlier.permissions()).ok();
        }
        write(partial)?;
        partial.sync_all()?;
        // Not every file system replaces an open file. The lock on the partial one keeps others away.
        self.current = None;
        fs::rename(self.partial_path(), &self.path)?;
        self.current = self.partial.take();
        sync_folder(self.folder())
    }
}

impl Drop for ClaimedFile {
    fn drop(&mut self) {
        self.remove_partial();
    }
}
