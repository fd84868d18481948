//! The items of `unix.rs`, for Windows.

use std::collections::BTreeMap;
use std::fs::{File, Metadata, OpenOptions, TryLockError};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::sync::{Once, PoisonError, RwLock};
use std::{alloc, io, ptr};

use windows_sys::Win32::Foundation::{
    ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION, EXCEPTION_ACCESS_VIOLATION,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_DELETE_ON_CLOSE, LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx,
};
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, EXCEPTION_CONTINUE_EXECUTION, EXCEPTION_CONTINUE_SEARCH,
    EXCEPTION_POINTERS,
};
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use crate::StopRequest;

/// So much is committed at a time.
const PIECE: usize = 1 << 20;

/// The start and the size of all `Pages` that live.
static RESERVED: RwLock<BTreeMap<usize, usize>> = RwLock::new(BTreeMap::new());

/// Zeroed address space, which costs nothing until it is touched.
///
/// Windows charges for all memory that can be touched, and each kind of agent reserves as much as
/// the machine has. So a handler of access violations commits each piece when it is first used.
pub struct Pages(usize);

impl Pages {
    /// Fails if the process may not have so much address space.
    pub fn new(bytes: usize) -> io::Result<Self> {
        static HANDLER: Once = Once::new();
        // SAFETY: the handler passes on every exception that is not about `Pages`.
        HANDLER.call_once(|| _ = unsafe { AddVectoredExceptionHandler(1, Some(commit_on_touch)) });
        // SAFETY: it asks for new address space, wherever there is some.
        let start = unsafe { VirtualAlloc(ptr::null(), bytes, MEM_RESERVE, PAGE_READWRITE) };
        if start.is_null() {
            return Err(io::Error::last_os_error());
        }
        let start = start.expose_provenance();
        RESERVED.write().unwrap_or_else(PoisonError::into_inner).insert(start, bytes);
        Ok(Self(start))
    }

    /// The first byte.
    pub fn start(&self) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.0)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        RESERVED.write().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
        // SAFETY: this is the one owner of the reservation.
        unsafe { VirtualFree(self.start().cast(), 0, MEM_RELEASE) };
    }
}

unsafe extern "system" fn commit_on_touch(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: Windows passes a valid record.
    let record = unsafe { &*(*exception).ExceptionRecord };
    if record.ExceptionCode != EXCEPTION_ACCESS_VIOLATION {
        return EXCEPTION_CONTINUE_SEARCH;
    }
    let address = record.ExceptionInformation[1];
    let reserved = RESERVED.read().unwrap_or_else(PoisonError::into_inner);
    let Some((&start, &bytes)) = reserved.range(..=address).next_back() else {
        return EXCEPTION_CONTINUE_SEARCH;
    };
    // As on other systems, the rest of the last page can be read too.
    let bytes = bytes.next_multiple_of(4096);
    if address - start >= bytes {
        return EXCEPTION_CONTINUE_SEARCH;
    }
    let offset = (address - start) / PIECE * PIECE;
    let piece = ptr::with_exposed_provenance(start + offset);
    // SAFETY: the piece lies in the reservation, and committing it twice changes nothing.
    if unsafe { VirtualAlloc(piece, PIECE.min(bytes - offset), MEM_COMMIT, PAGE_READWRITE) }
        .is_null()
    {
        alloc::handle_alloc_error(alloc::Layout::new::<[u8; PIECE]>());
    }
    EXCEPTION_CONTINUE_EXECUTION
}

fn memory_status() -> MEMORYSTATUSEX {
    let mut status =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: `status` is a valid place for the answer, and says its size.
    unsafe { GlobalMemoryStatusEx(&mut status) };
    status
}

/// In bytes, or 0 if it is unknown.
pub fn physical_memory() -> u64 {
    memory_status().ullTotalPhys
}

/// Windows pages other programs out to make room, for as long as it can commit more.
pub(crate) fn free_memory(resident: u64) -> u64 {
    let status = memory_status();
    status.ullTotalPhys.saturating_sub(resident).min(status.ullAvailPageFile)
}

pub(crate) fn largest_resident_size() -> u64 {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: `counters` is a valid place for an answer of that size.
    unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) };
    counters.PeakWorkingSetSize as u64
}

/// Those that this process may use.
pub fn cores_online() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Windows has no `ulimit`.
pub fn mapping_limits() -> [Option<u64>; 2] {
    [None; 2]
}

/// The locks of Windows keep readers away, so this one lies on a byte beyond the end of any file.
fn lock_with(file: &File, flags: u32) -> io::Result<()> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = i32::MAX as u32;
    // SAFETY: the handle is open and synchronous, so the call is over when it returns.
    match unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// Takes a lock that ends when the file is closed, and that keeps no reader or writer away.
pub fn try_lock(file: &File) -> Result<(), TryLockError> {
    lock_with(file, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY).map_err(|error| {
        if error.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) {
            TryLockError::WouldBlock
        } else {
            TryLockError::Error(error)
        }
    })
}

/// The same, after waiting for it.
pub fn lock(file: &File) -> io::Result<()> {
    lock_with(file, LOCKFILE_EXCLUSIVE_LOCK)
}

/// The lock lasts as long as the result. A folder cannot be locked, so it is a file in it that no
/// one else can open, and that goes when it is closed.
pub fn lock_folder(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    options.open(path.join(".abmc-lock")).map_err(|error| {
        if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32) {
            io::ErrorKind::WouldBlock.into()
        } else {
            error
        }
    })
}

/// Windows has no call for it. NTFS keeps a journal of its folders.
pub fn sync_folder(_path: &Path) -> io::Result<()> {
    Ok(())
}

/// `NUL` and `CON` both have an end.
pub fn is_device(_metadata: &Metadata) -> bool {
    false
}

/// One argument, as it must be typed. Text that `cmd` or PowerShell would expand between double
/// quotes is quoted for PowerShell.
pub fn quote_for_shell(text: &str) -> String {
    const SINGLE_QUOTES: [char; 5] = ['\'', '\u{2018}', '\u{2019}', '\u{201a}', '\u{201b}'];
    let is_plain = |mark: char| mark.is_alphanumeric() || r"_-.:/\=".contains(mark);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.to_owned()
    } else if text.contains(['$', '`', '%', '"', '\u{201c}', '\u{201d}', '\u{201e}']) {
        let double = |text: String, quote: char| text.replace(quote, &format!("{quote}{quote}"));
        format!("'{}'", SINGLE_QUOTES.into_iter().fold(text.to_owned(), double))
    } else {
        format!("\"{text}\"")
    }
}

/// From now on, Ctrl-C calls `handle` on a thread of its own, and does not end the process.
pub fn on_stop_request(mut handle: impl FnMut(StopRequest) + Send + 'static) -> io::Result<()> {
    ctrlc::set_handler(move || handle(StopRequest::Interrupt)).map_err(io::Error::other)
}
