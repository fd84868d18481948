//! A model compiled for `trace`, `why` and `verify`.

use std::io::Write;

use abmc_runtime::abi::{Activity, Observation};
use abmc_runtime::audit::TraceFilter;
use abmc_runtime::{Options, RunError};

use crate::diagnostic::Diagnostic;
use crate::inspect::no_such_function;
use crate::model::Model;
use crate::passes;
use crate::passes::Analysed;
use crate::pipeline::Input;

/// Gives every turn reversible code, and has all such code announce each agent before it writes to it.
fn generate_watched(mut analysed: Analysed) -> Result<Model, Diagnostic> {
    let of_turns = analysed.speculation.reversible.values_mut();
    analysed.reversible.values_mut().chain(of_turns).for_each(passes::announce_writes);
    analysed.speculation.turns = (0..analysed.model.turns.len()).collect();
    Model::generate(&analysed, &Default::default())
}

/// A model whose code tells the runtime what it reads and stores. Its results and its checkpoints
/// are those of the plain one.
pub struct Observed(pub Model);

impl Observed {
    /// Compiles a model, or gives its errors.
    pub fn new(input: &Input) -> Result<Self, Vec<Diagnostic>> {
        let mut input = input.clone();
        input.purpose.is_observed = true;
        input.analyse(generate_watched).map(Self)
    }

    /// Gives an error unless the model has a handler, or an asked or stepped method, of this name.
    pub fn check_handler(&self, name: &str) -> Result<(), Diagnostic> {
        let program = &self.0.program;
        let methods = program.observations.iter().filter_map(|site| match &site.what {
            Observation::Begin(Activity::Turn | Activity::Call, _, name) => Some(name.clone()),
            _ => None,
        });
        let handlers = program.handlers.iter().map(|handler| program.handler_name(handler));
        let mut names: Vec<_> = handlers.chain(methods).collect();
        names.dedup();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        if names.contains(&name) { Ok(()) } else { Err(no_such_function(name, &names)) }
    }

    /// Runs the model in order, and describes all that passes the filter. The text is for people,
    /// and may change between releases.
    pub fn trace(
        &self,
        options: &Options,
        filter: &TraceFilter,
        out: &mut (dyn Write + Send),
    ) -> Result<(), RunError> {
        abmc_runtime::audit::trace(&self.0.program, options, filter, out)
    }
}

/// A model whose reverse code can be checked.
pub struct Audit {
    model: Model,
    watched: Model,
}

impl Audit {
    /// Compiles a model, or gives its errors.
    pub fn new(input: &Input) -> Result<Self, Vec<Diagnostic>> {
        input.analyse(Self::from_analysed)
    }

    fn from_analysed(analysed: Analysed) -> Result<Self, Diagnostic> {
        let model = Model::generate(&analysed, &Default::default())?;
        Ok(Self { model, watched: generate_watched(analysed)? })
    }

    /// The model as it would run, which also explains the errors of `verify`.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Checks that undoing restores the state after every event and turn, and that all engines agree.
    /// `passed` hears of each check.
    pub fn verify(&self, options: &Options, passed: &mut dyn FnMut(&str)) -> Result<(), RunError> {
        abmc_runtime::audit::verify(&self.model.program, &self.watched.program, options, passed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Block, Instruction, Reverse};

    const MODEL: &[u8] = b"
        counter visits = 0
        region Cell: ring(16) {
            heat: [int; 40]
            marks: list<int>
            init { spawn Walker in self; spawn Walker in self }
        }
        agent Walker in Cell {
            age: int
            init { send self.act() after random() }
            on act() {
                visits += 1
                for i in 0..40 { here.heat[i] += i }
                for other in Walker.at(here) { if other != self { other.age += 1 } }
                if count(here.marks) < 3 { here.marks.push(0) } else { here.marks[1] += 1 }
                send self.act() after random()
            }
        }
        until 10";

    /// Removes the reverse instruction that comes after `skip` others, if there is one.
    fn leave_out(block: &mut Block, skip: &mut isize) {
        block.retain_mut(|statement| {
            statement.instruction.blocks_mut().for_each(|inner| leave_out(inner, skip));
            let is_real = matches!(
                statement.instruction,
                Instruction::Reverse(
                    Reverse::Restore { .. }
                        | Reverse::RestoreRange { .. }
                        | Reverse::Uncount { .. }
                )
            );
            *skip -= isize::from(is_real);
            !(is_real && *skip == -1)
        });
    }

    fn verdict(mut skip: isize) -> Result<(), String> {
        let mut analysed = Input::new("model.abm", MODEL).analyse(Ok).unwrap();
        analysed
            .reversible
            .values_mut()
            .for_each(|function| leave_out(&mut function.body, &mut skip));
        Audit::from_analysed(analysed)
            .unwrap()
            .verify(&Options::default(), &mut |_| {})
            .map_err(|error| error.to_string())
    }

    #[test]
    fn verify_notices_a_reverse_instruction_that_is_left_out() {
        assert_eq!(verdict(100), Ok(()));
        // Instruction 3 saves the unused room into which `push` writes, which no model can see
        // here.
        for (skip, part) in [
            (0, "the counters"),
            (1, "`heat` of Cell["),
            (2, "`age` of Walker "),
            (4, "`marks`"),
            (5, "`marks`"),
        ] {
            let message = verdict(skip).unwrap_err();
            assert!(
                message.contains(".act() at time")
                    && message.contains(&format!("does not restore {part}")),
                "{message}"
            );
        }
    }

    #[test]
    fn verify_names_the_first_event_on_which_an_engine_differs() {
        let mut analysed = Input::new("model.abm", MODEL).analyse(Ok).unwrap();
        let sound = Audit::new(&Input::new("model.abm", MODEL)).unwrap();
        // Speculative code that does nothing at all.
        analysed.reversible.values_mut().for_each(|function| function.body.clear());
        let audit = Audit {
            model: Model::generate(&analysed, &Default::default()).unwrap(),
            watched: sound.watched,
        };
        let message = audit.verify(&Options::default(), &mut |_| {}).unwrap_err().to_string();
        assert!(
            message.contains("threads first differs from sequential at event")
                && message.contains(".act at time"),
            "{message}"
        );
    }
}
