//! Results, text and streams, in the forms that VST3 passes them.

use std::ffi::c_char;
use std::io::{self, Read, Write};
use std::ptr::null_mut;

use vst3::Steinberg::{IBStream, IBStreamTrait, kInvalidArgument, kResultFalse, kResultOk, tresult};
use vst3::com_scrape_types::MakeHeader;
use vst3::{Class, ComPtr, ComRef, ComWrapper, Interface};

/// The most that one call moves. Its count is an `i32`.
const LARGEST_TRANSFER: usize = 1 << 20;

pub fn result(is_done: bool) -> tresult {
    if is_done { kResultOk } else { kResultFalse }
}

/// Writes the answer to a host's question, if there is one.
///
/// # Safety
/// `place` must be the host's.
pub unsafe fn answer<T>(place: *mut T, value: Option<T>) -> tresult {
    if place.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: it is valid, since it is not null.
    result(value.map(|value| unsafe { place.write_unaligned(value) }).is_some())
}

/// # Safety
/// `first` must be the host's, and be the first of `count` items.
pub unsafe fn host_slice<'a, T>(first: *const T, count: i32) -> &'a [T] {
    // SAFETY: the caller vouches for it.
    if first.is_null() || count <= 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count as usize) } }
}

/// Makes an object whose only reference the host gets.
pub fn give_away<C: Class + 'static, I: Interface>(object: C) -> *mut I
where
    C::Interfaces: MakeHeader<C, ComWrapper<C>>,
{
    ComWrapper::new(object).to_com_ptr().map_or(null_mut(), ComPtr::into_raw)
}

/// As much of a text as fits before a final zero, in UTF-8.
pub fn narrow<const LENGTH: usize>(text: &str) -> [c_char; LENGTH] {
    let bytes = &text.as_bytes()[..text.floor_char_boundary(LENGTH - 1)];
    std::array::from_fn(|index| bytes.get(index).map_or(0, |&byte| byte as c_char))
}

/// As much of a text as fits before a final zero, in UTF-16.
pub fn wide<const LENGTH: usize>(text: &str) -> [u16; LENGTH] {
    let mut units = [0; LENGTH];
    let mut length = 0;
    for letter in text.chars() {
        if length + letter.len_utf16() >= LENGTH {
            break;
        }
        length += letter.encode_utf16(&mut units[length..]).len();
    }
    units
}

/// # Safety
/// `text` must be the host's, and end in a zero or fill a `String128`.
pub unsafe fn read_wide(text: *const u16) -> Option<String> {
    if text.is_null() {
        return None;
    }
    // SAFETY: it reads no further than the zero.
    let units = (0..128).map(|index| unsafe { text.add(index).read() }).take_while(|&unit| unit != 0);
    String::from_utf16(&units.collect::<Vec<u16>>()).ok()
}

pub struct Stream<'a>(ComRef<'a, IBStream>);

impl Stream<'_> {
    /// # Safety
    /// `stream` must be the host's, and the result must not outlive the call.
    pub unsafe fn new(stream: *mut IBStream) -> Option<Self> {
        // SAFETY: the caller vouches for it.
        unsafe { ComRef::from_raw(stream) }.map(Self)
    }
}

impl Read for Stream<'_> {
    /// Only the count tells what happened, since Cubase answers `kResultFalse` to a read that passes the end. A real
    /// failure leaves the state cut short, which its checksum shows.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = buffer.len().min(LARGEST_TRANSFER) as i32;
        let mut count = 0;
        // SAFETY: the buffer has room for `wanted` bytes.
        unsafe { self.0.read(buffer.as_mut_ptr().cast(), wanted, &raw mut count) };
        Ok(count.clamp(0, wanted) as usize)
    }
}

impl Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let offered = bytes.len().min(LARGEST_TRANSFER) as i32;
        let mut count = 0;
        // SAFETY: there are `offered` bytes, which the host only reads.
        unsafe { self.0.write(bytes.as_ptr().cast_mut().cast(), offered, &raw mut count) };
        Ok(count.clamp(0, offered) as usize)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
