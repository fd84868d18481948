//! Joins the other ranks, if `mpiexec` or `srun` has started several.
//!
//! Rank 0 carries out the command as it would alone. The others read no arguments, and wait for its
//! jobs.

mod launcher;
#[cfg(feature = "mpi")]
mod mpi;

use std::sync::Arc;

use abmc::{Error, Ranks};
use abmc_runtime::base::network::Network;

use self::launcher::Launch;
pub use self::launcher::is_output_relayed;
use crate::messages::{report, show_notice};
use crate::signals;

/// Rank 0. Dropping it sends the others home.
pub struct Leader {
    pub ranks: Ranks,
    /// Its share of its machine's cores.
    pub cores: usize,
}

/// What this process is to do.
pub enum Role {
    Alone,
    Leader(Leader),
    /// It has done all that rank 0 asked, or leaves the complaint to it.
    Finished,
}

impl Role {
    pub fn take() -> Result<Self, Error> {
        let Some(launch) = Launch::detect() else { return Ok(Self::Alone) };
        match connect(launch) {
            Ok((network, cores)) if network.rank() == 0 => {
                Ok(Self::Leader(Leader { ranks: Ranks { network, threads: None }, cores }))
            }
            Ok((network, cores)) => {
                let _guard = EndsAllOnPanic;
                if let Err(error) =
                    abmc::follow(&network, cores, &signals::listen_quietly(), &show_notice)
                {
                    report(&error);
                    // Leaving MPI in order would wait for the others, which wait for this rank.
                    std::process::exit(1);
                }
                Ok(Self::Finished)
            }
            Err(failure) if launch.rank == 0 => Err(failure),
            Err(_) => Ok(Self::Finished),
        }
    }
}

/// Gives the network, and this rank's share of its machine's cores.
#[cfg(feature = "mpi")]
fn connect(launch: Launch) -> Result<(Arc<dyn Network>, usize), Error> {
    let refuse = |cause: String, hint: &str| launch.refusal(&cause, hint);
    let network = mpi::Mpi::start().ok_or_else(|| {
        refuse(
            "its MPI library cannot be used from several threads".to_owned(),
            "Build it with one that has MPI_THREAD_SERIALIZED.",
        )
    })?;
    if network.ranks() == 1 {
        return Err(refuse(
            "its MPI library finds no others".to_owned(),
            "Use the `mpiexec` of the MPI that it was built with, or `srun --mpi=pmix`.",
        ));
    }
    let cores = abmc_runtime::Options::default()
        .threads
        .min(abmc_system::cores_online() / network.ranks_on_machine())
        .max(1);
    Ok((Arc::new(network), cores))
}

#[cfg(not(feature = "mpi"))]
fn connect(launch: Launch) -> Result<(Arc<dyn Network>, usize), Error> {
    Err(launch.refusal(
        "it was built without MPI",
        "Install it with `cargo install --locked --features mpi --path .`.",
    ))
}

/// After a bug the others would wait for ever. The launcher ends them once one has died.
struct EndsAllOnPanic;

impl Drop for EndsAllOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            std::process::abort();
        }
    }
}

impl Drop for Leader {
    fn drop(&mut self) {
        drop(EndsAllOnPanic);
        self.ranks.dismiss();
    }
}
