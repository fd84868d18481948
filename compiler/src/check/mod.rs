//! Resolves names and types, and turns the syntax tree into a checked model.
//!
//! An error abandons one statement or declaration, and checking goes on with the next.

mod areas;
mod arguments;
mod bodies;
mod builtins;
mod bulk;
mod calls;
mod constants;
mod control;
mod conversions;
mod counters;
mod dates;
mod declarations;
mod desugaring;
mod drawings;
mod expressions;
mod functions;
mod generics;
mod graphs;
mod headings;
mod input_tables;
mod inputs;
mod interpreter;
mod kinds;
mod layers;
mod links;
mod lists;
mod members;
mod names;
mod operators;
mod parameters;
mod placeless;
mod planes;
mod plans;
mod queries;
mod rasters;
mod rules;
mod services;
mod sharing;
mod simulation;
mod statements;
mod steps;
mod tables;
mod timers;
mod topologies;
mod turns;
mod types;
mod unreached;

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::Kind;

use self::bodies::Body;
use self::functions::Functions;
use self::generics::Generic;
use self::input_tables::InputTable;
use self::layers::Layer;
use self::unreached::Sending;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::hir::{Constant, FieldId, FunctionId, HandlerId, Model, Type};
use crate::input::{Files, InputCache, InputRules};
use crate::syntax::ast;

/// Proof that the user has been told about an error.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Checked<T> = Result<T, Reported>;

/// What a name at the top level stands for.
#[derive(Clone, Copy)]
enum Definition {
    Constant(usize),
    Global(usize),
    Counter(usize),
    Enum(usize),
    Struct(usize),
    Kind(Kind),
    Link(usize),
    Function(FunctionId),
    /// A function with type parameters.
    Generic(usize),
    Table(usize),
}

impl Definition {
    fn is_callable(self) -> bool {
        matches!(self, Self::Function(_) | Self::Generic(_) | Self::Struct(_))
    }
}

/// A declaration that is worked out when it is first needed, since declarations come in any order.
enum Lazy<S, T> {
    Waiting(S),
    InProgress,
    Done(Checked<T>),
}

/// What a `const` or a `param` stands for.
#[derive(Clone)]
enum Fixed {
    Value(Constant, Type),
    Raster(usize),
}

/// A topology's name and arguments, if one is given.
type WrittenTopology<'a> = Option<&'a (ast::Name, Vec<ast::Argument>)>;

/// The names inside a kind of region or agent.
#[derive(Default)]
struct Members<'a> {
    fields: BTreeMap<&'a str, FieldId>,
    methods: BTreeMap<&'a str, FunctionId>,
    handlers: BTreeMap<&'a str, HandlerId>,
}

struct Checker<'a> {
    source: &'a Source,
    settings: &'a [(String, String)],
    files: &'a dyn Files,
    cache: &'a InputCache,
    rules: InputRules,
    model: Model,
    diagnostics: Vec<Diagnostic>,
    names: BTreeMap<&'a str, (Definition, Span)>,
    /// The names of the standard library, which are all that its own code sees.
    library: BTreeMap<&'a str, (Definition, Span)>,
    generics: Vec<Generic<'a>>,
    /// Those of the generic function that is being checked.
    type_arguments: Vec<(&'a str, Type)>,
    inputs: Vec<Lazy<&'a ast::Table, InputTable>>,
    /// The files that have coordinates.
    layers: Vec<Layer>,
    topologies: Vec<Lazy<WrittenTopology<'a>, ()>>,
    /// What data says of each region of a kind, such as its `row`: arrays, by kind and name.
    region_data: BTreeMap<(usize, &'static str), (Constant, Type)>,
    /// The enums that have a variant of this name, and its index in each.
    variants: BTreeMap<&'a str, Vec<(usize, usize)>>,
    members: BTreeMap<Kind, Members<'a>>,
    constants: Vec<Lazy<&'a ast::Item, Fixed>>,
    /// The name of each that is used, with the function that uses it, if any does.
    constant_readers: BTreeSet<(String, Option<FunctionId>)>,
    /// The ends of the ranges of parameters, by their names.
    ranges: BTreeMap<&'a str, [Constant; 2]>,
    functions: Functions<'a>,
    /// Until the kinds have their members, the only code that is checked is what constants call.
    has_kinds: bool,
    /// For each that has its type, in source order: that, and its first index in the model.
    counters: Vec<Checked<(Type, usize)>>,
    structs: Vec<Lazy<&'a [ast::Binding], ()>>,
    /// Of each struct that is laid out.
    bulks: BTreeMap<usize, bulk::Bulk>,
    definitions_in_progress: usize,
    /// How many globals, in source order, have their type.
    typed_globals: usize,
    /// Strings that were given as settings, which as paths start from the working folder.
    set_strings: BTreeSet<i64>,
    /// Kinds of region whose topology had an error.
    broken_topologies: BTreeSet<usize>,
    /// Kinds of area whose table begins with no column that tells them apart.
    unlabelled: BTreeSet<usize>,
    broken_links: BTreeSet<usize>,
    /// Each kind of link that was given as an argument: to which function, and for which of its locals.
    link_kind_arguments: Vec<(FunctionId, usize, Span)>,
    sendings: Vec<Sending>,
    cancellations: Vec<(HandlerId, Span)>,
    record_count: usize,
    body: Body,
}

/// Gives the model, unless there was an error, and everything that there is to say about it.
pub(crate) fn check(
    items: &[ast::Item],
    source: &Source,
    settings: &[(String, String)],
    files: &dyn Files,
    cache: &InputCache,
    rules: InputRules,
) -> (Option<Model>, Vec<Diagnostic>) {
    let mut checker = Checker {
        source,
        settings,
        files,
        cache,
        rules,
        model: Model::default(),
        diagnostics: Vec::new(),
        names: BTreeMap::new(),
        library: BTreeMap::new(),
        generics: Vec::new(),
        type_arguments: Vec::new(),
        inputs: Vec::new(),
        layers: Vec::new(),
        topologies: Vec::new(),
        region_data: BTreeMap::new(),
        variants: BTreeMap::new(),
        members: BTreeMap::new(),
        constants: Vec::new(),
        constant_readers: BTreeSet::new(),
        ranges: BTreeMap::new(),
        functions: Functions::default(),
        has_kinds: false,
        counters: Vec::new(),
        structs: Vec::new(),
        bulks: BTreeMap::new(),
        definitions_in_progress: 0,
        typed_globals: 0,
        set_strings: BTreeSet::new(),
        broken_topologies: BTreeSet::new(),
        unlabelled: BTreeSet::new(),
        broken_links: BTreeSet::new(),
        link_kind_arguments: Vec::new(),
        sendings: Vec::new(),
        cancellations: Vec::new(),
        record_count: 0,
        body: Body::default(),
    };
    checker.model.intern("");
    checker.check_items(items);
    checker.add_plans_to_steps();
    checker.refuse_link_kinds_as_values();
    checker.enforce_rules();
    checker.find_concurrent_functions();
    checker.find_parameters_of_set_up();
    checker.warn_of_unreached();
    let Checker { mut model, diagnostics, .. } = checker;
    crate::hir::summarise(&mut model.functions);
    (diagnostics.iter().all(Diagnostic::is_warning).then_some(model), diagnostics)
}

impl Checker<'_> {
    /// What a name stands for at the top level, in the place where it is written.
    fn look_up(&self, name: &ast::Name) -> Option<Definition> {
        match self.type_argument(name) {
            Some(Type::Entity(kind)) => Some(Definition::Kind(*kind)),
            Some(Type::Enum(index)) => Some(Definition::Enum(*index)),
            Some(ty) if let Some(link) = self.model.link_of(ty) => Some(Definition::Link(link)),
            _ => {
                let own = self
                    .names
                    .get(name.text.as_str())
                    .filter(|_| !self.source.is_in_library(name.span.start));
                own.or_else(|| self.library.get(name.text.as_str()))
                    .map(|(definition, _)| *definition)
            }
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        self.diagnostics.push(diagnostic);
        Reported
    }

    fn fail<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Checked<T> {
        Err(self.report(Diagnostic::error(span, message).hint(hint)))
    }
}
