//! Reads GraphML.

use std::collections::BTreeMap;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Network, doubt_second_network};
use crate::input::notes::excerpt;
use crate::input::records::{Datum, Records};
use crate::input::{DataProblem, Notes};

/// An element that is open.
#[derive(Clone)]
enum Element {
    Key(String),
    /// With whether its edges are directed.
    Graph(bool),
    Node(usize),
    Edge(usize),
    /// Of a key.
    Default(String),
    Data(String),
    Other,
}

/// An attribute's column among those of nodes, and among those of edges.
type Columns = [Option<usize>; 2];

struct GraphMl<'n> {
    network: &'n mut Network,
    keys: BTreeMap<String, Columns>,
    open: Vec<Element>,
    text: String,
    line: u64,
}

pub(super) fn read(
    text: &str,
    network: &mut Network,
    notes: &mut Notes,
) -> Result<(), DataProblem> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut file =
        GraphMl { network, keys: BTreeMap::new(), open: Vec::new(), text: String::new(), line: 1 };
    let mut counted = 0;
    let mut graphs = 0;
    loop {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        let passed = &text.as_bytes()[std::mem::replace(&mut counted, position)..position];
        file.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
        match reader.read_event().map_err(|error| file.damaged(error))? {
            Event::Start(tag) => {
                graphs += usize::from(file.open.len() == 1 && tag.local_name().as_ref() == "graph");
                if graphs > 1 {
                    doubt_second_network(file.line, notes);
                    break;
                }
                let element = file.start(&tag)?;
                file.open.push(element);
            }
            Event::End(_) => file.end()?,
            Event::Text(text) => file.text += &text.xml10_content(),
            Event::CData(text) => file.text += &text.xml10_content(),
            Event::GeneralRef(name) => {
                let letter = name.resolve_char_ref().map_err(|error| file.damaged(error))?;
                let known = resolve_predefined_entity(&name).map(str::to_owned);
                let text = letter.map(String::from).or(known);
                file.text += &text.ok_or_else(|| file.damaged("an entity is not known"))?;
            }
            Event::Eof if file.open.is_empty() => break,
            Event::Eof => return Err(file.damaged("it ends too soon")),
            _ => {}
        }
    }
    // igraph numbers the nodes anew, and keeps their names as an attribute.
    if network.ids.iter().enumerate().all(|(row, id)| *id == format!("n{row}")) {
        network.naming = &["name"];
    }
    Ok(())
}

impl GraphMl<'_> {
    fn damaged(&self, error: impl std::fmt::Display) -> DataProblem {
        DataProblem { line: Some(self.line), ..DataProblem::damaged("GraphML", error) }
    }

    fn attribute(&self, tag: &BytesStart, name: &str) -> Result<Option<String>, DataProblem> {
        let found = tag.try_get_attribute(name).map_err(|error| self.damaged(error))?;
        let value = found.map(|found| found.normalized_value(XmlVersion::Implicit1_0));
        Ok(value.transpose().map_err(|error| self.damaged(error))?.map(Into::into))
    }

    fn required(&self, tag: &BytesStart, name: &str) -> Result<String, DataProblem> {
        let missing = || self.damaged(format!("`{}` has no `{name}`", tag.local_name().as_ref()));
        self.attribute(tag, name)?.ok_or_else(missing)
    }

    fn start(&mut self, tag: &BytesStart) -> Result<Element, DataProblem> {
        let element = match (tag.name().as_ref(), self.open.last()) {
            ("key", _) => self.declare_key(tag)?,
            ("default", Some(Element::Key(key))) => Element::Default(key.clone()),
            ("graph", _) => {
                let is_directed =
                    self.attribute(tag, "edgedefault")?.as_deref() == Some("directed");
                self.network.is_directed |= is_directed;
                Element::Graph(is_directed)
            }
            ("node", Some(Element::Graph(_))) => {
                Element::Node(self.network.add_node(&self.required(tag, "id")?, self.line)?)
            }
            ("edge", Some(&Element::Graph(usual))) => {
                let is_directed = self.attribute(tag, "directed")?.map_or(usual, |it| it == "true");
                let [from, to] = [self.required(tag, "source")?, self.required(tag, "target")?];
                Element::Edge(self.network.add_edge([&from, &to], is_directed, self.line))
            }
            ("hyperedge", _) => {
                let hint = "Save an edge for each pair of its ends.";
                return Err(DataProblem::at(self.line, "a hyperedge cannot be read", hint));
            }
            ("data", Some(Element::Node(_) | Element::Edge(_))) => {
                Element::Data(self.required(tag, "key")?)
            }
            _ => return Ok(Element::Other),
        };
        self.text.clear();
        Ok(element)
    }

    fn declare_key(&mut self, tag: &BytesStart) -> Result<Element, DataProblem> {
        let id = self.required(tag, "id")?;
        let owner = self.attribute(tag, "for")?.unwrap_or("all".to_owned());
        // yEd keeps its drawing under keys without a name.
        let is_drawing = self.attribute(tag, "yfiles.type")?.is_some();
        let name = self.attribute(tag, "attr.name")?.unwrap_or(id.clone());
        let column = |records: &mut Records, sort: &str| {
            (!is_drawing && (owner == sort || owner == "all")).then(|| records.column(&name))
        };
        let known = self.keys.entry(id.clone()).or_default();
        // The first column of the nodes is their own id.
        known[0] = known[0].or(match name.as_str() {
            "id" if owner == "node" => Some(self.network.nodes.column("id attribute")),
            _ => column(&mut self.network.nodes, "node").filter(|&column| column > 0),
        });
        known[1] = known[1].or(column(&mut self.network.edges, "edge"));
        Ok(Element::Key(id))
    }

    fn end(&mut self) -> Result<(), DataProblem> {
        let Network { nodes, edges, .. } = self.network;
        let value = || Datum::Text(self.text.trim().to_owned());
        match (self.open.pop(), self.open.last()) {
            (Some(Element::Default(key)), _) => {
                for (records, column) in [nodes, edges].into_iter().zip(self.keys[&key]) {
                    column.into_iter().for_each(|column| records.set_default(column, value()));
                }
                Ok(())
            }
            (Some(Element::Data(key)), owner) => match (self.keys.get(&key), owner) {
                (Some(&[Some(column), _]), Some(&Element::Node(row))) => {
                    nodes.set(row, column, value())
                }
                (Some(&[_, Some(column)]), Some(&Element::Edge(row))) => {
                    edges.set(row, column, value())
                }
                (Some(_), _) => Ok(()),
                (None, _) => Err(self.damaged(format!("no key `{}` is declared", excerpt(&key)))),
            },
            _ => Ok(()),
        }
    }
}
