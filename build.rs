//! Sets `cfg(native)` where the `native` feature is on and the target can run compiled rules.

use std::env::var;

fn main() {
    let is = |key: &str, values: &[&str]| var(key).is_ok_and(|value| values.contains(&&*value));
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(native)");
    if var("CARGO_FEATURE_NATIVE").is_ok()
        && var("CARGO_CFG_UNIX").is_ok()
        && is("CARGO_CFG_TARGET_ARCH", &["x86_64", "aarch64"])
    {
        println!("cargo::rustc-cfg=native");
    }
}
