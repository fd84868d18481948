//! Warns of code that can have no effect: handlers that are never sent, and `cancel`s with no
//! timer.

use std::collections::{BTreeMap, BTreeSet};

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::hir::{FunctionId, HandlerId, Role, Use};

/// A `send`, or a migration.
pub(super) struct Sending {
    sender: FunctionId,
    handler: HandlerId,
    is_timer: bool,
}

impl Checker<'_> {
    pub(super) fn note_sending(&mut self, handler: HandlerId, is_timer: bool) {
        self.sendings.extend(self.body.function.map(|sender| Sending {
            sender,
            handler,
            is_timer,
        }));
    }

    pub(super) fn warn_of_unreached(&mut self) {
        // An error may have hidden a `send`.
        if !self.diagnostics.iter().all(Diagnostic::is_warning) {
            return;
        }
        self.warn_of_unsent_handlers();
        for &(handler, span) in &self.cancellations {
            if !self.sendings.iter().any(|sending| sending.handler == handler && sending.is_timer) {
                let name = &self.model.handlers[handler].name;
                let warning = Diagnostic::warning(
                    span,
                    format!("No timer `{name}` is ever set, so this cancels nothing."),
                );
                self.diagnostics.push(warning.hint(format!(
                    "`cancel` drops only what came from `send self.{name}(…)`. Send it from a \
                     method of the receiver."
                )));
            }
        }
    }

    fn warn_of_unsent_handlers(&mut self) {
        let functions = &self.model.functions;
        let handlers = &self.model.handlers;
        let mut sent_by = BTreeMap::<_, Vec<_>>::new();
        for sending in &self.sendings {
            sent_by.entry(sending.sender).or_default().extend(handlers[sending.handler].function);
        }
        let is_root =
            |id: &FunctionId| !matches!(functions[*id].role, Role::Callable | Role::Handler);
        let mut waiting: Vec<_> = (0..functions.len()).filter(is_root).collect();
        let mut reached: BTreeSet<_> = waiting.iter().copied().collect();
        while let Some(function) = waiting.pop() {
            let callees = functions[function].uses.iter().filter_map(|(found, _)| match found {
                Use::Call(callee) => Some(*callee),
                _ => None,
            });
            let next = callees.chain(sent_by.remove(&function).unwrap_or_default());
            waiting.extend(next.filter(|&next| reached.insert(next)));
        }
        for (id, handler) in handlers.iter().enumerate().filter(|(_, it)| it.repeats.is_none()) {
            let Some(function) = handler.function.filter(|function| !reached.contains(function))
            else {
                continue;
            };
            let name = &handler.name;
            let hint = if self.model.kind(handler.kind).arrival == Some(id) {
                "It runs at the end of a `move to region after delay`.".to_owned()
            } else {
                format!("Send the first one from an `init`, as in `send self.{name}(…) after 1`.")
            };
            let message = format!("`{name}` is never sent, so this handler never runs.");
            self.diagnostics
                .push(Diagnostic::warning(functions[function].span, message).hint(hint));
        }
    }
}
