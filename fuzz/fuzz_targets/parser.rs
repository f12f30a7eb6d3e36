//! Any text gives a tree whose nodes nest in order, and errors that have a place and can be shown.

#![no_main]

use segue_syntax::source::SourceMap;
use segue_syntax::walk::Node;
use segue_syntax::{parse_file, parse_interface};

fn nests(node: Node) -> bool {
    node.each_child(&mut |child| assert!(node.span().contains(child.span())));
    true
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sources = SourceMap::new();
    let Ok(file) = sources.add_bytes("fuzz.sg", bytes) else { return };
    let (program, interface) = (parse_file(&sources, file), parse_interface(&sources, file));
    program.items.iter().for_each(|item| Node::from(item).walk(&mut nests));
    interface.items.iter().for_each(|item| Node::from(item).walk(&mut nests));
    for error in program.errors.iter().chain(&interface.errors) {
        assert!(error.render(&sources, false).contains("fuzz.sg"));
    }
});
