//! The editor's end of `abmc lsp`. The benchmark uses it too.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufReader;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

/// After which the server counts as silent.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    server: Child,
    messages: Receiver<Message>,
    folder: String,
    /// Counts requests and versions.
    clock: i32,
    open: BTreeSet<String>,
    /// The last that was published, by file name.
    pub problems: BTreeMap<String, Value>,
}

impl Client {
    pub fn start(folder: &Path) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_abmc"));
        command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut output) {
                sender.send(message).ok();
            }
        });
        let folder = format!("file://{}/", folder.display());
        let (open, problems) = Default::default();
        let mut client = Self { server, messages, folder, clock: 0, open, problems };
        client.ask("initialize", json!({ "rootUri": client.folder, "capabilities": {} })).unwrap();
        client.tell("initialized", json!({}));
        client
    }

    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') { name.to_owned() } else { format!("{}{name}", self.folder) }
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self) -> Message {
        let message = self.messages.recv_timeout(PATIENCE).expect("the server is silent");
        if let Message::Notification(Notification { params, .. }) = &message {
            let name = params["uri"].as_str().unwrap().trim_start_matches(&self.folder);
            self.problems.insert(name.to_owned(), params["diagnostics"].clone());
        }
        message
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params).into());
    }

    pub fn ask(&mut self, method: &str, params: Value) -> Result<Value, String> {
        self.clock += 1;
        self.send(Request::new(self.clock.into(), method.to_owned(), params).into());
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result.map_err(|error| error.message);
            }
        }
    }

    /// Opens or changes a buffer, and gives the problems that are published for that version.
    pub fn write(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.clock += 1;
        let mut document = json!({ "uri": self.uri(name), "version": self.clock });
        if self.open.insert(name.to_owned()) {
            (document["languageId"], document["text"]) = (json!("abm"), json!(text));
            self.tell("textDocument/didOpen", json!({ "textDocument": document }));
        } else {
            let change = json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
            self.tell("textDocument/didChange", change);
        }
        loop {
            if let Message::Notification(Notification { params, .. }) = self.receive()
                && params["version"] == self.clock
            {
                return params["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    pub fn close(&mut self, name: &str) {
        self.open.remove(name);
        self.tell("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
    }

    /// The server survives a panic, but reports it on standard error.
    pub fn finish(mut self) {
        self.ask("shutdown", Value::Null).unwrap();
        self.tell("exit", Value::Null);
        let output = self.server.wait_with_output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        assert!(output.status.success());
    }
}
