//! Lets a run go on with other values of its parameters.

use abmc_compiler::{Diagnostic, Model};
use serde::{Deserialize, Serialize};

use crate::error::Error;

/// A parameter that has got another value in the middle of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Change {
    time: f64,
    name: String,
    from: String,
    to: String,
}

/// Makes a state of one model fit another, which has the same text.
pub(crate) fn adapt(state: &mut [u8], old: &Model, new: &Model) -> Result<Vec<Change>, Error> {
    if old.source() != new.source() {
        let hint = "Only its parameters can change.";
        return Err(Error::input("A run cannot go on with another model.", hint));
    }
    let pairs = old.parameters().iter().zip(new.parameters());
    let changed = pairs.filter(|(old, new)| old.value != new.value);
    let time =
        abmc_runtime::checkpoint::adapt(state, old.program(), new.program()).map_err(|cause| {
            let settings: Vec<_> =
                changed.clone().map(|(_, new)| format!("`{}={}`", new.name, new.value)).collect();
            Error::input(
                format!("The run cannot go on with {}: {cause}.", settings.join(", ")),
                "Run the model from its start with that value.",
            )
        })?;
    let change = |(old, new): (&abmc_compiler::Parameter, &abmc_compiler::Parameter)| Change {
        time,
        name: new.name.clone(),
        from: old.value.to_string(),
        to: new.value.to_string(),
    };
    Ok(changed.map(change).collect())
}

/// For those that come too late to matter.
pub(crate) fn warnings(changes: &[Change], model: &Model) -> Vec<Diagnostic> {
    let is_idle = |change: &&Change| {
        model.parameters().iter().any(|it| it.name == change.name && it.is_only_for_set_up)
    };
    let warning = |Change { name, .. }: &Change| {
        let message = format!("Changing `{name}` now has no effect, as only the set-up reads it.");
        Diagnostic::plain(message, "Run the model from its start with that value.").into_warning()
    };
    changes.iter().filter(is_idle).map(warning).collect()
}
