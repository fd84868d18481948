//! What must hold on every system.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;

use abmc_system::{Pages, lock_folder, memory_use, peak_memory, physical_memory, try_lock};

#[test]
#[allow(unsafe_code)]
fn pages_cost_only_where_they_are_touched() {
    const TOUCHED: usize = 64 << 20;
    let size = physical_memory() as usize / 2;
    let all: Vec<_> = (0..16).map(|_| Pages::new(size).unwrap()).collect();
    let before = memory_use().resident;
    assert!(before < size as u64 / 4, "{before}");
    // SAFETY: the bytes lie in the pages, which are zeroed and have no other user.
    let bytes = unsafe { std::slice::from_raw_parts_mut(all[9].start(), size) };
    assert_eq!((bytes[0], bytes[size / 2], bytes[size - 1]), (0, 0, 0));
    bytes[size - TOUCHED..].fill(1);
    let now = memory_use();
    let grown = (now.resident - before) as usize;
    assert!((TOUCHED * 9 / 10..2 * TOUCHED).contains(&grown), "{grown}");
    assert!(peak_memory() >= now.resident / 2 && 0 < now.free && now.free < now.total);
}

#[test]
fn a_lock_keeps_out_other_locks_and_no_reader() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    fs::write(&path, "text").unwrap();
    let [first, second] = [0, 1].map(|_| File::open(&path).unwrap());
    try_lock(&first).unwrap();
    assert!(matches!(try_lock(&second), Err(TryLockError::WouldBlock)));
    assert_eq!(fs::read_to_string(&path).unwrap(), "text");
    drop(first);
    try_lock(&second).unwrap();
}

#[test]
fn a_folder_has_one_holder_who_leaves_nothing_in_it() {
    let folder = tempfile::tempdir().unwrap();
    let held = lock_folder(folder.path()).unwrap();
    assert_eq!(lock_folder(folder.path()).unwrap_err().kind(), ErrorKind::WouldBlock);
    drop(held);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    lock_folder(folder.path()).unwrap();
}

#[test]
fn what_a_shell_would_expand_is_put_in_single_quotes() {
    assert_eq!(abmc_system::quote_for_shell("runs/a.abm"), "runs/a.abm");
    assert_eq!(abmc_system::quote_for_shell("$(x) y"), "'$(x) y'");
}
