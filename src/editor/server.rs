//! Speaks the Language Server Protocol.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as told, Notification as _};
use lsp_types::request::{self as asked, Request as _};
use lsp_types::*;
use serde_json::{Value, json};

use super::places::path_of;
use super::workspace::{Buffer, Workspace};
use super::{colours, completion, formatting, hover, navigation, problems, rename};
use crate::error::Error;

type Answer = Result<Value, (ErrorCode, String)>;

struct Server<'c> {
    connection: &'c Connection,
    workspace: Workspace,
    /// What the editor shows for each file, and the version that it was said of.
    published: BTreeMap<PathBuf, PublishDiagnosticsParams>,
}

/// Serves the editor at the other end of standard input and output, until that leaves.
pub fn serve_editor() -> Result<(), Error> {
    let (connection, threads) = Connection::stdio();
    let outcome = serve(&connection).map_err(|error| error.to_string());
    drop(connection);
    // After a wrong message, the thread that reads is still waiting for the next.
    outcome.and_then(|()| threads.join().map_err(|error| error.to_string())).map_err(|cause| {
        let hint = "An editor starts `abmc lsp`, and speaks the Language Server Protocol to it.";
        Error::input(format!("The language server has lost its editor: {cause}."), hint)
    })
}

fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL, "save": true },
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "semanticTokensProvider": {
            "legend": { "tokenTypes": colours::CLASSES, "tokenModifiers": [] },
            "full": true,
        },
        "codeActionProvider": { "codeActionKinds": [CodeActionKind::QUICKFIX] },
    })
}

fn serve(connection: &Connection) -> Result<(), lsp_server::ProtocolError> {
    let (id, editor) = connection.initialize_start()?;
    let about = json!({ "name": "abmc", "version": env!("CARGO_PKG_VERSION") });
    connection
        .initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": about }))?;
    let mut server =
        Server { connection, workspace: Workspace::default(), published: BTreeMap::new() };
    let folders = editor["workspaceFolders"].as_array().into_iter().flatten().map(|it| &it["uri"]);
    let folders = folders.chain([&editor["rootUri"]]).filter_map(|uri| uri.as_str()?.parse().ok());
    server.workspace.folders = folders.map(|uri| path_of(&uri)).collect();
    server.workspace.folders.dedup();
    // Keystrokes that have piled up are examined only once.
    while let Ok(message) = connection.receiver.try_recv().or_else(|_| {
        server.guarded(Server::publish);
        connection.receiver.recv()
    }) {
        match message {
            Message::Request(request) if connection.handle_shutdown(&request)? => break,
            Message::Request(request) => server.respond(request),
            Message::Notification(notice) if notice.method == told::Exit::METHOD => break,
            Message::Notification(notice) => _ = server.guarded(|server| server.hear(notice)),
            Message::Response(_) => {}
        }
    }
    Ok(())
}

impl Server<'_> {
    /// A fault in abmc must not cost the user the rest of the editor's help.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        catch_unwind(AssertUnwindSafe(|| work(self))).ok()
    }

    fn send(&self, message: impl Into<Message>) {
        // If the editor has gone, the next attempt to read ends the server.
        self.connection.sender.send(message.into()).ok();
    }

    /// Other notifications say at most that a file has changed, which each refresh finds out anyway.
    fn hear(&mut self, notice: Notification) -> Option<()> {
        let workspace = &mut self.workspace;
        match notice.method.as_str() {
            told::DidOpenTextDocument::METHOD => {
                let opened: DidOpenTextDocumentParams =
                    serde_json::from_value(notice.params).ok()?;
                let TextDocumentItem { uri, version, text, .. } = opened.text_document;
                let path = path_of(&uri);
                workspace.set_buffer(path.clone(), Some(Buffer { uri, version, text }));
                workspace.add_users_of(&path);
            }
            told::DidChangeTextDocument::METHOD => {
                let mut changed: DidChangeTextDocumentParams =
                    serde_json::from_value(notice.params).ok()?;
                let VersionedTextDocumentIdentifier { uri, version } = changed.text_document;
                let text = changed.content_changes.pop()?.text;
                workspace.set_buffer(path_of(&uri), Some(Buffer { uri, version, text }));
            }
            told::DidCloseTextDocument::METHOD => {
                let closed: DidCloseTextDocumentParams =
                    serde_json::from_value(notice.params).ok()?;
                workspace.set_buffer(path_of(&closed.text_document.uri), None);
            }
            _ => {}
        }
        Some(())
    }

    /// Each new version of a buffer gets an answer, even if that is the same.
    fn publish(&mut self) {
        self.workspace.refresh();
        let mut found = problems::by_file(&self.workspace);
        for path in self.workspace.buffers.keys().chain(self.published.keys()) {
            found.entry(path.clone()).or_default();
        }
        for (path, diagnostics) in found {
            let buffer = self.workspace.buffers.get(&path);
            let known = self.published.remove(&path);
            let uri = known.as_ref().filter(|_| buffer.is_none()).map(|known| known.uri.clone());
            let Some(uri) = uri.or_else(|| self.workspace.uri_of(&path)) else { continue };
            let latest =
                PublishDiagnosticsParams::new(uri, diagnostics, buffer.map(|it| it.version));
            if known.as_ref() != Some(&latest) {
                self.send(Notification::new(told::PublishDiagnostics::METHOD.to_owned(), &latest));
            }
            if buffer.is_some() || !latest.diagnostics.is_empty() {
                self.published.insert(path, latest);
            }
        }
    }

    fn respond(&mut self, Request { id, method, params }: Request) {
        let answer = self.guarded(|server| {
            server.publish();
            server.answer(&method, params)
        });
        let fault = || Err((ErrorCode::InternalError, "This has met a fault in abmc.".to_owned()));
        self.send(match answer.unwrap_or_else(fault) {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        });
    }

    fn answer(&mut self, method: &str, params: Value) -> Answer {
        let workspace = &mut self.workspace;
        let path = || part(&params["textDocument"]["uri"]).map(|uri| path_of(&uri));
        let position = || part::<Position>(&params["position"]);
        let refused = |cause| (ErrorCode::RequestFailed, cause);
        Ok(match method {
            asked::HoverRequest::METHOD => {
                let position = position()?;
                json!(
                    workspace
                        .views_of(&path()?)
                        .into_iter()
                        .find_map(|it| hover::hover(it, position))
                )
            }
            asked::Completion::METHOD => {
                let (path, position) = (path()?, position()?);
                json!(
                    workspace
                        .views_of(&path)
                        .first()
                        .map(|&it| completion::complete(it, &path, position))
                )
            }
            asked::GotoDefinition::METHOD => {
                json!(navigation::definitions(&workspace.views_of(&path()?), position()?))
            }
            asked::References::METHOD => {
                let origins = navigation::origins_everywhere(workspace, &path()?, position()?);
                json!(navigation::references(
                    &origins,
                    params["context"]["includeDeclaration"] != false
                ))
            }
            asked::DocumentHighlightRequest::METHOD => {
                let position = position()?;
                json!(
                    workspace
                        .views_of(&path()?)
                        .first()
                        .and_then(|&it| navigation::highlights(it, position))
                )
            }
            asked::PrepareRenameRequest::METHOD => match workspace.views_of(&path()?).first() {
                Some(&view) => json!(rename::renamable(view, position()?).map_err(refused)?),
                None => Value::Null,
            },
            asked::Rename::METHOD => {
                let origins = navigation::origins_everywhere(workspace, &path()?, position()?);
                json!(
                    rename::rename(&origins, &part::<String>(&params["newName"])?)
                        .map_err(refused)?
                )
            }
            asked::DocumentSymbolRequest::METHOD => {
                json!(
                    workspace
                        .views_of(&path()?)
                        .first()
                        .map(|&view| navigation::outline(view, None))
                )
            }
            asked::SemanticTokensFullRequest::METHOD => {
                json!(workspace.views_of(&path()?).first().map(|&view| colours::colours(view)))
            }
            asked::Formatting::METHOD => {
                json!(
                    workspace
                        .buffers
                        .get(&path()?)
                        .and_then(|buffer| formatting::edits(&buffer.text))
                )
            }
            asked::CodeActionRequest::METHOD => {
                json!(problems::fixes(&workspace.views_of(&path()?), part(&params["range"])?))
            }
            _ => return Err((ErrorCode::MethodNotFound, format!("abmc has no `{method}`."))),
        })
    }
}

fn part<T: serde::de::DeserializeOwned>(value: &Value) -> Result<T, (ErrorCode, String)> {
    T::deserialize(value).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}
