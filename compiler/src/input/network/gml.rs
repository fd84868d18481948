//! Reads GML: keys, each with a number, a quoted text, or more keys in brackets.

use quick_xml::escape::unescape;

use super::{Network, doubt_second_network};
use crate::input::notes::excerpt;
use crate::input::records::{Datum, Records};
use crate::input::{DataProblem, Notes};

struct Tokens<'t> {
    rest: &'t str,
    line: u64,
}

enum Value<'t> {
    Plain(&'t str),
    /// Its opening bracket has been read.
    List,
}

impl<'t> Tokens<'t> {
    fn damaged(&self, cause: impl std::fmt::Display) -> DataProblem {
        DataProblem { line: Some(self.line), ..DataProblem::damaged("GML", cause) }
    }

    fn take(&mut self, length: usize) -> &'t str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count() as u64;
        taken
    }

    /// A text keeps its quotes.
    fn next(&mut self) -> Result<Option<&'t str>, DataProblem> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            let length = match self.rest.chars().next() {
                None => return Ok(None),
                Some('#') => {
                    self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
                    continue;
                }
                Some('[' | ']') => 1,
                Some('"') => {
                    self.rest[1..].find('"').ok_or_else(|| self.damaged("a quote is not closed"))?
                        + 2
                }
                Some(_) => {
                    let ends_word = |it: char| it.is_whitespace() || "[]\"".contains(it);
                    self.rest.find(ends_word).unwrap_or(self.rest.len())
                }
            };
            return Ok(Some(self.take(length)));
        }
    }

    /// None at the end of the list, or of the file if it is `outermost`.
    fn pair(&mut self, outermost: bool) -> Result<Option<(&'t str, Value<'t>)>, DataProblem> {
        let key = match self.next()? {
            None if outermost => return Ok(None),
            Some("]") if !outermost => return Ok(None),
            None => return Err(self.damaged("it ends inside brackets")),
            Some(key) if key.starts_with(|it: char| it.is_alphabetic() || it == '_') => key,
            Some(other) => return Err(self.damaged(format!("`{}` is no key", excerpt(other)))),
        };
        match self.next()? {
            Some("[") => Ok(Some((key, Value::List))),
            None | Some("]") => Err(self.damaged(format!("`{}` has no value", excerpt(key)))),
            Some(value) => Ok(Some((key, Value::Plain(value.trim_matches('"'))))),
        }
    }

    /// The plain values of a list. Those of a list inside it, such as `graphics`, have that name
    /// before their own, and deeper ones are left out.
    fn attributes(&mut self) -> Result<Vec<(String, String)>, DataProblem> {
        let mut found = Vec::new();
        let mut path = Vec::new();
        loop {
            match self.pair(false)? {
                Some((key, Value::List)) => path.push(key),
                Some((key, Value::Plain(value))) if path.len() < 2 => found.push((
                    path.first().map_or(key.to_owned(), |outer| format!("{outer}_{key}")),
                    unescape(value).map_or(value.to_owned(), Into::into),
                )),
                Some(_) => {}
                None if path.pop().is_none() => return Ok(found),
                None => {}
            }
        }
    }
}

pub(super) fn read(
    text: &str,
    network: &mut Network,
    notes: &mut Notes,
) -> Result<(), DataProblem> {
    network.naming = &["label", "name"];
    let mut tokens = Tokens { rest: text, line: 1 };
    let mut has_graph = false;
    while let Some((key, value)) = tokens.pair(true)? {
        match value {
            Value::List if key.eq_ignore_ascii_case("graph") && has_graph => {
                doubt_second_network(tokens.line, notes);
                break;
            }
            Value::List if key.eq_ignore_ascii_case("graph") => {
                read_graph(&mut tokens, network)?;
                has_graph = true;
            }
            Value::List => _ = tokens.attributes()?,
            Value::Plain(_) => {}
        }
    }
    Ok(())
}

fn read_graph(tokens: &mut Tokens, network: &mut Network) -> Result<(), DataProblem> {
    while let Some((key, value)) = tokens.pair(false)? {
        let line = tokens.line;
        let attributes = match value {
            Value::Plain(truth) if key == "directed" => {
                network.is_directed = truth == "1";
                continue;
            }
            Value::Plain(_) => continue,
            Value::List => tokens.attributes()?,
        };
        let required = |name: &str| {
            let found = attributes.iter().find(|(key, _)| key == name);
            let cause = || format!("this {key} has no `{name}`");
            let hint = "A node has an `id`, and an edge a `source` and a `target`.";
            found
                .map(|(_, value)| value.as_str())
                .ok_or_else(|| DataProblem::at(line, cause(), hint))
        };
        let (records, own): (&mut Records, &[_]) = match key {
            "node" => {
                network.add_node(required("id")?, line)?;
                (&mut network.nodes, &["id"])
            }
            "edge" => {
                network.add_edge([required("source")?, required("target")?], false, line);
                (&mut network.edges, &["source", "target"])
            }
            _ => continue,
        };
        for (name, value) in attributes.into_iter().filter(|(name, _)| !own.contains(&&**name)) {
            records.put(&name, Datum::Text(value))?;
        }
    }
    // `directed` may come after the edges.
    network.ends.iter_mut().for_each(|(_, is_directed)| *is_directed = network.is_directed);
    Ok(())
}
