//! Moves some of a method's deeds into methods that are really called, so that the analyses must
//! follow calls.

use std::cell::RefCell;

use super::Dice;
use crate::support::ballast;

#[derive(Default)]
pub(super) struct Helpers(RefCell<Vec<String>>);

impl Helpers {
    /// The deed, or a call of it. `local` declares the one variable that it uses, as in `it: P`.
    pub fn maybe_call(&self, dice: &Dice, local: &str, deed: &str) -> String {
        if deed.contains("return") || !dice.percent(20) {
            return deed.to_owned();
        }
        let mut methods = self.0.borrow_mut();
        let name = format!("help{}", methods.len());
        methods.push(format!("fn {name}({local}) {{ {}; {deed} }}", ballast()));
        format!("{name}({})", local.split(':').next().unwrap())
    }

    /// The methods since the last time, to go in the body of their kind.
    pub fn take(&self) -> String {
        self.0.take().iter().map(|method| format!("    {method}\n")).collect()
    }
}
