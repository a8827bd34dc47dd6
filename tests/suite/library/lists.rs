//! The list functions on lists as long as a sample.

use crate::support::command::Folder;
use crate::support::*;

#[test]
fn they_take_seconds_of_sound() {
    let folder = Folder::new();
    let rising: Vec<f32> = (0..240_000).map(|frame| (frame - 100_000) as f32 / 1e6).collect();
    folder.write_wav("rise.wav", 48_000, &[&rising]);
    let source = r#"s = sample("rise.wav"); process = [
        minimum(s), maximum(s), concat(reverse(s), s[10..])[[0, 240000]], normalize(s)[0], len(s[..48000]),
        product(transpose([s[..2], [10, 20]])[0]),
    ];"#;
    let got = Take { path: folder.path("patch.syn"), ..take(source) }.record(1).channels.concat();
    let wanted = [-0.1, 0.139_999, 0.139_999, -0.099_99, -0.1 / 0.139_999, 48_000.0, -1.0];
    assert_follows(&got, 1e-6, |index| wanted[index]);
}
