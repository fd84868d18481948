//! Resolves names and types, and turns the syntax tree into a checked model.
//!
//! An error abandons one statement or declaration, and checking goes on with the next.

mod areas;
mod arguments;
mod bodies;
mod builtins;
mod bulk;
mod calls;
mod cascades;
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
mod index;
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
mod remembered;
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
pub use self::index::Topic;
pub(crate) use self::index::{Index, Target};
use self::input_tables::InputTable;
use self::layers::Layer;
use self::unreached::Sending;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::hir::{Constant, FieldId, FunctionId, HandlerId, Model, Type};
use crate::input::{Files, InputRules, Requests};
use crate::syntax::{Syntax, ast};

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
    fn is_type(self) -> bool {
        matches!(
            self,
            Self::Enum(_) | Self::Struct(_) | Self::Kind(_) | Self::Link(_) | Self::Table(_)
        )
    }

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
    syntax: &'a Syntax,
    settings: &'a [(String, String)],
    files: &'a dyn Files,
    cache: &'a Requests<'a>,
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
    /// The ends of the ranges of parameters, by where their names stand, since two may share one.
    ranges: BTreeMap<Span, [Constant; 2]>,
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
    /// Only for an editor.
    index: Option<Index>,
}

/// What a model is checked with.
pub(crate) struct Environment<'a> {
    pub settings: &'a [(String, String)],
    pub files: &'a dyn Files,
    pub cache: &'a Requests<'a>,
    pub rules: InputRules,
    pub is_for_editor: bool,
}

pub(crate) struct Findings {
    /// Unless there was an error.
    pub model: Option<Model>,
    /// Those of the syntax too.
    pub diagnostics: Vec<Diagnostic>,
    /// Empty unless it is for an editor.
    pub index: Index,
}

pub(crate) fn check<'a>(
    syntax: &'a Syntax,
    source: &'a Source,
    Environment { settings, files, cache, rules, is_for_editor }: Environment<'a>,
) -> Findings {
    let mut checker = Checker {
        source,
        syntax,
        settings,
        files,
        cache,
        rules,
        model: Model::default(),
        diagnostics: syntax.errors.clone(),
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
        index: is_for_editor.then(|| Index::new(&syntax.outline, source)),
    };
    checker.model.intern("");
    checker.check_items(&syntax.items);
    checker.add_plans_to_steps();
    checker.refuse_link_kinds_as_values();
    checker.enforce_rules();
    checker.find_concurrent_functions();
    checker.find_parameters_of_set_up();
    checker.warn_of_unreached();
    checker.drop_cascades();
    let Checker { mut model, diagnostics, index, .. } = checker;
    crate::hir::summarise(&mut model.functions);
    let model = diagnostics.iter().all(Diagnostic::is_warning).then_some(model);
    Findings { model, diagnostics, index: index.unwrap_or_default() }
}

impl Checker<'_> {
    /// What a name stands for at the top level, in the place where it is written.
    fn look_up(&self, name: &ast::Name) -> Option<Definition> {
        match self.type_argument(name) {
            Some(Type::Entity(kind)) => Some(Definition::Kind(*kind)),
            Some(Type::Enum(index)) => Some(Definition::Enum(*index)),
            Some(ty) if let Some(link) = self.model.link_of(ty) => Some(Definition::Link(link)),
            _ => self.declaration_of(name).map(|(definition, _)| definition),
        }
    }

    fn declaration_of(&self, name: &ast::Name) -> Option<(Definition, Span)> {
        let text = name.text.as_str();
        let own = self.names.get(text).filter(|_| !self.source.is_in_library(name.span.start));
        own.or_else(|| self.library.get(text)).copied()
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        self.diagnostics.push(diagnostic);
        Reported
    }

    /// For a hint that an editor can follow, by putting a text in the place of a span.
    fn fail_with_fix<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
        (replaced, text): (Span, &str),
    ) -> Checked<T> {
        Err(self.report(Diagnostic::error(span, message).hint(hint).fix(replaced, text)))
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
