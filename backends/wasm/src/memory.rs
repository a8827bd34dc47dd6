//! Loads and stores.

use std::mem::offset_of;

use syntone_plan::code::{Address, Base, Destination, Int, Origin, Source};
use wasm_encoder::MemArg;

use crate::Arguments;
use crate::function::{ARGUMENTS, Translator, at, base_local};

impl Translator<'_> {
    /// Leaves all of an address but its offset, and gives that.
    pub fn address(&mut self, Address { base, pointer, counter, offset }: Address) -> MemArg {
        self.code().local_get(base_local(base));
        // The offset of a load or a store cannot be negative.
        let back = (offset < 0).then_some(Int::Constant(offset));
        for term in [pointer.map(Int::Word), counter.map(Int::Counter), back].into_iter().flatten() {
            self.ints(&[term]).i32_add();
        }
        at(offset.max(0) as usize)
    }

    pub fn store(&mut self, destination: Destination, source: Source) {
        match destination {
            Destination::Pinned(number) => {
                let local = self.pinned[number];
                self.sources(&[source]).local_set(local);
            }
            Destination::Lane(address, lane) => {
                let place = self.address(address);
                self.sources(&[source]).v128_store32_lane(place, lane as u8);
            }
            Destination::Memory(address) | Destination::Variable(address) | Destination::Quad(address, _) => {
                let place = self.address(address);
                self.sources(&[source]).v128_store(place);
            }
        }
    }

    fn word_address(&mut self, origin: Origin, indices: Source, lane: usize) {
        let mut code = self.sources(&[indices]);
        code.i32x4_extract_lane(lane as u8).i32_const(2).i32_shl();
        match origin {
            Origin::Array => code.local_get(base_local(Base::Array)),
            Origin::Table(table) => {
                code.local_get(ARGUMENTS).i32_load(at(offset_of!(Arguments, tables))).i32_load(at(4 * table))
            }
        };
        code.i32_add();
    }

    pub fn gather(&mut self, origin: Origin, indices: Source, lanes: usize) {
        for lane in (0..lanes).rev() {
            self.word_address(origin, indices, lane);
        }
        self.code().v128_load32_splat(at(0));
        for lane in 1..lanes {
            self.code().v128_load32_lane(at(0), lane as u8);
        }
    }

    pub fn scatter(&mut self, indices: Source, values: Source, lanes: usize) {
        for lane in 0..lanes {
            self.word_address(Origin::Array, indices, lane);
            self.sources(&[values]).v128_store32_lane(at(0), lane as u8);
        }
    }
}
