//! Reads a linked ELF file.

use anyhow::{Result, ensure};
use object::Endianness;
use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};

use crate::BOARD;

/// The bytes of the flash memory, from its start.
pub fn flash_contents(elf: &[u8]) -> Result<Vec<u8>> {
    let file = ElfFile32::<Endianness>::parse(elf)?;
    let mut contents = Vec::new();
    let order = file.endian();
    for segment in file.elf_program_headers().iter().filter(|segment| segment.p_type(order) == PT_LOAD) {
        let data = segment.data(order, elf).unwrap_or_default();
        let start = (segment.p_paddr(order) as usize).wrapping_sub(BOARD.flash_address);
        if !data.is_empty() {
            ensure!(start.saturating_add(data.len()) <= BOARD.flash, "the firmware has data outside the flash memory");
            contents.resize(contents.len().max(start + data.len()), 0xff);
            contents[start..][..data.len()].copy_from_slice(data);
        }
    }
    Ok(contents)
}
