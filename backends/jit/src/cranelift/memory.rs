//! Loads and stores.

use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value, types};
use syntone_plan::code::{Address, Base, Destination, Int, Origin, Source};

use super::function::Translator;

impl Translator<'_> {
    /// All of an address but its offset.
    fn sum(&mut self, address: Address) -> Value {
        let address = Address { offset: 0, ..address };
        if let Some(&known) = self.sums.get(&address) {
            return known;
        }
        let mut sum = self.bases[address.base as usize];
        for term in address.pointer.map(Int::Word).into_iter().chain(address.counter.map(Int::Counter)) {
            let term = self.int(term);
            sum = self.builder.ins().iadd(sum, term);
        }
        *self.sums.entry(address).or_insert(sum)
    }

    pub fn load(&mut self, address: Address, ty: ir::Type, flags: MemFlagsData) -> Value {
        let sum = self.sum(address);
        self.builder.ins().load(ty, flags, sum, address.offset)
    }

    pub fn store(&mut self, destination: Destination, source: Source) {
        let vector = self.source(source, types::F32X4);
        let (address, value) = match destination {
            Destination::Pinned(number) => return self.builder.def_var(self.pinned[number], vector),
            Destination::Lane(address, lane) => (address, self.builder.ins().extractlane(vector, lane as u8)),
            Destination::Memory(address) | Destination::Variable(address) | Destination::Quad(address, _) => {
                (address, vector)
            }
        };
        let sum = self.sum(address);
        self.builder.ins().store(MemFlagsData::new().with_notrap(), value, sum, address.offset);
    }

    fn word_address(&mut self, base: Value, indices: Value, lane: usize) -> Value {
        let index = self.builder.ins().extractlane(indices, lane as u8);
        let index = self.builder.ins().uextend(types::I64, index);
        let bytes = self.builder.ins().ishl_imm_s(index, 2);
        self.builder.ins().iadd(base, bytes)
    }

    pub fn gather(&mut self, origin: Origin, indices: Source, lanes: usize) -> Value {
        let indices = self.source(indices, types::I32X4);
        let base = match origin {
            Origin::Array => self.bases[Base::Array as usize],
            Origin::Table(table) => {
                let address = self.program.tables[table].words.as_ptr().expose_provenance();
                self.builder.ins().iconst(types::I64, address as i64)
            }
        };
        self.by_lane(types::F32X4, lanes, |this, lane| {
            let address = this.word_address(base, indices, lane);
            this.builder.ins().load(types::F32, MemFlagsData::trusted(), address, 0)
        })
    }

    pub fn scatter(&mut self, indices: Source, values: Source, lanes: usize) {
        let indices = self.source(indices, types::I32X4);
        let values = self.source(values, types::F32X4);
        for lane in 0..lanes {
            let address = self.word_address(self.bases[Base::Array as usize], indices, lane);
            let value = self.builder.ins().extractlane(values, lane as u8);
            self.builder.ins().store(MemFlagsData::trusted(), value, address, 0);
        }
    }
}
