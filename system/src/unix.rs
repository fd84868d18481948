//! What Linux and macOS have in common.

use std::fs::{File, Metadata, TryLockError};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::{io, thread};

use memmap2::{MmapOptions, MmapRaw};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::StopRequest;

/// Zeroed address space, which costs nothing until it is touched.
pub struct Pages(MmapRaw);

impl Pages {
    /// Fails if the process may not have so much address space.
    pub fn new(bytes: usize) -> io::Result<Self> {
        Ok(Self(MmapOptions::new().len(bytes).no_reserve_swap().map_anon()?.into()))
    }

    /// The first byte.
    pub fn start(&self) -> *mut u8 {
        self.0.as_mut_ptr()
    }
}

fn system_figure(name: libc::c_int) -> u64 {
    // SAFETY: `sysconf` only reads.
    unsafe { libc::sysconf(name) }.try_into().unwrap_or(0)
}

/// In bytes, or 0 if it is unknown.
pub fn physical_memory() -> u64 {
    system_figure(libc::_SC_PHYS_PAGES).saturating_mul(system_figure(libc::_SC_PAGESIZE))
}

/// Whether or not this process may use them all.
pub fn cores_online() -> usize {
    system_figure(libc::_SC_NPROCESSORS_ONLN) as usize
}

/// What `ulimit -v` allows, and `ulimit -d`. The second counts only private, writable mappings.
pub fn mapping_limits() -> [Option<u64>; 2] {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit =
            libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: `limit` is a valid place for the answer.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
    })
}

/// In bytes, as macOS counts them.
#[cfg(not(target_os = "linux"))]
pub(crate) fn largest_resident_size() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and a valid place for the answer.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage.ru_maxrss as u64
    }
}

/// macOS compresses the memory of other programs to make room.
#[cfg(not(target_os = "linux"))]
pub(crate) fn free_memory(resident: u64) -> u64 {
    physical_memory().saturating_sub(resident)
}

/// Takes a lock that ends when the file is closed, and that keeps no reader or writer away.
pub fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// The same, after waiting for it.
pub fn lock(file: &File) -> io::Result<()> {
    file.lock()
}

/// The lock lasts as long as the result. A file system without locks is no obstacle.
pub fn lock_folder(path: &Path) -> io::Result<File> {
    let folder = File::open(path)?;
    match folder.try_lock() {
        Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        _ => Ok(folder),
    }
}

/// Makes a rename or a new file survive a power cut, where the file system can.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(path).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
}

/// Such as `/dev/zero`, which has no end.
pub fn is_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device()
}

/// One argument, as it must be typed.
pub fn quote_for_shell(text: &str) -> String {
    shlex::try_quote(text).unwrap_or_default().into_owned()
}

/// From now on, such a request calls `handle` on a thread of its own, and does not end the process.
pub fn on_stop_request(mut handle: impl FnMut(StopRequest) + Send + 'static) -> io::Result<()> {
    // With SIGXFSZ caught, a file that grows beyond its limit gives an error, like a full disk.
    let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hears_hangups().then_some(SIGHUP));
    let mut signals = Signals::new(caught)?;
    let listen = move || {
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            handle(if signal == SIGHUP { StopRequest::Hangup } else { StopRequest::Interrupt });
        }
    };
    thread::Builder::new().spawn(listen).map(drop)
}

/// Under `nohup`, SIGHUP is ignored, and must stay so.
fn hears_hangups() -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(SIGHUP, std::ptr::null(), &mut action);
        action.sa_sigaction != libc::SIG_IGN
    }
}
