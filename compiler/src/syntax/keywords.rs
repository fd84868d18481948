//! The words that begin something. Few are reserved.

pub(crate) const DECLARATIONS: [&str; 18] = [
    "use", "table", "param", "const", "global", "counter", "enum", "struct", "fn", "region",
    "agent", "link", "init", "every", "at", "record", "draw", "until",
];
pub(crate) const MEMBERS: [&str; 3] = ["fn", "on", "init"];
pub(crate) const STATEMENTS: [&str; 24] = [
    "let", "var", "send", "kill", "cancel", "return", "while", "for", "log", "share", "unshare",
    "ask", "step", "plan", "if", "match", "move", "spawn", "assert", "break", "continue", "die",
    "stop", "keyed",
];
