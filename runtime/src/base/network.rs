//! All that a run on several ranks needs of MPI, or of what stands in for it.

use std::fmt::Debug;

use super::wait::wait_until;

/// Carries messages between the ranks of a cluster. Any thread may use it.
pub trait Network: Debug + Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// How many there are.
    fn ranks(&self) -> usize;
    /// How many of them share this one's memory, with itself.
    fn ranks_on_machine(&self) -> usize {
        1
    }

    /// Returns at once. Messages from one rank to another with one tag arrive in order. The
    /// runtime's tags are below 16.
    fn send(&self, to: usize, tag: u16, message: Vec<u8>);

    /// Takes a message with this tag, from this rank or from any, and says whose it is.
    fn try_receive(&self, from: Option<usize>, tag: u16) -> Option<(usize, Vec<u8>)>;

    /// Waits for such a message.
    fn receive(&self, from: Option<usize>, tag: u16) -> (usize, Vec<u8>) {
        let mut found = None;
        wait_until(|| {
            found = self.try_receive(from, tag);
            found.is_some()
        });
        found.expect("the wait ends with a message")
    }
}
