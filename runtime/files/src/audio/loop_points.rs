//! The loop that a WAV file's `smpl` chunk gives a sampler. The decoder passes over it.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

/// A file of nothing but empty chunks must not take long.
const MOST_CHUNKS: usize = 1000;

fn words<const N: usize>(file: &mut impl Read) -> Option<[[u8; 4]; N]> {
    let mut words = [[0; 4]; N];
    file.read_exact(words.as_flattened_mut()).ok().map(|()| words)
}

/// The frames of the first loop.
pub fn read(mut file: impl Read + Seek) -> Option<Range<u32>> {
    words(&mut file).filter(|[riff, _, wave]| riff == b"RIFF" && wave == b"WAVE")?;
    for _ in 0..MOST_CHUNKS {
        let [name, length] = words(&mut file)?;
        if &name == b"smpl" {
            let [.., loops, _, _, _, first, last] = words::<13>(&mut file)?.map(u32::from_le_bytes);
            return (loops > 0 && first < last).then_some(first..last.checked_add(1)?);
        }
        let padded = u64::from(u32::from_le_bytes(length)).next_multiple_of(2);
        file.seek(SeekFrom::Current(padded as i64)).ok()?;
    }
    None
}
