//! Generates the page's TypeScript types from the Rust ones, and checks that the copy in the repository is current.
//!
//! After a change to `web/src/protocol.rs` or `web/src/exports.rs`, run this with `BLESS=1`.

use std::collections::BTreeMap;

use ts_rs::{Config, TS, TypeVisitor};

use crate::page_protocol::{Answer, Request};
use crate::support::{assert_file_is, project};

#[derive(Default)]
struct Declarations(BTreeMap<String, String>);

impl TypeVisitor for Declarations {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        let config = Config::default();
        if T::output_path().is_some() && !self.0.contains_key(&T::ident(&config)) {
            let text = format!("{}export {}\n", T::docs().unwrap_or_default(), T::decl(&config));
            self.0.insert(T::ident(&config), text);
            T::visit_dependencies(self);
        }
    }
}

/// In WebAssembly, each argument and each result is a number.
fn exported_function(line: &str) -> Option<String> {
    let (name, rest) = line.split_once("extern \"C\" fn ")?.1.split_once('(')?;
    let (parameters, result) = rest.split_once(')')?;
    let names = parameters.split(", ").filter_map(|parameter| Some(parameter.split_once(':')?.0));
    let parameters: Vec<String> = names.map(|name| format!("{name}: number")).collect();
    let result = if result.contains("->") { "number" } else { "void" };
    Some(format!("  {name}: ({}) => {result};\n", parameters.join(", ")))
}

#[test]
fn the_pages_types_are_those_of_the_module() {
    let mut declarations = Declarations::default();
    declarations.visit::<Request>();
    declarations.visit::<Answer>();
    let types = Vec::from_iter(declarations.0.into_values()).join("\n");
    let exports = std::fs::read_to_string(project("web/src/exports.rs")).unwrap();
    let functions: String = exports.lines().filter_map(exported_function).collect();
    let header = "// Generated from `src/protocol.rs` and `src/exports.rs` by the test `page_types`. Do not edit it.";
    let text = format!("{header}\n\n{types}\nexport interface Functions {{\n{functions}}}\n");
    assert_file_is(&project("web/page/generated.ts"), &text.replace(" \n", "\n"));
}
