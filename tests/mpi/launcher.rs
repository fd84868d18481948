//! Starts the command under MPICH, or with `ABMC_OPEN_MPI` set under Open MPI, for the tests and the
//! benchmarks.

use std::process::{Command, Stdio};

const MPICH: &str = "UCX_TLS=self,sm exec mpiexec.mpich -launcher fork -hosts 127.0.0.1 -localhost \
                     127.0.0.1 -iface lo";
const OPEN_MPI: &str = "exec mpiexec.openmpi --allow-run-as-root --oversubscribe --mca pml ob1 --mca \
                        btl self,vader --mca btl_vader_single_copy_mechanism none";

pub fn is_open_mpi() -> bool {
    std::env::var_os("ABMC_OPEN_MPI").is_some()
}

/// `flags` are those of `mpiexec`. That listens on every interface, so it gets a network of its own
/// with only a loopback.
pub fn abmc_under_mpiexec(flags: &str) -> Command {
    let launcher = if is_open_mpi() { OPEN_MPI } else { MPICH };
    let script = format!("ip link set lo up && {launcher} \"$@\"");
    let mut command = Command::new("unshare");
    command.args(["--net", "--map-root-user", "sh", "-c", &script, "sh"]).args(flags.split(' '));
    command.arg(env!("CARGO_BIN_EXE_abmc")).stdin(Stdio::null());
    command
}
