//! Programs of several files.

use crate::Files;
use segue_frontend::diagnostic::Code;

#[test]
fn a_module_is_the_file_beside_the_one_that_names_it() {
    let files =
        Files::of(&[("shape.sg", "type t = Dot let origin = Point.zero"), ("Point.sg", "let zero = 0.")]);
    let checked = files.check("open Shape let both = (Dot, origin)");
    assert_eq!(checked.signature, ["val both : Shape.t * float"]);
}

#[test]
fn two_routes_to_a_file_reach_one_module() {
    let files = Files::of(&[("a.sg", "let x = C.X"), ("b.sg", "let y = C.X"), ("c.sg", "type t = X")]);
    assert_eq!(files.check("let same = A.x = B.y").signature, ["val same : bool"]);
}

#[test]
fn a_cycle_lists_its_files() {
    let checked = Files::of(&[("a.sg", "let x = B.y"), ("b.sg", "let y = A.x")]).check("let z = A.x");
    assert_eq!(checked.codes, [Code::ModuleCycle]);
    assert!(checked.rendered.contains("a.sg -> b.sg -> a.sg"), "{}", checked.rendered);
}

#[test]
fn an_error_in_a_module_is_reported_there_and_once() {
    for broken in ["let x = 1 + true", "let x = ("] {
        let checked = Files::of(&[("a.sg", broken)]).check("let y = A.x let z = A.x");
        assert_eq!(checked.codes.len(), 1, "{}", checked.rendered);
        assert!(checked.rendered.contains("a.sg:1:"), "{}", checked.rendered);
    }
}

#[test]
fn a_file_replaces_a_library_module_in_the_names_that_it_defines() {
    let files = Files::of(&[("stack.sg", "let push x items = x :: items")]);
    assert_eq!(files.check("let items = Stack.push 1 []").signature, ["val items : int list"]);
    assert_eq!(files.check("open Stack let items = push 1 []").signature, ["val items : int list"]);
    assert_eq!(files.check("let items : int Stdlib.Stack.t = Stack.create ()").codes, []);
}

#[test]
fn a_program_that_is_named_like_a_library_module_is_not_loaded() {
    let files = Files::of(&[
        ("array.sg", "let () = 1 + true"),
        ("string.sg", "let s = \"never closed"),
        ("printf.sg", "let () = Printf.printf \"%d\" true"),
    ]);
    let checked = files.check("open Printf let text = sprintf \"%d%c\" [| 1 |].(0) \"a\".[0]");
    assert_eq!(checked.signature, ["val text : string"], "{}", checked.rendered);
}
