//! What the page's workers can ask. `page/protocol.ts` has the types of the replies.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use syntone_server::Server;

use crate::builder::panel::Target;
use crate::builder::{Builder, Piece, Source};
use crate::folder::Folder;
use crate::inputs::{self, Input};
use crate::{examples, language};

pub struct Host {
    folder: Arc<Folder>,
    server: Server,
    pub builder: Builder,
}

impl Default for Host {
    fn default() -> Self {
        let folder = Arc::new(Folder::default());
        Self { server: Server::new(folder.clone()), builder: Builder::new(folder.clone(), 48_000, 0), folder }
    }
}

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "camelCase", rename_all_fields = "camelCase")]
enum Request {
    Begin { sample_rate: u32, first_slot: usize },
    AddFile { path: String },
    RemoveFile { path: String },
    DecodeText,
    CheckAudio,
    Examples,
    RenderInput { input: Input },
    DecodeInput,
    Colours { text: String },
    Query { method: String, params: Value },
    Notify { method: String, params: Value },
    Stage { piece: Piece },
    Trial { name: String, text: String },
    Build { layer: usize, source: Source },
    Tune { notes: Option<String> },
    Move { edition: u32, control: usize, target: Target },
    View { layer: usize, seconds: f32, probe: usize },
}

pub struct Reply {
    pub json: Value,
    pub bytes: Vec<u8>,
}

impl From<Value> for Reply {
    fn from(json: Value) -> Self {
        Self { json, bytes: Vec::new() }
    }
}

pub fn answer(host: &mut Host, json: &[u8], bytes: &[u8]) -> Reply {
    let request = serde_json::from_slice(json).map_err(|error| error.to_string());
    request.and_then(|request| host.answer(request, bytes)).unwrap_or_else(|reason| json!({ "failure": reason }).into())
}

impl Host {
    fn answer(&mut self, request: Request, bytes: &[u8]) -> Result<Reply, String> {
        let json = match request {
            Request::Begin { sample_rate, first_slot } => {
                self.builder = Builder::new(self.folder.clone(), sample_rate, first_slot);
                Value::Null
            }
            Request::AddFile { path } => {
                self.folder.add(&path, bytes);
                self.builder.forget_files();
                Value::Null
            }
            Request::RemoveFile { path } => {
                self.folder.remove(&path);
                self.builder.forget_files();
                Value::Null
            }
            Request::DecodeText => syntone_files::text::decode(bytes)?.0.into(),
            Request::CheckAudio => syntone_files::audio::Reader::of_bytes(bytes.into(), None)?.channels().into(),
            Request::Examples => examples::shelves(),
            Request::RenderInput { input } => return inputs::render(input),
            Request::DecodeInput => return inputs::decode(bytes),
            Request::Colours { text } => language::colours(&text),
            Request::Query { method, params } => language::request(&mut self.server, &method, params),
            Request::Notify { method, params } => language::notify(&mut self.server, &method, params),
            Request::Stage { piece } => self.builder.stage(&piece)?,
            Request::Trial { name, text } => self.builder.trial(&name, &text).into(),
            Request::Build { layer, source } => return Ok(self.builder.build(layer, &source)),
            Request::Tune { notes: Some(notes) } => self.builder.tune(syntone_files::notes::parse(&notes)?, None)?,
            Request::Tune { notes: None } => {
                let (tune, warning) = syntone_files::midi::parse(bytes)?;
                self.builder.tune(tune, warning)?
            }
            Request::Move { edition, control, target } => self.builder.move_control(edition, control, target)?,
            Request::View { layer, seconds, probe } => return Ok(self.builder.view(layer, seconds, probe)),
        };
        Ok(json.into())
    }
}
