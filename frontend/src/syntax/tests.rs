use super::ast::{ExprKind, Literal};
use super::*;
use crate::diagnostic::Code;
use crate::source::{MAX_SOURCE_BYTES, Span};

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
use Expect::*;

fn parse(source: &[u8]) -> (SourceMap, Result<Vec<ast::Item>, Vec<Diagnostic>>) {
    let mut sources = SourceMap::new();
    let file = sources.add_bytes("test.sg", source).map_err(|error| vec![*error]);
    let result = file.and_then(|file| parse_file(&sources, file));
    (sources, result)
}

fn without_spans(items: &[ast::Item]) -> String {
    let text = format!("{items:?}");
    text.split("Span {").map(|part| part.split_once('}').map_or(part, |(_, rest)| rest)).collect()
}

#[track_caller]
fn check(source: impl AsRef<[u8]>, expect: Expect) {
    let shown: String = String::from_utf8_lossy(source.as_ref()).chars().take(200).collect();
    let (sources, result) = parse(source.as_ref());
    let report: String =
        result.as_ref().err().into_iter().flatten().map(|e| e.render(&sources, false)).collect();
    match (expect, result) {
        (Parses, Ok(_)) => {}
        (Like(other), Ok(items)) => {
            assert_eq!(without_spans(&items), without_spans(&parse(other.as_bytes()).1.unwrap()), "{shown}")
        }
        (Is(literal), Ok(items)) => match &items[0].kind {
            ast::ItemKind::Expr(found) => assert_eq!(*found.kind, ExprKind::Literal(literal), "{shown}"),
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
         - f x ==> ( ~- ) (f x)
         f -1 ==> f - 1
         a :: b :: c @ d ^ e ==> (a :: (b :: c)) @ (d ^ e)
         a = b < c != d |> e ==> (((a = b) < c) != d) |> e
         a || b && c || d ==> a || ((b && c) || d)
         f @@ g @@ x + 1 ==> f @@ (g @@ (x + 1))
         r := a, b || c ==> r := (a, (b || c))
         r:=!r+1 ==> ( := ) r (( + ) (( ! ) r) 1)
         if a then b := 1 else c, d; e ==> (if a then (b := 1) else (c, d)); e
         if a then if b then c else d ==> if a then (if b then c else d)
         if a then let x = b in c; d ==> if a then (let x = b in (c; d))
         1 + match a with A -> b; c | B -> d + 2 ==> 1 + (match a with A -> (b; c) | B -> (d + 2))
         a, fun x -> b, c ==> a, (fun x -> (b, c))
         f !r.x a.(i).y Some b ==> f ((!r).x) ((Array.get a i).y) (Some) b
         a.(i).(j) <- 1, 2; s.[0] <- c ==> Array.set (Array.get a i) j (1, 2); Bytes.set s 0 c
         if c then r.M.x <- 1 else r.y <- 2 ==> if c then (r.M.x <- 1) else (r.y <- 2)
         Some x.y :: l ==> ( :: ) (Some (x.y), l)
         assert false || x ==> (assert false) || x
         begin a; b; end; [a; b;]; begin end ==> (a; b); [a; b]; ()
         function a, B c :: d | e as f -> 1 ==> function (((a, ((B c) :: d)) | e) as f) -> 1
         function A as x | B as x -> 1 ==> function (((A as x) | B) as x) -> 1
         function Some Some -1 | 'z'..'a' -> 1 ==> function (Some (Some (-1))) | ('a' .. 'z') -> 1
         type t = a * b list -> c -> (d, e) M.t ==> type t = ((a * (b list)) -> (c -> ((d, e) M.t)))",
    );
}

#[test]
fn sugar_is_removed() {
    check_alike(
        "let f x {'a 'b} (type t) () : t = e ==> let f = fun x -> fun {'a} {'b} -> fun (type t) -> fun () -> (e : t)
         let ( +! ) a b = a ==> let ( +! ) = fun a b -> a
         { x; M.y; z : t = 1 } ==> { x = x; M.y = y; z = (1 : t) }
         fun { x; y = _; _ } -> M.(x) ==> fun { x = x; y = _ } -> let open! M in x
         let* x = a and+ y in e ==> ( let* ) (( and+ ) a y) (fun (x, y) -> e)
         match a with A | exception E _ -> 1 ==> match a with exception (E _) -> 1 | A -> 1
         let[@inline] f x = x [@@a [1] \"]\"] [@@@b] ==> let f x = x
         1 (* a (* \"*)\" *) '\"' it's {|*)|} *) + 2 ==> 1 + 2
         module M : S with type t = u = N ==> module M = (N : S with type t = u)",
    );
}

#[test]
fn staging_tokens_need_no_spaces() {
    check_alike(
        ".<.<1>.>. ==> .< .< 1 >. >.
         f.<.~x>..<!r>..<-1>..<1.>. ==> f .< .~ x >. .< ! r >. .< -1 >. .< 1.0 >.
         .<.~x*.~y+..~z>.~w>. ==> .< (((.~x) * (.~y)) +. (.~z)) > (.~w) >.
         .<f.~x 2.~y!.~r>. ==> .< f (.~x) 2 (.~y) (!(.~r)) >.
         fun x->.<x>.|>g ==> fun x -> (.< x >. |> g)
         let c=.<{'a 'b}.~{'a}x.(0)>. ==> let c = .<{'a 'b} .~{'a} (x.(0)) >.
         .<{x=1}>.::[.<'a'>.] ==> (.< ({ x = 1 }) >.) :: [ .< 'a' >. ]
         f {} x {'a 'b} {y} + 1 ==> ((((f {}) x) {'a 'b}) {y = y}) + 1
         !. .<1>. 2 ==> (( !. ) .<1>.) 2
         a >. b ==> ( >. ) a b
         rec (f : t -> u) -> a; b ==> rec (f : (t -> u)) -> (a; b)
         type t{'a} = forall {'b 'c}. t code{'b} -> u ==> type t{'a} = forall {'b}. (forall {'c}. (t code{'b} -> u))",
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
fn missing_features_are_named() {
    for (source, name) in [
        ("module M = Map.Make (String)", "functors"),
        ("module F (X : S) = struct end", "functors"),
        ("let o = object end", "objects"),
        ("let x = o#m", "objects"),
        ("type _ t = A : int t", "GADTs"),
        ("let f ~x = x", "labelled"),
        ("let y = f ?x:None", "labelled"),
        ("let f : x:int -> int = g", "labelled"),
        ("let x = `A", "polymorphic variants"),
        ("type t = [ `A ]", "polymorphic variants"),
        ("let x = f (lazy 1)", "`lazy`"),
        ("let m = (module M : S)", "first-class modules"),
        ("type t += A", "extensible"),
        ("#use \"a.ml\"", "directives"),
    ] {
        check(source, Error(Code::UnsupportedFeature, name));
    }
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
    let run = move || {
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
        check(nest("match a with A | exception E -> ", "", 60), Error(Code::NestingTooDeep, "too large"));
        check(" ".repeat(MAX_SOURCE_BYTES + 1), Error(Code::SourceTooLarge, "16 MiB"));
    };
    std::thread::Builder::new().stack_size(512 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_phrase_is_complete_incomplete_or_wrong() {
    let phrase = |text: &str| {
        let mut sources = SourceMap::new();
        let file = sources.add("prompt", text);
        parse_phrase(&sources, file)
    };
    for text in ["", "1 + 2", "let x = 1;;"] {
        assert!(matches!(phrase(text), Phrase::Complete(_)), "{text}");
    }
    for text in
        ["let x =", "let x = 1 in", "(1", "\"a", "f (* a", ".< 1", "module M = struct", "match x with"]
    {
        assert!(matches!(phrase(text), Phrase::Incomplete(_)), "{text}");
    }
    for text in ["1 )", "let x = ;;", "1 ) \"a"] {
        assert!(matches!(phrase(text), Phrase::Wrong(_)), "{text}");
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

#[test]
fn any_sequence_of_fragments_is_parsed_or_refused_with_a_reason() {
    let fragments: Vec<&str> =
        "let rec in = x X . ( ) [ ] [| |] { } {| |} ' 'a \" \\ (* *) .< >. .~ 1 0x e - ; ;; \
        : :: , | -> <- fun match with exception type of module struct sig end forall é “ \n \t [@ _ .. * ! \0"
            .split(' ')
            .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30_000 {
        let mut source = String::new();
        for _ in 0..random.usize(1..10) {
            source += fragments[random.usize(..fragments.len())];
            source += if random.bool() { " " } else { "" };
        }
        if let (sources, Err(errors)) = parse(source.as_bytes()) {
            assert!(!errors.is_empty(), "{source}");
            assert!(
                errors.iter().all(|error| error.render(&sources, false).contains("test.sg:")),
                "{source}"
            );
        }
    }
}
