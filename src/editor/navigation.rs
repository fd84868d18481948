//! Leads from a name to its declaration and its uses, and outlines a file.

use std::path::{Path, PathBuf};

use abmc_compiler::editing::{Declaration, Sort, Span};
use lsp_types::{DocumentHighlight, DocumentSymbol, Location, Position, SymbolKind};

use super::places::range_of;
use super::workspace::{View, Workspace};

pub fn definitions(views: &[View], position: Position) -> Vec<Location> {
    let mut found = Vec::new();
    for view in views {
        let offset = view.offset(position);
        let origins = view.examination.meaning_at(offset).into_iter().flat_map(|it| it.origins);
        let module = view.examination.module_at(offset);
        add_new(&mut found, origins.chain(module).filter_map(|span| view.location(span)));
    }
    found
}

fn add_new(known: &mut Vec<Location>, more: impl Iterator<Item = Location>) {
    more.for_each(|location| known.extend((!known.contains(&location)).then_some(location)));
}

/// What a name stands for in each model, after adding all models that use the file of its declaration.
pub fn origins_everywhere<'w>(
    workspace: &'w mut Workspace,
    path: &Path,
    position: Position,
) -> Vec<(View<'w>, Span)> {
    let mut places: Vec<(PathBuf, Position)> = vec![(path.to_owned(), position)];
    for (view, origin) in origins_at(workspace, path, position) {
        let start = range_of(view.examination, origin).start;
        places.extend(view.path_at(origin).map(|path| (path.to_owned(), start)));
    }
    places.iter().skip(1).for_each(|(path, _)| workspace.add_users_of(path));
    let workspace = &*workspace;
    let mut found: Vec<_> =
        places.iter().flat_map(|(path, at)| origins_at(workspace, path, *at)).collect();
    found.sort_by_key(|(view, origin)| (view.root, *origin));
    found.dedup_by_key(|(view, origin)| (view.root, *origin));
    found
}

fn origins_at<'w>(workspace: &'w Workspace, path: &Path, at: Position) -> Vec<(View<'w>, Span)> {
    let of_view = |view: View<'w>| {
        let meaning = view.examination.meaning_at(view.offset(at));
        meaning.into_iter().flat_map(|it| it.origins).map(move |origin| (view, origin))
    };
    workspace.views_of(path).into_iter().flat_map(of_view).collect()
}

pub fn references(origins: &[(View, Span)], with_declaration: bool) -> Vec<Location> {
    let mut found = Vec::new();
    for &(view, origin) in origins {
        let mentions = view.examination.mentions_of(origin).into_iter();
        let wanted = mentions.filter(|&span| with_declaration || span != origin);
        add_new(&mut found, wanted.filter_map(|span| view.location(span)));
    }
    found
}

/// The references within the file.
pub fn highlights(view: View, position: Position) -> Option<Vec<DocumentHighlight>> {
    let origin = *view.examination.meaning_at(view.offset(position))?.origins.first()?;
    let mentions = view.examination.mentions_of(origin).into_iter();
    let own = mentions.filter(|span| (view.file.start..view.file.end).contains(&span.start));
    Some(
        own.map(|it| DocumentHighlight { range: range_of(view.examination, it), kind: None })
            .collect(),
    )
}

pub fn outline(view: View, owner: Option<Span>) -> Vec<DocumentSymbol> {
    let is_listed = |declaration: &&Declaration| {
        declaration.owner == owner
            && declaration.sort != Sort::Parameter
            && (view.file.start..view.file.end).contains(&declaration.name.start)
    };
    let symbol = |declaration: &Declaration| {
        let &Declaration { sort, name, whole, .. } = declaration;
        let children = Some(outline(view, Some(name))).filter(|children| !children.is_empty());
        #[expect(deprecated, reason = "the type has no other constructor")]
        DocumentSymbol {
            name: view.quote(name).split_whitespace().collect::<Vec<_>>().join(" "),
            detail: Some(view.examination.head_of(declaration)),
            kind: kind_of(sort),
            tags: None,
            deprecated: None,
            range: range_of(view.examination, whole),
            selection_range: range_of(view.examination, name),
            children,
        }
    };
    view.examination.outline.iter().filter(is_listed).map(symbol).collect()
}

fn kind_of(sort: Sort) -> SymbolKind {
    match sort {
        Sort::Module => SymbolKind::MODULE,
        Sort::Setting | Sort::Constant => SymbolKind::CONSTANT,
        Sort::Global | Sort::Parameter | Sort::Local => SymbolKind::VARIABLE,
        Sort::Enum => SymbolKind::ENUM,
        Sort::Variant => SymbolKind::ENUM_MEMBER,
        Sort::Struct | Sort::Record => SymbolKind::STRUCT,
        Sort::Kind => SymbolKind::CLASS,
        Sort::Field | Sort::Column => SymbolKind::FIELD,
        Sort::Function | Sort::Script => SymbolKind::FUNCTION,
        Sort::Method => SymbolKind::METHOD,
        Sort::Handler => SymbolKind::EVENT,
    }
}
