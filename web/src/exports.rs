//! What the page calls. The test `page_types` copies each signature to `page/generated.ts`.
//!
//! An address that comes as a reference is one that the builder gave, once all its blocks have been copied.

#![allow(unsafe_code)]

use std::cell::RefCell;

use crate::protocol::Answer;
use crate::requests::{Host, Reply};
use crate::stage::report::Report;
use crate::stage::{LayerEdition, Planes, Stage, Tune};
use crate::{mirror, requests};

thread_local! {
    static HOST: RefCell<Host> = RefCell::default();
    static INBOX: RefCell<Vec<u8>> = RefCell::default();
    /// The JSON of the last reply, and its bytes.
    static OUTBOX: RefCell<[Vec<u8>; 2]> = RefCell::default();
}

#[cfg(target_family = "wasm")]
#[link(wasm_import_module = "page")]
// SAFETY: the page gives `Date.now`.
unsafe extern "C" {
    safe fn milliseconds() -> f64;
}

fn now() -> f64 {
    #[cfg(target_family = "wasm")]
    return milliseconds();
    #[cfg(not(target_family = "wasm"))]
    return std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as f64;
}

/// Gives room for a request: its JSON, and then its bytes.
#[unsafe(no_mangle)]
extern "C" fn reserve(length: usize) -> *mut u8 {
    INBOX.set(vec![0; length]);
    INBOX.with_borrow_mut(Vec::as_mut_ptr)
}

fn reply(Reply { answer, bytes }: Reply) {
    OUTBOX.set([serde_json::to_vec(&answer).unwrap_or_default(), bytes]);
}

#[unsafe(no_mangle)]
extern "C" fn answer(json_length: usize) {
    let inbox = INBOX.take();
    let (json, bytes) = inbox.split_at(json_length);
    reply(HOST.with_borrow_mut(|host| requests::answer(host, json, bytes)));
}

/// Answers a stage's report, whose bytes are in the inbox.
///
/// # Safety
///
/// The stage must be one that this instance has built, and its reports must come in order.
#[unsafe(no_mangle)]
unsafe extern "C" fn hear_report() {
    let inbox = INBOX.take();
    assert_eq!(inbox.len(), size_of::<Report>());
    // SAFETY: the bytes are those of a report. It points only at a patch that is kept until this report is heard.
    let report = unsafe { inbox.as_ptr().cast::<Report>().read_unaligned() };
    reply(Answer::Report(HOST.with_borrow_mut(|host| host.builder.hear(&report))).into());
}

#[unsafe(no_mangle)]
extern "C" fn reply_address(part: usize) -> *const u8 {
    OUTBOX.with_borrow(|parts| parts[part].as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn reply_length(part: usize) -> usize {
    OUTBOX.with_borrow(|parts| parts[part].len())
}

#[unsafe(no_mangle)]
extern "C" fn live_bytes() -> usize {
    mirror::live_bytes()
}

/// Makes this instance a stage.
#[unsafe(no_mangle)]
extern "C" fn seal() {
    mirror::seal();
}

#[unsafe(no_mangle)]
extern "C" fn stage_planes(stage: &mut Stage) -> *mut Planes {
    &raw mut stage.planes
}

#[unsafe(no_mangle)]
extern "C" fn stage_report(stage: &mut Stage) -> *const Report {
    &raw const stage.report
}

#[unsafe(no_mangle)]
extern "C" fn report_length() -> usize {
    size_of::<Report>()
}

#[unsafe(no_mangle)]
extern "C" fn stage_process(stage: &mut Stage) -> bool {
    stage.process(now)
}

#[unsafe(no_mangle)]
extern "C" fn stage_report_sent(stage: &mut Stage) {
    stage.report.forget_news();
}

#[unsafe(no_mangle)]
extern "C" fn stage_reload(stage: &mut Stage, edition: &mut LayerEdition) -> bool {
    stage.reload(edition)
}

#[unsafe(no_mangle)]
extern "C" fn stage_tune(stage: &mut Stage, tune: &'static mut Tune) {
    stage.start_tune(tune);
}

#[unsafe(no_mangle)]
extern "C" fn stage_stop_tune(stage: &mut Stage) {
    stage.stop_tune();
}

#[unsafe(no_mangle)]
extern "C" fn stage_midi(stage: &mut Stage, status: u32, first: u32, second: u32) {
    stage.hear([status as u8, first as u8, second as u8]);
}

#[unsafe(no_mangle)]
extern "C" fn stage_glide(stage: &mut Stage, serial: u32, edition: u32, control: usize, value: f32) {
    stage.glide(serial, edition, control, value);
}

#[unsafe(no_mangle)]
extern "C" fn stage_tempo(stage: &mut Stage, tempo: f64) {
    stage.set_tempo(tempo);
}

#[unsafe(no_mangle)]
extern "C" fn stage_select(stage: &mut Stage, layer: usize) {
    stage.select(layer);
}

#[unsafe(no_mangle)]
extern "C" fn stage_mute(stage: &mut Stage, layer: usize, is_muted: u32) {
    stage.mute(layer, is_muted != 0);
}

#[unsafe(no_mangle)]
extern "C" fn stage_press_looper(stage: &mut Stage) {
    stage.press_looper();
}

#[unsafe(no_mangle)]
extern "C" fn stage_undo_take(stage: &mut Stage, layer: usize, take: u32) {
    stage.undo_take(layer, take);
}

#[unsafe(no_mangle)]
extern "C" fn stage_finish(stage: &mut Stage) {
    stage.finish();
}

#[unsafe(no_mangle)]
extern "C" fn stage_clear_loop(stage: &mut Stage, layer: usize) {
    stage.clear_loop(layer);
}
