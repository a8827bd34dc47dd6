//! Lets the linker find `memory.x`.

fn main() {
    // The path is relative to the project, so that all projects can share one build of this script.
    println!("cargo::rustc-link-search=generated");
    println!("cargo::rerun-if-changed=memory.x");
}
