//! Tells from the environment whether a launcher has started several copies of the command.

use std::env;

use abmc::Error;

/// The variables for the number of copies and for this one's rank: MPICH's and its kin's, Open
/// MPI's, and Slurm's.
const VARIABLES: [[&str; 2]; 3] = [
    ["PMI_SIZE", "PMI_RANK"],
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

#[derive(Clone, Copy)]
pub struct Launch {
    copies: usize,
    pub rank: usize,
}

impl Launch {
    pub fn detect() -> Option<Self> {
        let number = |name| env::var(name).ok()?.parse().ok();
        let launch = VARIABLES
            .iter()
            .find_map(|[copies, rank]| Some(Self { copies: number(copies)?, rank: number(rank)? }));
        launch.filter(|launch| launch.copies > 1 && env::var_os("ABMC_ALONE").is_none())
    }

    pub fn refusal(self, cause: &str, remedy: &str) -> Error {
        Error::input(
            format!(
                "abmc was started as {} ranks, but {cause}, so each would run on its own.",
                self.copies
            ),
            format!("{remedy} If separate copies are what you want, set ABMC_ALONE=1."),
        )
    }
}

/// Open MPI gives each rank a terminal, wherever its own output goes.
pub fn is_output_relayed() -> bool {
    env::var_os("OMPI_COMM_WORLD_SIZE").is_some()
}
