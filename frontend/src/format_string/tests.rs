//! What a format means is tested against OCaml's output, in `tests/ocaml`.

use super::Parameter::{
    Action, Bool, Char, Float, Format, IgnoredReader, Int, Printer, Reader, Substitution,
};
use super::{
    Directive, Error, Layout, MAX_ARGUMENTS, MAX_NESTING, Parameter, parameters, parse, type_digest,
};

fn takes(literal: &str) -> Vec<Parameter> {
    parameters(&parse(literal.as_bytes()).unwrap())
}

#[test]
fn parameters_come_in_the_order_of_the_arguments() {
    assert_eq!(takes("%*.*f%c %B%!%%%,"), [Int, Int, Float, Char, Bool]);
    assert_eq!(takes("@[<hov %d>%a@]%t"), [Int, Printer, Action]);
    assert_eq!(takes("%_d%r%_r%0c%n%ld"), [Reader, IgnoredReader, Char, Int, Int]);
    assert_eq!(takes("%(%d%{%f%}%)"), [Substitution(vec![Int, Format(vec![Float])])]);
    assert_eq!(takes("%*.*s%*C"), [Int, Parameter::String, Char]);
}

#[test]
fn malformed_formats_are_refused() {
    let incompatible = |text: &str, option| Error::Incompatible { conversion: text.into(), option };
    for (literal, error) in [
        ("%", Error::Unfinished),
        ("%-5.", Error::Unfinished),
        ("%[a-z", Error::Unfinished),
        ("%[a%b]", Error::LonePercentInSet),
        ("a%5y", Error::UnknownConversion("%5y".into())),
        ("%(%d", Error::Unbalanced(')')),
        ("%(%d%}", Error::Unbalanced('}')),
        ("%_a", incompatible("%_a", '_')),
        ("%_*d", incompatible("%_*d", '*')),
        ("%*c", incompatible("%*c", '*')),
        ("%99999999999999999999d", Error::NumberTooLarge),
    ] {
        assert_eq!(parse(literal.as_bytes()), Err(error), "{literal}");
    }
}

#[test]
fn the_limits_are_exact() {
    let nested = |depth: usize| "%(".repeat(depth) + &"%)".repeat(depth);
    assert!(parse("%d ".repeat(MAX_ARGUMENTS).as_bytes()).is_ok());
    assert_eq!(parse("%d".repeat(MAX_ARGUMENTS + 1).as_bytes()), Err(Error::TooManyArguments));
    assert!(parse(nested(MAX_NESTING).as_bytes()).is_ok());
    assert_eq!(parse(nested(MAX_NESTING + 1).as_bytes()), Err(Error::TooDeep));
}

#[test]
fn a_malformed_size_is_plain_text() {
    let hint = |spaces, offset, text: &str| Directive::Layout {
        layout: Layout::Break { spaces, offset },
        text: text.into(),
    };
    assert_eq!(parse(b"@;< 2 -1 >").unwrap(), [hint(2, -1, "@;< 2 -1 >")]);
    assert_eq!(parse(b"@;<x>").unwrap(), [hint(1, 0, "@;"), Directive::Text("<x>".into())]);
}

#[test]
fn a_digest_keeps_only_the_types() {
    assert_eq!(type_digest(&parse(b"a %5x %.*e %Ld %_s %(%S%)").unwrap()), "%i%i%f%Li%(%s%)");
}
