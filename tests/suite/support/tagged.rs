//! Mono 16-bit files with a sampler's tags, laid out as the RIFF and AIFF specifications say.

pub struct Loop {
    pub first: u32,
    pub last: u32,
    /// As in a `smpl` chunk: 0 forwards, 1 alternating, 2 backwards.
    pub kind: u32,
}

fn integers(samples: &[f32]) -> impl Iterator<Item = i16> {
    samples.iter().map(|sample| (sample * 32_768.0).round() as i16)
}

/// With one more chunk after the samples.
pub fn wav_with(rate: u32, samples: &[f32], id: &[u8; 4], extra: &[u8]) -> Vec<u8> {
    let chunk =
        |id: &[u8], body: &[u8]| [id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat();
    let format = [0x1_0001, rate, 2 * rate, 0x10_0002].map(u32::to_le_bytes).concat();
    let data: Vec<u8> = integers(samples).flat_map(i16::to_le_bytes).collect();
    chunk(b"RIFF", &[b"WAVE".to_vec(), chunk(b"fmt ", &format), chunk(b"data", &data), chunk(id, extra)].concat())
}

pub fn tagged_wav(rate: u32, samples: &[f32], key: u32, sustain: Option<Loop>) -> Vec<u8> {
    let mut words = vec![0, 0, 0, key, 0, 0, 0, u32::from(sustain.is_some()), 0];
    words.extend(sustain.iter().flat_map(|own| [0, own.kind, own.first, own.last, 0, 0]));
    wav_with(rate, samples, b"smpl", &words.into_iter().flat_map(u32::to_le_bytes).collect::<Vec<_>>())
}

/// At 48 kHz.
pub fn tagged_aiff(samples: &[f32], key: u8, sustain: Loop) -> Vec<u8> {
    let chunk = |id: &[u8], body: &[u8]| [id, &(body.len() as u32).to_be_bytes(), body].concat();
    let rate = b"\x40\x0e\xbb\x80\0\0\0\0\0\0";
    let common = [&[0, 1][..], &(samples.len() as u32).to_be_bytes(), &[0, 16], rate].concat();
    // A marker lies between two frames.
    let marker = |id: u8, position: u32| [&[0, id][..], &position.to_be_bytes(), &[0, 0]].concat();
    let markers = [vec![0, 2], marker(1, sustain.first), marker(2, sustain.last + 1)].concat();
    let instrument = [key, 0, 0, 127, 1, 127, 0, 0, 0, sustain.kind as u8 + 1, 0, 1, 0, 2, 0, 0, 0, 0, 0, 0];
    let data: Vec<u8> = [0; 8].into_iter().chain(integers(samples).flat_map(i16::to_be_bytes)).collect();
    let chunks =
        [chunk(b"COMM", &common), chunk(b"MARK", &markers), chunk(b"INST", &instrument), chunk(b"SSND", &data)];
    chunk(b"FORM", &[b"AIFF".to_vec(), chunks.concat()].concat())
}
