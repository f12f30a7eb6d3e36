//! Large programs check, and absurd ones are refused.

use crate::check;
use segue_frontend::diagnostic::Code;

fn repeated(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn long_programs_check() {
    const N: usize = 50_000;
    for source in [
        format!("let x = [{}]", "1;".repeat(N)),
        format!("let x = {}1{}", "succ (".repeat(N), ")".repeat(N)),
        format!("let x = {}1", "1 + ".repeat(N)),
        format!("let x = .< {}1 >.", "let y = .~(.<1>.) in ".repeat(N)),
        format!("let x = {}", "print_int 1;".repeat(N)),
        format!("let x = function {} | _ -> 0", repeated(N, |n| format!("| {n} -> 1"))),
    ] {
        let checked = check(&source);
        assert_eq!((checked.signature.len(), checked.codes), (1, vec![]), "{}", &source[..40]);
    }
}

#[test]
fn a_million_parentheses_are_refused() {
    let checked = check(format!("let x = {}1{}", "(".repeat(1_000_000), ")".repeat(1_000_000)));
    assert_eq!(checked.codes, [Code::NestingTooDeep]);
    assert!(checked.rendered.len() < 2_000);
}

#[test]
fn doubling_types_are_refused() {
    let chain = |first: &str, next: &str| {
        let step = |n: usize| next.replace("NEXT", &(n + 1).to_string()).replace('#', &n.to_string());
        format!("{first}\n{}", repeated(100, step))
    };
    let parameters = repeated(101, |n| format!("x{n} "));
    for source in [
        chain("let x0 = 1", "let xNEXT = (x#, x#)\n"),
        chain("let f0 x = (x, x)", "let fNEXT x = f# (f# x)\n"),
        chain("type t0 = int", "type tNEXT = t# * t#\n"),
        chain("let c0 {'a} = .<{'a} 1 >.", "let cNEXT {'a} = c# {'a 'a}\n"),
        chain("let id x = x let y =", "id "),
        // This one grows after its variables are bound.
        chain(&format!("let () = ignore (fun {parameters} ->"), "ignore (x# = (xNEXT, xNEXT));") + ")",
    ] {
        assert_eq!(check(&source).codes, [Code::TypeTooLarge], "{}", &source[..40]);
    }
}

#[test]
fn quadratic_programs_are_refused() {
    for source in [
        format!("let [{}] = [[]]", repeated(10_000, |n| format!("x{n};"))),
        format!("let wide = ({}[])\n{}", "[], ".repeat(4_000), "let _ = wide\n".repeat(10_000)),
    ] {
        assert_eq!(check(&source).codes.last(), Some(&Code::TooMuchWork), "{}", &source[..40]);
    }
}

#[test]
fn reports_are_bounded() {
    assert_eq!(check("let x = missing\n".repeat(1_000)).codes.len(), 50);
    assert_eq!(check("let f [x] = x\n".repeat(1_000)).codes.len(), 100);
}
