//! What the editor asks.

use serde_json::{Value, json};
use syntone_display::syntax::{Kind, pieces};
use syntone_server::Server;

pub fn request(server: &mut Server, method: &str, params: Value) -> Value {
    match server.request(method, params)() {
        Ok(result) => json!({ "result": result }),
        Err(refusal) => json!({ "result": null, "refusal": refusal.message }),
    }
}

/// Gives the diagnostics of each check that it calls for.
pub fn notify(server: &mut Server, method: &str, params: Value) -> Value {
    server.notify(method, params).iter().map(|check| json!(check.run())).collect()
}

/// Each piece's kind, and its length in UTF-16.
pub fn colours(text: &str) -> Value {
    let describe = |(range, kind)| {
        let name = match kind {
            Kind::Comment => "comment",
            Kind::Keyword => "keyword",
            Kind::Function => "function",
            Kind::Name => "name",
            Kind::Number => "number",
            Kind::Text => "text",
            Kind::Symbol => "symbol",
        };
        let piece: &str = &text[range];
        json!([name, piece.encode_utf16().count()])
    };
    pieces(text).into_iter().map(describe).collect()
}
