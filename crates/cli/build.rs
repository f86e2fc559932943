//! Has the tests of other implementations' files reported as skipped where those are absent.

const INTEROP: &str = "../../../shared/interop";

fn main() {
    println!("cargo::rustc-check-cfg=cfg(has_interop)");
    println!("cargo::rerun-if-changed=build.rs");
    // Watching a path that isn't there would rebuild the crate every time.
    if std::path::Path::new(INTEROP).is_dir() {
        println!("cargo::rerun-if-changed={INTEROP}");
        println!("cargo::rustc-cfg=has_interop");
    }
}
