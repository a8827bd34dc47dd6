//! What the editor asks.

use serde_json::json;
use syntone_display::syntax::{Kind, pieces};
use syntone_server::Server;

use crate::protocol::Json;

/// A request that the server refuses has a null result.
pub fn query(server: &mut Server, method: &str, Json(params): Json) -> Json {
    Json(server.request(method, params)().unwrap_or_default())
}

/// Gives the diagnostics of each check that it calls for.
pub fn notify(server: &mut Server, method: &str, Json(params): Json) -> Vec<Json> {
    server.notify(method, params).iter().map(|check| Json(json!(check.run()))).collect()
}

/// Each piece's kind, and its length in UTF-16.
pub fn colours(text: &str) -> Vec<(&'static str, usize)> {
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
        (name, piece.encode_utf16().count())
    };
    pieces(text).into_iter().map(describe).collect()
}
