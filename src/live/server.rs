//! Serves the live page on loopback, to those who have its token. It serves no file.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::{Arc, Mutex};

use abmc_runtime::Options;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{AUTHORIZATION, HOST, HeaderName, ORIGIN};
use hyper::server::conn::http1;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};

use super::files::WatchedFiles;
use super::session::Session;
use crate::cancellation::Cancellation;
use crate::error::{Error, ErrorKind};
use crate::model::Model;
use crate::report;

const LARGEST_REQUEST: usize = 64 << 10;
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
                      img-src data:; connect-src 'self'; frame-ancestors 'none'";

/// Each comes after those that it imports, and all after the report's.
const SCRIPTS: [&str; 7] = [
    include_str!("../../web/view/connection.js"),
    include_str!("../../web/view/controls.js"),
    include_str!("../../web/view/parameters.js"),
    include_str!("../../web/view/inspector.js"),
    include_str!("../../web/view/why.js"),
    include_str!("../../web/view/world.js"),
    include_str!("../../web/view/main.js"),
];

/// A run, and the address at which it can be watched.
pub struct LivePage {
    listener: TcpListener,
    shared: Arc<Shared>,
}

struct Shared {
    token: String,
    session: Mutex<Session>,
    /// These are the session's, and serve while it is busy.
    cancellation: Cancellation,
    files: WatchedFiles,
}

/// A status, the type of the content, and the content.
type Reply = (StatusCode, &'static str, String);

fn plain(status: StatusCode, text: impl Into<String>) -> Reply {
    (status, "text/plain; charset=utf-8", text.into())
}

impl LivePage {
    /// Sets the run up, and listens on a port, or for 0 on any that is free.
    pub fn new(model: &Model, options: &Options, port: u16) -> Result<Self, Error> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
            let message = format!("Cannot listen on port {port}: {error}.");
            Error::new(ErrorKind::Resources, message, "Without `--port`, it takes a free one.")
        })?;
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|error| io::Error::other(error.to_string()))?;
        let session = Session::new(model, options)?;
        let shared = Shared {
            token: format!("{:032x}", u128::from_le_bytes(secret)),
            cancellation: session.cancellation.clone(),
            files: session.files.clone(),
            session: session.into(),
        };
        Ok(Self { listener, shared: shared.into() })
    }

    /// With the token.
    pub fn url(&self) -> Result<String, Error> {
        Ok(format!("http://{}/?token={}", self.listener.local_addr()?, self.shared.token))
    }

    /// Says whether a browser could be started.
    pub fn open_in_browser(&self) -> bool {
        self.url().is_ok_and(|url| open::that_detached(url).is_ok())
    }

    /// Returns only if the system fails it.
    pub fn serve(self) -> Result<Infallible, Error> {
        self.listener.set_nonblocking(true)?;
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.listener)?;
            loop {
                let Ok((stream, _)) = listener.accept().await else {
                    // Too many connections are open, which will pass.
                    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
                    continue;
                };
                _ = stream.set_nodelay(true);
                let shared = self.shared.clone();
                let service = hyper::service::service_fn(move |it| respond(shared.clone(), it));
                let mut connection = http1::Builder::new();
                connection.timer(TokioTimer::new());
                tokio::spawn(connection.serve_connection(TokioIo::new(stream), service));
            }
        })
    }
}

async fn respond(
    shared: Arc<Shared>,
    request: Request<Incoming>,
) -> hyper::http::Result<Response<Full<Bytes>>> {
    let (status, sort, content) = match shared.refusal(&request) {
        Some(reason) => plain(StatusCode::FORBIDDEN, reason),
        None => shared.reply_to(request).await,
    };
    Response::builder()
        .status(status)
        .header("Content-Type", sort)
        .header("Content-Security-Policy", POLICY)
        .header("Cache-Control", "no-store")
        .header("Referrer-Policy", "same-origin")
        .header("X-Content-Type-Options", "nosniff")
        .body(content.into())
}

impl Shared {
    /// Another site can make a browser send requests here, even under a name of its own.
    fn refusal(&self, request: &Request<Incoming>) -> Option<&'static str> {
        let header =
            |name: HeaderName| request.headers().get(name).map(|it| it.to_str().unwrap_or(""));
        let host = header(HOST).unwrap_or_default();
        // Any port will do, since a tunnel may have another.
        let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
        if !matches!(name, Some(("127.0.0.1" | "localhost", _))) {
            return Some("This page is only served as 127.0.0.1 or localhost.");
        }
        if header(ORIGIN).is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Some("Other sites may not use this page.");
        }
        let given = match request.uri().path() {
            "/" => request.uri().query().and_then(|query| query.strip_prefix("token=")),
            _ => header(AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer ")),
        };
        let given = given.unwrap_or_default();
        // It takes as long wherever they differ.
        let difference = given.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        (difference != 0 || given.len() != self.token.len())
            .then_some("Open the whole address that `abmc view` has printed, with its token.")
    }

    async fn reply_to(self: Arc<Self>, request: Request<Incoming>) -> Reply {
        match (request.method(), request.uri().path()) {
            (&Method::GET, "/") => {
                let template = include_str!("../../web/view/page.html");
                let page =
                    report::page_of(template, &SCRIPTS, include_str!("../../web/view/page.css"));
                (StatusCode::OK, "text/html; charset=utf-8", page)
            }
            (&Method::POST, "/changed") => {
                plain(StatusCode::OK, self.files.have_changed().to_string())
            }
            (&Method::POST, "/pause") => {
                self.cancellation.cancel();
                plain(StatusCode::OK, "null")
            }
            (&Method::POST, "/interrupt") => {
                self.cancellation.abandon();
                plain(StatusCode::OK, "null")
            }
            (&Method::POST, "/run") => match Limited::new(request, LARGEST_REQUEST).collect().await
            {
                Ok(body) => {
                    let answer = tokio::task::spawn_blocking(move || self.answer(&body.to_bytes()));
                    answer.await.unwrap_or_else(|_| fault())
                }
                Err(error) => plain(StatusCode::PAYLOAD_TOO_LARGE, error.to_string()),
            },
            _ => plain(StatusCode::NOT_FOUND, "There is nothing here."),
        }
    }

    fn answer(&self, body: &[u8]) -> Reply {
        let request = match serde_json::from_slice(body) {
            Ok(request) => request,
            Err(error) => return plain(StatusCode::BAD_REQUEST, error.to_string()),
        };
        match self.session.lock().map(|mut session| session.answer(&request)) {
            Ok(Ok(state)) => (StatusCode::OK, "application/json", state.to_string()),
            Ok(Err(error)) => plain(StatusCode::INTERNAL_SERVER_ERROR, error.explanation()),
            Err(_) => fault(),
        }
    }
}

fn fault() -> Reply {
    plain(StatusCode::INTERNAL_SERVER_ERROR, "abmc has met a fault of its own. Please report it.")
}
