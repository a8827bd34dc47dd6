//! What a WAV or an AIFF file tells a sampler. The decoder passes over these chunks.

use std::io::{Read, Seek, SeekFrom};

use syntone_compiler::audio::{Direction, SustainLoop, Tags};

/// A file of nothing but empty chunks must not take long.
const MOST_CHUNKS: usize = 1000;
/// No more of a chunk is read.
const MOST_BYTES: u64 = 64 << 10;
const WANTED: [&[u8; 4]; 5] = [b"smpl", b"inst", b"clm ", b"INST", b"MARK"];

type Chunks = Vec<([u8; 4], Vec<u8>)>;

pub fn read(mut file: impl Read + Seek) -> Tags {
    let mut chunks = Vec::new();
    read_chunks(&mut file, &mut chunks);
    let chunk = |name: &[u8; 4]| chunks.iter().find(|(own, _)| own == name).map(|(_, bytes)| &bytes[..]);
    let wav_root = || chunk(b"smpl").and_then(unity_note).or_else(|| base_note(chunk(b"inst")?));
    Tags {
        sustain_loop: chunk(b"smpl").and_then(wav_loop).or_else(|| aiff_loop(chunk(b"INST")?, chunk(b"MARK")?)),
        root_key: wav_root().or_else(|| base_note(chunk(b"INST")?)),
        cycle_length: chunk(b"clm ").and_then(cycle_length),
    }
}

/// Goes on to the end of the file, or to the first fault.
fn read_chunks(file: &mut (impl Read + Seek), chunks: &mut Chunks) -> Option<()> {
    let mut header = [0; 12];
    file.read_exact(&mut header).ok()?;
    let number = match (&header[..4], &header[8..]) {
        (b"RIFF", b"WAVE") => u32::from_le_bytes,
        (b"FORM", b"AIFF" | b"AIFC") => u32::from_be_bytes,
        _ => return None,
    };
    let mut position = header.len() as u64;
    for _ in 0..MOST_CHUNKS {
        let mut header = [[0; 4]; 2];
        file.read_exact(header.as_flattened_mut()).ok()?;
        let [name, length] = header;
        let length = u64::from(number(length));
        if WANTED.contains(&&name) && chunks.iter().all(|(known, _)| *known != name) {
            let mut bytes = Vec::new();
            file.take(length.min(MOST_BYTES)).read_to_end(&mut bytes).ok()?;
            chunks.push((name, bytes));
        }
        position += 8 + length.next_multiple_of(2);
        file.seek(SeekFrom::Start(position)).ok()?;
    }
    None
}

fn bytes<const N: usize>(chunk: &[u8], offset: usize) -> Option<[u8; N]> {
    chunk.get(offset..)?.first_chunk().copied()
}

/// The recording lies above its key by a fraction of a semitone, which counts 2^-32.
fn unity_note(smpl: &[u8]) -> Option<f32> {
    let key = u32::from_le_bytes(bytes(smpl, 12)?);
    let fraction = u32::from_le_bytes(bytes(smpl, 16)?);
    // Editors that know no key leave it at 0.
    (1..=127).contains(&key).then(|| key as f32 + fraction as f32 / 2f32.powi(32))
}

/// Of `inst` and `INST` alike. The cents say how far to retune the recording, so it lies that far the other way.
fn base_note(instrument: &[u8]) -> Option<f32> {
    let [key, cents] = bytes(instrument, 0)?;
    (1..=127).contains(&key).then(|| f32::from(key) - f32::from(cents as i8) / 100.0)
}

/// The first loop. Its last frame is included.
fn wav_loop(smpl: &[u8]) -> Option<SustainLoop> {
    let [count, kind, start, last] = [28, 40, 44, 48].map(|offset| bytes(smpl, offset).map(u32::from_le_bytes));
    let direction = match kind? {
        1 => Direction::Alternating,
        2 => Direction::Backward,
        _ => Direction::Forward,
    };
    (count? > 0 && start? < last?).then_some(SustainLoop { start: start?, end: last?.checked_add(1)?, direction })
}

/// The sustain loop. It names two markers, which lie between frames.
fn aiff_loop(instrument: &[u8], markers: &[u8]) -> Option<SustainLoop> {
    let direction = match u16::from_be_bytes(bytes(instrument, 8)?) {
        1 => Direction::Forward,
        2 => Direction::Alternating,
        _ => return None,
    };
    let start = marker(markers, bytes(instrument, 10)?)?;
    let end = marker(markers, bytes(instrument, 12)?)?;
    Some(SustainLoop { start, end, direction })
}

/// Each marker is an id, a position, and a name that begins with its length.
fn marker(markers: &[u8], id: [u8; 2]) -> Option<u32> {
    let mut offset = 2;
    while bytes(markers, offset)? != id {
        offset += 6 + (1 + usize::from(*markers.get(offset + 6)?)).next_multiple_of(2);
    }
    bytes(markers, offset + 2).map(u32::from_be_bytes)
}

/// The chunk is text, such as `<!>2048 01000000 wavetable`.
fn cycle_length(clm: &[u8]) -> Option<u32> {
    let digits = clm.strip_prefix(b"<!>")?.split(|byte| !byte.is_ascii_digit()).next()?;
    str::from_utf8(digits).ok()?.parse().ok().filter(|&length| length > 0)
}
