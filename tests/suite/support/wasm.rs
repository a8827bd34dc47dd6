//! Runs the WebAssembly back end's code in `wasmi`, which validates it and traps on an address outside its memory.

use std::sync::Mutex;

use bytemuck::{cast_slice, cast_slice_mut};
use syntone_compiler::backend::{Backend, FloatMode, Run, Runnable};
use syntone_compiler::ir::Verified;
use syntone_wasm::{Arguments, Instance, Wasm};
use wasmi::{Engine, Linker, Memory, MemoryType, Module, Store, TypedFunc};

const PAGE: usize = 1 << 16;

pub struct InWasmi {
    /// As in a browser. Otherwise it computes in the engine's mode, and the bits are the interpreter's without exception.
    pub has_subnormals: bool,
}

struct Sandbox {
    store: Mutex<Store<()>>,
    memory: Memory,
    run: TypedFunc<(u32, u32), ()>,
    /// The arguments come first, then the list of tables and the tables. From here on are the parts of a run.
    first_free: usize,
    has_subnormals: bool,
}

fn reserve(memory: Memory, store: &mut Store<()>, bytes: usize) -> &mut [u8] {
    let missing = bytes.div_ceil(PAGE).saturating_sub(memory.size(&*store) as usize);
    memory.grow(&mut *store, missing as u64).unwrap();
    memory.data_mut(store)
}

impl Backend for InWasmi {
    type Code = Box<dyn Runnable>;

    fn generate(&self, program: Verified) -> Result<Self::Code, String> {
        let tables = &program.program().tables;
        let list = size_of::<Arguments>() / 4;
        let mut words = vec![0; list + tables.len()];
        for (index, table) in tables.iter().enumerate() {
            words[list + index] = 4 * words.len() as u32;
            words.extend(&table.words);
        }
        let code = Wasm.generate(program)?;
        let engine = Engine::default();
        let module = Module::new(&engine, &code.bytes).unwrap();
        let mut store = Store::new(&engine, ());
        let memory = Memory::new(&mut store, MemoryType::new(0, None)).unwrap();
        let first_free = 4 * words.len();
        reserve(memory, &mut store, first_free)[..first_free].copy_from_slice(cast_slice(&words));
        let mut linker = Linker::new(&engine);
        let instance = linker.define("engine", "memory", memory).unwrap().instantiate_and_start(&mut store, &module);
        let run = instance.unwrap().get_typed_func(&store, "run").unwrap();
        let sandbox = Sandbox { store: store.into(), memory, run, first_free, has_subnormals: self.has_subnormals };
        Ok(code.link(sandbox))
    }
}

impl Instance for Sandbox {
    fn call(&self, function: u32, run: Run) {
        let store = &mut *self.store.lock().unwrap();
        let Run { buffers, array, cells, rows, scratch, frames, changes, .. } = run;
        let mut parts: [&mut [u8]; 5] = [
            cast_slice_mut(buffers),
            cast_slice_mut(array),
            cast_slice_mut(cells),
            cast_slice_mut(rows),
            cast_slice_mut(scratch),
        ];
        let mut end = self.first_free;
        let places = parts.each_ref().map(|part| {
            end += part.len();
            end - part.len()..end
        });
        let bytes = reserve(self.memory, store, end);
        for (part, place) in parts.iter().zip(&places) {
            bytes[place.clone()].copy_from_slice(part);
        }
        let [buffers, array, cells, rows, scratch] = places.each_ref().map(|place| place.start as u32);
        let [tables, start, end] = [size_of::<Arguments>(), 4 * frames.start, 4 * frames.end].map(|own| own as u32);
        let arguments = [buffers, array, cells, rows, scratch, tables, start, end, changes.changed, changes.moving];
        bytes[..size_of::<Arguments>()].copy_from_slice(cast_slice(&arguments));
        let _mode = self.has_subnormals.then(FloatMode::standard);
        self.run.call(&mut *store, (function, 0)).unwrap();
        for (part, place) in parts.iter_mut().zip(places) {
            part.copy_from_slice(&self.memory.data(&*store)[place]);
        }
    }
}
