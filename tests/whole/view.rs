//! The server of `abmc view`. `web/tests/view.test.js` drives its page.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use crate::workplace::Workplace;

struct Viewer {
    child: Child,
    host: String,
    token: String,
    _place: Workplace,
}

impl Viewer {
    fn start() -> Self {
        let model = "region R: line(2)\nrecord r every 1 { n = 1 }\nuntil 3";
        let place = Workplace::with(&[("m.abm", model), ("secret.txt", "hidden")]);
        let mut command = place.command(&["view", "m.abm"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = url.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { host: host.to_owned(), token: token.to_owned(), child, _place: place }
    }

    /// In `head`, HOST and TOKEN stand for the right ones. Gives the status and the whole reply.
    fn ask(&self, head: &str, body: &str) -> (u16, String) {
        let (line, headers) = head.split_once('|').unwrap();
        let headers = headers.replace('|', "\r\n");
        let head = format!("{line} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n");
        let head = head.replace("HOST", &self.host).replace("TOKEN", &self.token);
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let request = format!("{head}Content-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        // It may hang up on a request that is too large.
        _ = stream.read_to_string(&mut reply);
        (reply[9..12].parse().unwrap(), reply)
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}

const RUN: &str = "POST /run|Host: HOST|Authorization: Bearer TOKEN";
const LOOK: &str = r#"{"command": {"do": "look"}}"#;

#[test]
fn it_answers_only_on_loopback_with_the_token_and_from_its_own_page() {
    let viewer = Viewer::start();
    assert!(viewer.host.starts_with("127.0.0.1:") && viewer.token.len() == 32);
    assert_ne!(viewer.token, Viewer::start().token);
    for (head, status) in [
        ("GET /?token=TOKEN|Host: HOST", 200),
        ("GET /?token=TOKEN|Host: localhost:9", 200),
        (RUN, 200),
        (&format!("{RUN}|Origin: http://HOST"), 200),
        ("GET /|Host: HOST", 403),
        ("GET /?token=|Host: HOST", 403),
        ("GET /?token=TOKEN0|Host: HOST", 403),
        ("POST /run|Host: HOST", 403),
        ("POST /interrupt?token=TOKEN|Host: HOST", 403),
        ("GET /?token=TOKEN|Host: other.test:80", 403),
        ("GET /?token=TOKEN|Host: localhost.other.test:80", 403),
        (&format!("{RUN}|Origin: http://other.test"), 403),
        (&format!("{RUN}|Origin: http://127.0.0.1:1"), 403),
        (&format!("{RUN}|Origin: null"), 403),
    ] {
        assert_eq!(viewer.ask(head, LOOK).0, status, "{head}");
    }
}

#[test]
fn it_serves_no_file_and_outlives_bad_requests() {
    let viewer = Viewer::start();
    for path in ["/secret.txt", "/m.abm", "/../secret.txt"] {
        let head = format!("GET {path}|Host: HOST|Authorization: Bearer TOKEN");
        assert_eq!(viewer.ask(&head, "").0, 404);
    }
    assert_eq!(viewer.ask(RUN, "{").0, 400);
    assert_eq!(viewer.ask(RUN, &" ".repeat(66_000)).0, 413);
    for command in [
        r#""go", "time": -1e308"#,
        r#""go", "time": 1e308"#,
        r#""event", "forward": true"#,
        r#""pick", "frame": 0, "map": 9, "layer": 9, "index": 9"#,
        r#""pick", "frame": 0, "map": 9, "layer": null, "index": 9"#,
        r#""set", "name": "", "value": "", "restarts": false"#,
        r#""restart", "seed": "-1""#,
        r#""why", "name": "R[é", "depth": 4294967295"#,
    ] {
        let body = format!(r#"{{"command": {{"do": {command}}}, "selected": "R 99999999999"}}"#);
        let (status, reply) = viewer.ask(RUN, &body);
        assert_eq!(status, 200, "{command}: {reply}");
    }
}
