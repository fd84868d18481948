//! Starts the command under MPICH, for the tests and the benchmarks.

use std::process::{Command, Stdio};

/// The launcher listens on every interface, so it gets a network of its own with only a loopback.
const SCRIPT: &str = "ip link set lo up && UCX_TLS=self,sm exec mpiexec -launcher fork -hosts \
                      127.0.0.1 -localhost 127.0.0.1 -iface lo \"$@\"";

/// `flags` are those of `mpiexec`.
pub fn abmc_under_mpiexec(flags: &str) -> Command {
    let mut command = Command::new("unshare");
    command.args(["--net", "--map-root-user", "sh", "-c", SCRIPT, "sh"]).args(flags.split(' '));
    command.arg(env!("CARGO_BIN_EXE_abmc")).stdin(Stdio::null());
    command
}
