//! Says why a variable has its value, by running the past again with a log, the latest stretch first.

use std::fmt;

use abmc_runtime::audit::{Answer, Finding, Inquiry, StoreLog, Target};
use abmc_runtime::run::{Origin, Run};
use abmc_runtime::{RunError, Value};

use super::{BEFORE_START, Listener, Timeline, UNHEARD, advance_whole_instants, state_of};
use crate::error::Error;

const IDS_SUGGESTED: usize = 8;

/// What `why` has found.
pub struct Explanation {
    /// A sentence that gives the value.
    pub headline: String,
    /// To the question itself.
    pub answer: Answer,
    /// What answers refer to.
    pub findings: Vec<Finding>,
}

impl Timeline {
    /// Finds the store that gave a variable the value that it has now, and what led to that.
    pub fn why(&mut self, name: &str, depth: Option<u32>) -> Result<Explanation, Error> {
        let program = self.program().clone();
        let asked =
            Target::named(&program, name).map_err(|(what, hint)| Error::input(what, hint))?;
        let time = Value::Float(self.time());
        let run = self.run()?;
        let is_absent = asked.life().is_some_and(|life| run.show(life).is_none());
        let target = asked.life().filter(|_| is_absent).unwrap_or(asked);
        let name = target.name(&program);
        let headline = match (run.show(target), name.strip_suffix(".alive")) {
            (None, Some(agent)) if is_absent => {
                let hint = if target == asked { "" } else { " For its fields, ask earlier." };
                format!("At time {time}, {agent} is dead.{hint}")
            }
            (Some(value), _) => format!("At time {time}, {name} is {value}."),
            (None, _) => {
                let message = format!("At time {time}, there is no `{name}`.");
                return Err(Error::input(
                    message,
                    "The list is shorter. Ask about the whole of it.",
                ));
            }
        };
        let mut inquiry = Inquiry::new(&program, target, depth);
        self.inquire(&mut inquiry)?;
        if let (Answer::Default(..), Some((kind, id))) = (&inquiry.answer, target.owner())
            && is_absent
        {
            let ids = self.run()?.first_ids(kind, IDS_SUGGESTED);
            let ids: Vec<_> = ids.iter().map(i64::to_string).collect();
            return Err(Error::input(
                format!("By time {time}, there has been no {}.", program.spell(kind, id)),
                match ids.join(", ") {
                    ids if ids.is_empty() => "None of that kind is alive then.".to_owned(),
                    ids => format!("Ids have gaps. The first of those alive then are {ids}."),
                },
            ));
        }
        Ok(Explanation { headline, answer: inquiry.answer, findings: inquiry.findings })
    }

    fn inquire(&mut self, inquiry: &mut Inquiry) -> Result<(), Error> {
        let log = StoreLog::default();
        let mut end = self.last_instant();
        if let Some((to, count)) = self.held.as_ref().map(|held| (held.to, held.count)) {
            let state = self.state_at(end)?;
            let run = self.held_after(self.observed_run(end, &state, Some(&log))?, to, count, 1)?;
            self.consult(inquiry, end, &run.expect("it has been held there before"), &log)?;
        }
        // Stretches that have been cut short lie above the one that they were part of.
        let mut starts: Vec<(f64, Vec<u8>)> = Vec::new();
        while inquiry.is_open() && end > BEFORE_START {
            if starts.is_empty() {
                let start = self.last_landmark_before(end);
                starts.push((start, self.state_at(start)?));
            }
            let (start, state) = starts.last().expect("one has been added");
            let mut run = self.observed_run(*start, state, Some(&log))?;
            self.log_last_stretch(&mut run, end, &log, &mut starts)
                .map_err(|error| self.explain_observed(end, error))?;
            end = starts.pop().expect("it has one").0;
            self.consult(inquiry, end, &run, &log)?;
        }
        if inquiry.is_open() {
            let model = self.versions[0].observed()?;
            let origin = Origin::SetUp(&mut { UNHEARD });
            let run = Run::observed(model.program().clone(), &self.options, origin, Some(&log));
            self.consult(inquiry, end, &run.map_err(|error| Error::of_run(error, model))?, &log)?;
        }
        Ok(())
    }

    /// Whenever the log is full, it notes the state and begins anew.
    fn log_last_stretch(
        &self,
        run: &mut Run,
        end: f64,
        log: &StoreLog,
        starts: &mut Vec<(f64, Vec<u8>)>,
    ) -> Result<(), RunError> {
        let pauses = || self.cancellation.is_cancelled() || log.bytes() > self.most_log_bytes;
        loop {
            advance_whole_instants(run, end, &mut Listener(None, &pauses))?;
            if self.cancellation.is_cancelled() {
                return Err(RunError::Interrupted(run.time()));
            }
            if run.time() >= end || run.has_ended() {
                return Ok(());
            }
            starts.push((run.time(), state_of(run)?));
            log.clear();
        }
    }

    fn consult(
        &self,
        inquiry: &mut Inquiry,
        start: f64,
        run: &Run,
        log: &StoreLog,
    ) -> Result<(), Error> {
        run.settle(log);
        inquiry.consult(self.version_at(start).observed()?.program(), log);
        log.clear();
        Ok(())
    }
}

impl Explanation {
    /// The findings that get an entry of their own, in the order in which a reader comes to them.
    pub fn entries(&self) -> Vec<usize> {
        let found = |answer: &Answer| match *answer {
            Answer::Found(index, _) => Some(index),
            Answer::Default(..) => None,
        };
        let (mut order, mut left) = (Vec::new(), Vec::from_iter(found(&self.answer)));
        while let Some(index) = left.pop() {
            if !order.contains(&index) {
                order.push(index);
                let causes = self.findings[index].causes.iter().flatten().filter_map(found);
                left.extend(causes.filter(|&cause| self.findings[cause].causes.is_some()).rev());
            }
        }
        order
    }

    /// One line about a cause, and its place among the entries if it has one.
    pub fn describe(&self, cause: &Answer, entries: &[usize]) -> (String, Option<usize>) {
        match *cause {
            Answer::Default(ref name, ref value) => {
                (format!("{name} has been {value} from the start"), None)
            }
            Answer::Found(index, repeats) => {
                let finding = &self.findings[index];
                let (change, time, line) = (finding.change(), finding.when(), finding.line.number);
                let again = match repeats {
                    0 => String::new(),
                    1 => ", and has sent itself once more".to_owned(),
                    _ => format!(", and has sent itself {repeats} times more"),
                };
                let text = format!("{change}, at time {time} on line {line}{again}");
                (text, entries.iter().position(|&entry| entry == index))
            }
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", self.headline)?;
        if let Answer::Default(..) = self.answer {
            writeln!(out, "No store has changed it since the start.")?;
        }
        let entries = self.entries();
        for (finding, number) in entries.iter().map(|&index| &self.findings[index]).zip(1..) {
            let Finding { actor, line, omitted, .. } = finding;
            writeln!(out, "\n[{number}] time {}  {}", finding.when(), finding.change())?;
            writeln!(out, "    in {actor}\n    {}:{}  {}", line.file, line.number, line.text)?;
            for cause in finding.causes.iter().flatten() {
                let (text, entry) = self.describe(cause, &entries);
                let reference = entry.map(|entry| format!("[{}] ", entry + 1));
                writeln!(out, "    ← {}{text}", reference.unwrap_or_default())?;
            }
            if *omitted > 0 {
                writeln!(out, "    ← and {omitted} more")?;
            }
        }
        Ok(())
    }
}
