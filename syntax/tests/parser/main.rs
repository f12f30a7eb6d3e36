//! The parser, through its public entries.

mod recovery;

use segue_syntax::ast::{self, ExprKind, Literal, PatternKind, TypeKind};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{MAX_SOURCE_BYTES, SourceMap, Span};
use segue_syntax::walk::Node;
use segue_syntax::{MAX_DEPTH, ParsedFile, parse_file, parse_interface, parse_phrase};

enum Expect<'a> {
    Parses,
    /// The same tree as this source, spans aside.
    Like(&'a str),
    /// One expression, this literal.
    Is(Literal),
    /// One error, whose text holds these words.
    Error(Code, &'a str),
    /// Errors at exactly these lines and columns.
    ErrorsAt(&'a [(u32, u32)]),
}
use Expect::{Error, ErrorsAt, Is, Like, Parses};

fn parse(source: &[u8]) -> (SourceMap, Result<ParsedFile<ast::Item>, Vec<Diagnostic>>) {
    let mut sources = SourceMap::new();
    let file = sources.add_bytes("test.sg", source).map_err(|error| vec![*error]);
    let parsed = file.map(|file| parse_file(&sources, file));
    (
        sources,
        parsed.and_then(|parsed| if parsed.errors.is_empty() { Ok(parsed) } else { Err(parsed.errors) }),
    )
}

/// The tokens, with brackets around each node and without the parentheses that only group.
fn shape(source: &[u8]) -> String {
    fn write(node: Node, tokens: &dyn Fn(u32, u32) -> String) -> String {
        let is_group = match node {
            Node::Expr(node) => matches!(*node.kind, ExprKind::Group(..)),
            Node::Pattern(node) => matches!(*node.kind, PatternKind::Group(..)),
            Node::Type(node) => matches!(*node.kind, TypeKind::Group(..)),
            _ => false,
        };
        let (mut text, mut place) = (String::new(), node.span().start);
        node.each_child(&mut |child| {
            text += &if is_group { String::new() } else { tokens(place, child.span().start) };
            text += &write(child, tokens);
            place = child.span().end;
        });
        if is_group { text } else { format!("‹{text}{}›", tokens(place, node.span().end)) }
    }
    let (sources, parsed) = parse(source);
    let parsed = parsed.unwrap();
    let tokens = |from, to| {
        let tokens = &parsed.tokens.code[parsed.tokens.index_at(from)..parsed.tokens.index_at(to)];
        tokens.iter().flat_map(|&(_, span)| [sources.snippet(span), " "]).collect()
    };
    parsed.items.iter().map(|item| write(item.into(), &tokens)).collect()
}

#[track_caller]
fn check(source: impl AsRef<[u8]>, expect: Expect) {
    let shown: String = String::from_utf8_lossy(source.as_ref()).chars().take(200).collect();
    let (sources, result) = parse(source.as_ref());
    let report: String =
        result.as_ref().err().into_iter().flatten().map(|e| e.render(&sources, false)).collect();
    match (expect, result) {
        (Parses, Ok(_)) => {}
        (Like(other), Ok(_)) => assert_eq!(shape(source.as_ref()), shape(other.as_bytes()), "{shown}"),
        (Is(literal), Ok(parsed)) => match &parsed.items[0].kind {
            ast::ItemKind::Expr(found) => {
                assert!(matches!(&*found.kind, ExprKind::Literal(found) if *found == literal), "{shown}")
            }
            other => panic!("{shown}: {other:?}"),
        },
        (Error(code, words), Err(errors)) => {
            assert!(
                errors.len() == 1 && errors[0].code == code && report.contains(words),
                "{shown}\n{report}"
            );
            assert!(errors[0].help.is_some() && report.len() < 2000, "{report}");
        }
        (ErrorsAt(places), Err(errors)) => {
            let positions = errors.iter().map(|error| sources.position(error.span().unwrap()));
            assert_eq!(positions.map(|at| (at.line, at.column)).collect::<Vec<_>>(), places, "{report}");
            assert!(
                places.iter().all(|(line, column)| report.contains(&format!("test.sg:{line}:{column}\n")))
            );
        }
        (_, Ok(_)) => panic!("accepted: {shown}"),
        (_, Err(_)) => panic!("refused: {shown}\n{report}"),
    }
}

/// Each line is `source  ==>  the same with its structure spelled out`.
#[track_caller]
fn check_alike(table: &str) {
    for line in table.trim().lines() {
        let (source, explicit) = line.split_once("==>").unwrap();
        check(source, Like(explicit));
    }
}

#[test]
fn precedence_is_that_of_ocaml() {
    check_alike(
        "a + b * c - d ==> (a + (b * c)) - d
         a ** b ** c lsl d mod e ==> (a ** (b ** (c lsl d))) mod e
         - a ** b ==> (- a) ** b
         - f x ==> - (f x)
         f -1 ==> f - 1
         a :: b :: c @ d ^ e ==> (a :: (b :: c)) @ (d ^ e)
         a = b < c != d |> e ==> (((a = b) < c) != d) |> e
         a || b && c || d ==> a || ((b && c) || d)
         f @@ g @@ x + 1 ==> f @@ (g @@ (x + 1))
         r := a, b || c ==> r := (a, (b || c))
         r:=!r+1 ==> r := ((! r) + 1)
         if a then b := 1 else c, d; e ==> (if a then (b := 1) else (c, d)); e
         if a then if b then c else d ==> if a then (if b then c else d)
         if a then let x = b in c; d ==> if a then (let x = b in (c; d))
         1 + match a with A -> b; c | B -> d + 2 ==> 1 + (match a with A -> (b; c) | B -> (d + 2))
         a, fun x -> b, c ==> a, (fun x -> (b, c))
         f !r.x a.(i).y Some b ==> f ((!r).x) ((a.(i)).y) (Some) b
         a.(i).(j) <- 1, 2; s.[0] <- c ==> ((a.(i)).(j) <- (1, 2)); (s.[0] <- c)
         if c then r.M.x <- 1 else r.y <- 2 ==> if c then (r.M.x <- 1) else (r.y <- 2)
         Some x.y :: l ==> (Some (x.y)) :: l
         assert false || x ==> (assert false) || x
         begin a; b; end; c ==> (a; b); c
         f ~a ~b:x.y ?c:!d `E g ==> f ~a ~b:(x.y) ?c:(!d) (`E) g
         `A x :: lazy y.z :: l ==> (`A x) :: ((lazy (y.z)) :: l)
         f a##b.c##d !e##g ==> f ((a ## (b.c)) ## d) ((!e) ## g)
         a.%(i).M.*{j; k} <- b.{1, 2} + 1 ==> (a.%(i)).M.*{j; k} <- ((b.{(1, 2)}) + 1)
         a = b + c [@x] ==> a = ((b + c) [@x])
         let* x = a and+ y in b; c ==> let* x = a and+ y in (b; c)
         1 (* a (* \"*)\" *) '\"' it's {|*)|} *) + 2 ==> 1 + 2
         match a with exception A | lazy b :: `C d -> 1 ==> match a with (exception A) | ((lazy b) :: (`C d)) -> 1
         type t = a:b * c -> ?d:e list -> f as 'g ==> type t = (a:(b * c) -> (?d:(e list) -> f)) as 'g
         function a, B c :: d | e as f -> 1 ==> function (((a, ((B c) :: d)) | e) as f) -> 1
         function A as x | B as x -> 1 ==> function (((A as x) | B) as x) -> 1
         function Some Some -1 | 'a'..'z' -> 1 ==> function (Some (Some (-1))) | ('a' .. 'z') -> 1
         type t = a * b list -> c -> (d, e) M.t ==> type t = ((a * (b list)) -> (c -> ((d, e) M.t)))",
    );
}

#[test]
fn staging_tokens_need_no_spaces() {
    check_alike(
        ".<.<1>.>. ==> .< .< 1 >. >.
         f.<.~x>..<!r>..<-1>..<1.>. ==> f .< .~ x >. .< ! r >. .< -1 >. .< 1. >.
         .<.~x*.~y+..~z>.~w>. ==> .< (((.~x) * (.~y)) +. (.~z)) > (.~w) >.
         .<f.~x 2.~y!.~r>. ==> .< f (.~x) 2 (.~y) (!(.~r)) >.
         fun x->.<x>.|>g ==> fun x -> (.< x >. |> g)
         let c=.<{'a 'b}.~{'a}x.(0)>. ==> let c = .<{'a 'b} .~{'a} (x.(0)) >.
         .<{x=1}>.::[.<'a'>.] ==> (.< ({ x = 1 }) >.) :: [ .< 'a' >. ]
         f {} x {'a 'b} {y} + 1 ==> ((((f {}) x) {'a 'b}) {y}) + 1
         !. .<1>. 2 ==> (!. .<1>.) 2
         .!f x + .!(y) ==> (.! (f x)) + (.! y)
         a >. b + c ==> a >. (b + c)
         f {?} .<{? 'a} x>. ==> (f {?}) (.<{? 'a} x >.)
         rec (f : t -> u) -> a; b ==> rec (f : (t -> u)) -> (a; b)
         type t{'a} = forall {'b 'c}. t code{'b} -> u ==> type t{'a} = forall {'b 'c}. (t code{'b} -> u)",
    );
}

#[test]
fn definitions_parse() {
    check(
        "#!/usr/bin/env segue
         type nonrec (+'a, _) t = | A | B of int * 'a | C of { mutable x : int; } and u = M.u = { y : int }
         type forall and 'a l = [] | (::) of 'a * 'a l
         exception E of string exception F = M.E
         external ( + ) : int -> int -> int = \"add\" \"more\"
         module type S = sig type t val f : t -> t exception E module N : sig end include T end
         module M = struct include List open A.B let x = 1;; f x end
         let rec f : 'a 'b. 'a -> 'b = g and g : type a. a -> forall = h and run, code = M.( + ), M.[1]
         let () = let module N = M in let exception E in for _ = 1 downto 0 do while a do () done done
         ;; let x = 1 in [||], [|x|], { (f x) with y = 1 };; try f () with E | F -> ();;",
        Parses,
    );
}

#[test]
fn literals_have_their_values() {
    let string = |bytes: &[u8]| Is(Literal::String(bytes.into()));
    check("-9223372036854775808", Is(Literal::Int(i64::MIN)));
    check("0xFFFF_FFFF_FFFF_FFFF", Is(Literal::Int(-1)));
    check("-2147483648l", Is(Literal::Int32(i32::MIN)));
    check("- (1L)", Is(Literal::Int64(-1)));
    check("7n", Is(Literal::NativeInt(7)));
    check("0o17", Is(Literal::Int(15)));
    check("-0b101", Is(Literal::Int(-5)));
    for (source, value) in [("1_0.", 10.0), ("-.1e-3", -0.001), ("2.5E+2", 250.0), ("0x1.8p1", 3.0)] {
        check(source, Is(Literal::Float(value)));
    }
    check("0x1p-1074", Is(Literal::Float(5e-324)));
    check("0x1.fffffffffffffp1023", Is(Literal::Float(f64::MAX)));
    check("0x1.00000000000008p0", Is(Literal::Float(1.0)));
    for (source, value) in
        [(r"'\''", b'\''), (r"'\255'", 255), (r"'\x41'", 65), (r"'\o101'", 65), ("'\"'", b'"')]
    {
        check(source, Is(Literal::Char(value)));
    }
    check("\"a\\n\\065\\u{e9}é\\\n   b\\.\"", string("a\nAééb\\.".as_bytes()));
    check(r#"{x|a|}\n"|x}"#, string(br#"a|}\n""#));
    check("9223372036854775808", Error(Code::InvalidLiteral, "64 bits"));
    check("12ab", Error(Code::InvalidLiteral, "malformed"));
    check("'é'", Error(Code::InvalidLiteral, "one byte"));
    check("'ab'", Error(Code::InvalidLiteral, "double quotes"));
    check(r#""\256""#, Error(Code::InvalidEscape, "1:2"));
    check(r"'\q'", Error(Code::InvalidEscape, "1:2"));
}

#[test]
fn the_module_and_type_language_parses() {
    check(include_str!("implementation.ml"), Parses);
    let mut sources = SourceMap::new();
    let file = sources.add("interface.mli", include_str!("interface.mli"));
    assert_eq!(parse_interface(&sources, file).errors, []);
}

#[test]
fn missing_features_are_named() {
    for (source, name) in [
        ("let o = object end", "objects"),
        ("let x = o#m", "objects"),
        ("let x = new c", "objects"),
        ("class c = object method m = 1 end", "classes"),
        ("type t = < m : int >", "objects"),
        ("let f (x : #c) = x", "objects"),
        ("let%lwt x = 1", "ppx"),
    ] {
        check(source, Error(Code::UnsupportedFeature, name));
    }
}

#[test]
fn a_file_says_whether_it_writes_a_static_transition() {
    for (source, writes) in [
        ("f {}", true),
        ("type t = int code{'a}", true),
        (".<{?} { x = 'a' } >. (* {} *)", false),
        ("[%metaocaml.bracket 1]", false),
    ] {
        assert_eq!(parse(source.as_bytes()).1.unwrap().writes_static_transition, writes, "{source}");
    }
}

#[test]
fn attributes_and_doc_comments_belong_to_their_definitions() {
    let source = "(** One. *)\nlet[@inline] a = 1 [@@b c]\n\n(** Stray. *)\n\nlet b = 2\nlet c = 3 (** Three. *)\n\
                  let d = 4\n(** Four. *)\n\n[@@@e]";
    let parsed = parse(source.as_bytes()).1.unwrap();
    let comments: Vec<_> =
        parsed.items.iter().map(|item| parsed.tokens.doc_comment(source, item.span)).collect();
    assert_eq!(comments, [Some("One."), None, Some("Three."), Some("Four."), None]);
    let ast::ItemKind::Let { bindings, .. } = &parsed.items[0].kind else { panic!("not a `let`") };
    let names: Vec<_> = bindings[0].attributes.iter().map(|attribute| &*attribute.name.text).collect();
    assert_eq!(names, ["inline", "b"]);
}

#[test]
fn errors_say_what_to_do() {
    check("let x = (1 + 2\nlet y = 3", Error(Code::UnclosedDelimiter, "add `)`"));
    check("let x = .< 1", Error(Code::UnclosedDelimiter, "add `>.`"));
    check("let () = f ();\nlet y = 3", Error(Code::Syntax, "remove the `;`"));
    check("let () = f ()\n  let y = 3 in y", Error(Code::Syntax, "end that with `;`"));
    check("let () = if a then b; c else d", Error(Code::Syntax, "begin … end"));
    check("let x = Some f 1", Error(Code::Syntax, "Some (f x)"));
    check("let to = 1", Error(Code::Syntax, "reserved"));
    check("let () = x <- 1", Error(Code::Syntax, ":="));
    check("let f = function exception E -> 1", Error(Code::Syntax, "whole case"));
    check("let f = (*) 2", Error(Code::Unterminated, "( * )"));
    check("let s = \"abc", Error(Code::Unterminated, "1:9"));
    check("let a = )\nlet b = 1\ntype t = 3\nlet c = 1 + ;;\nc", ErrorsAt(&[(1, 9), (3, 10), (4, 13)]));
    check("module M = struct\n  let a = )\n  let b = 1\nend\nlet c = ]", ErrorsAt(&[(2, 11), (5, 9)]));
}

#[test]
fn files_are_read_as_people_save_them() {
    let clean = "let s = \"é\n😀\" (* ü *)\nlet t = {|\n|}";
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{clean}").encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    check(utf16(u16::to_le_bytes), Like(clean));
    check(utf16(u16::to_be_bytes), Like(clean));
    check(format!("\u{FEFF}#!/bin/segue\r\n{}", clean.replace('\n', "\r\n")), Like(clean));
    check(clean.replace('\n', "\r"), Like(clean));
    check("let\u{A0}x = 1", Like("let x = 1"));
    check("\u{FEFF}let a = )\r\nlet\tb = \"😀é\" )", ErrorsAt(&[(1, 9), (2, 14)]));
    check(b"let a = 1\r\n(* caf\xE9 *)", ErrorsAt(&[(2, 7)]));
    check(b"(* caf\xE9 *)", Error(Code::Encoding, "code page"));
    check(b"l\0e\0t\0", Error(Code::Encoding, "UTF-16 without"));
    check("let s = “a b”", Error(Code::UnexpectedCharacter, "curly quote"));
    check("let café = 1", Error(Code::UnexpectedCharacter, "ASCII"));
    check(
        format!("let s = \"{}\" ) {}", "é".repeat(5000), "x ".repeat(5000)),
        Error(Code::Syntax, "1:5012\n"),
    );
}

#[test]
fn limits_lie_above_real_use() {
    let nest = |open: &str, close: &str, depth| format!("{}x{}", open.repeat(depth), close.repeat(depth));
    let shapes = [
        ("(", ")"),
        ("1+(", ")"),
        ("", "+1"),
        ("a;", ""),
        ("1::", ""),
        ("let x=1 in ", ""),
        ("let x=(", ")in x"),
        ("f(", ")"),
        ("", " x"),
        ("", ".f"),
        ("[", "]"),
        ("{a=", "}"),
        ("! ", ""),
        (".<.~", ">."),
        ("fun x->", ""),
        ("if a then b else ", ""),
    ];
    for (open, close) in shapes {
        check(nest(open, close, 100_000), Parses);
        check(nest(open, close, MAX_DEPTH as usize + 1), Error(Code::NestingTooDeep, "levels"));
    }
    check(format!("[{}]", "1;".repeat(50_000)), Parses);
    check(nest("(", ")", 1_000_000), Error(Code::NestingTooDeep, "levels"));
    // Chains that are short one by one, but deep together.
    check(nest("(", &format!("{})", "+1".repeat(1000)), 300), Error(Code::NestingTooDeep, "levels"));
    check(nest(&format!("({}", "a;".repeat(1000)), ")", 300), Error(Code::NestingTooDeep, "levels"));
    check(format!("let {} = 1", nest("(", ")", 300_000)), Error(Code::NestingTooDeep, "levels"));
    check(format!("type t = {}", nest("", " list", 300_000)), Error(Code::NestingTooDeep, "levels"));
    check(
        format!("type t = {}.t", nest("F(", ")", 300).replace('x', "X")),
        Error(Code::NestingTooDeep, "levels"),
    );
    check(nest("module M = struct ", " end", 100_000), Parses);
    check(format!("1 {}", nest("[@a 1 ", "]", 100_000)), Parses);
    check(" ".repeat(MAX_SOURCE_BYTES + 1), Error(Code::SourceTooLarge, "16 MiB"));
}

#[test]
fn a_phrase_is_complete_incomplete_or_wrong() {
    let phrase = |text: &str| {
        let mut sources = SourceMap::new();
        let file = sources.add("prompt", text);
        parse_phrase(&sources, file)
    };
    for text in ["", "1 + 2", "let x = 1;;"] {
        assert!(phrase(text).errors.is_empty(), "{text}");
    }
    for text in
        ["let x =", "let x = 1 in", "(1", "\"a", "f (* a", ".< 1", "module M = struct", "match x with"]
    {
        assert!(phrase(text).incomplete, "{text}");
    }
    for text in ["1 )", "let x = ;;", "1 ) \"a"] {
        assert!(!phrase(text).errors.is_empty() && !phrase(text).incomplete, "{text}");
    }
}

#[test]
fn a_diagnostic_renders_as_text_and_as_json() {
    let mut sources = SourceMap::new();
    let file = sources.add("a.sg", "one\né two");
    let warning =
        Diagnostic::warning(Code::Syntax, "message").primary(Span::new(file, 7..10), "label").help("do");
    let text =
        "warning[E0001]: message\n  ┌─ a.sg:2:3\n  │\n2 │ é two\n  │   ^^^ label\n  │\n  = help: do\n\n";
    assert_eq!(warning.render(&sources, false), text);
    assert!(warning.render(&sources, true).contains('\x1b'));
    let json: serde_json::Value = serde_json::from_str(&warning.to_json(&sources)).unwrap();
    assert_eq!((&json["code"], &json["labels"][0]["end_column"]), (&"E0001".into(), &6.into()));
}
