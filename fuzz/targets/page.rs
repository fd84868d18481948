//! Any lines as requests to the live page, on a server of this process. A line that starts with a
//! brace is a command from the page. Any other is the head of a request, with `|` between its lines.
#![no_main]

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::LazyLock;
use std::thread;

use abmc::{LivePage, Model, Options};
use abmc_fuzz::change_words;

const MOST_REQUESTS: usize = 24;
const WORDS: &str = "0 1 -1 2 7 0.5 1e308 1e-320 4294967295 18446744073709551615 null true false \
                     look play go instant event set restart reload pick why Cell Walker Town here \
                     alive heat trail age total visits size pace name mood start [0] .x TOKEN HOST";

/// Its host with the port, and its token.
static SERVER: LazyLock<(String, String)> = LazyLock::new(|| {
    let model = Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds/watched.abm"));
    let page = LivePage::new(&model.expect("it is a model"), &Options::default(), 0);
    let page = page.expect("a port is free");
    let url = page.url().expect("it listens");
    thread::spawn(|| page.serve());
    let (host, token) = url["http://".len()..].split_once("/?token=").expect("it has a token");
    (host.to_owned(), token.to_owned())
});

/// Gives the start of the reply, or nothing if the server has hung up.
fn send(head: &str, body: &[u8]) -> Vec<u8> {
    let (host, token) = &*SERVER;
    let head = head.replace("HOST", host).replace("TOKEN", token).replace('|', "\r\n");
    let head = format!("{head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
    let mut stream = TcpStream::connect(host).expect("the server lives");
    stream.write_all(&[head.as_bytes(), body].concat()).ok();
    if body.is_empty() {
        stream.shutdown(Shutdown::Write).ok();
    }
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).ok();
    reply
}

fn command(json: &[u8]) -> Vec<u8> {
    send("POST /run HTTP/1.1|Host: HOST|Authorization: Bearer TOKEN", json)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let restarted = command(br#"{"command": {"do": "restart", "seed": "1"}}"#);
    assert!(restarted.starts_with(b"HTTP/1.1 200"));
    for line in bytes.split(|&byte| byte == b'\n').take(MOST_REQUESTS) {
        if line.starts_with(b"{") {
            assert!(command(line).starts_with(b"HTTP/1.1 "));
        } else {
            let head = String::from_utf8_lossy(line);
            let is_served = send(&head, b"").starts_with(b"HTTP/1.1 200");
            assert!(!is_served || head.contains("TOKEN"), "served without the token");
        }
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    change_words(data, size, most, seed, WORDS)
});
