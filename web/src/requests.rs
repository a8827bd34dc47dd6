//! Answers the page's requests.

use std::sync::Arc;

use syntone_runtime::Patch;
use syntone_server::Server;

use crate::builder::Builder;
use crate::folder::Folder;
use crate::protocol::{Answer, Request};
use crate::{examples, inputs, language};

pub struct Host {
    folder: Arc<Folder>,
    server: Server,
    pub builder: Builder,
    /// A built-in sound, between its compilation and its rendering.
    input: Option<Patch>,
}

impl Default for Host {
    fn default() -> Self {
        let folder = Arc::new(Folder::default());
        let builder = Builder::new(folder.clone(), 48_000, 0);
        Self { server: Server::new(folder.clone()), builder, folder, input: None }
    }
}

pub struct Reply {
    pub answer: Answer,
    pub bytes: Vec<u8>,
}

impl From<Answer> for Reply {
    fn from(answer: Answer) -> Self {
        Self { answer, bytes: Vec::new() }
    }
}

pub fn answer(host: &mut Host, json: &[u8], bytes: &[u8]) -> Reply {
    let request = serde_json::from_slice(json).map_err(|error| error.to_string());
    request.and_then(|request| host.answer(request, bytes)).unwrap_or_else(|reason| Answer::Failure(reason).into())
}

impl Host {
    fn answer(&mut self, request: Request, bytes: &[u8]) -> Result<Reply, String> {
        let answer = match request {
            Request::Begin { sample_rate, first_slot } => {
                self.builder = Builder::new(self.folder.clone(), sample_rate, first_slot);
                Answer::Begin(())
            }
            Request::AddFile { path } => {
                self.folder.add(&path, bytes);
                self.builder.forget_files();
                Answer::AddFile(())
            }
            Request::RemoveFile { path } => {
                self.folder.remove(&path);
                self.builder.forget_files();
                Answer::RemoveFile(())
            }
            Request::CheckAudio => {
                syntone_files::audio::Reader::of_bytes(bytes.into(), None)?;
                Answer::CheckAudio(())
            }
            Request::Examples => Answer::Examples(examples::shelves()),
            Request::CompileInput { input } => {
                let slot = self.builder.first_slot;
                let (patch, module) = inputs::compile(input, slot)?;
                self.input = Some(patch);
                return Ok(Reply { answer: Answer::CompileInput { slot }, bytes: module });
            }
            Request::RenderInput => {
                let (samples, bytes) = inputs::render(&self.input.take().ok_or("no input has been compiled")?);
                return Ok(Reply { answer: Answer::RenderInput(samples), bytes });
            }
            Request::DecodeInput => {
                let (samples, bytes) = inputs::decode(bytes)?;
                return Ok(Reply { answer: Answer::DecodeInput(samples), bytes });
            }
            Request::DecodeText => Answer::DecodeText(syntone_files::text::decode(bytes)?.0),
            Request::Colours { text } => Answer::Colours(language::colours(&text)),
            Request::Query { method, params } => {
                Answer::Query { result: language::query(&mut self.server, &method, params) }
            }
            Request::Notify { method, params } => Answer::Notify(language::notify(&mut self.server, &method, params)),
            Request::Stage { piece } => Answer::Stage { footprint: self.builder.stage(&piece)? },
            Request::Trial { name, text } => {
                self.builder.trial(&name, &text);
                Answer::Trial(())
            }
            Request::Build { layer, source } => {
                let (built, module) = self.builder.build(layer, &source);
                return Ok(Reply { answer: Answer::Build(built), bytes: module });
            }
            Request::Tune { notes } => {
                let (tune, warning) = match notes {
                    Some(notes) => (syntone_files::notes::parse(&notes)?, None),
                    None => syntone_files::midi::parse(bytes)?,
                };
                Answer::Tune { footprint: self.builder.tune(&tune)?, warning }
            }
            Request::Move { edition, control, target } => {
                Answer::Move(self.builder.move_control(edition, control, target)?)
            }
            Request::View { layer, seconds, probe } => {
                let (view, bytes) = self.builder.view(layer, seconds, probe).unzip();
                return Ok(Reply { answer: Answer::View(view), bytes: bytes.unwrap_or_default() });
            }
        };
        Ok(answer.into())
    }
}
