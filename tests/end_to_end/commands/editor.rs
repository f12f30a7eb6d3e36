//! `segue lsp`, through its protocol.

use super::client::Client;
use serde_json::{Value, json};

const POWER: &str = "\
(** The code of [x] to the [n]. *)
let rec power n x = if n = 0 then .< 1 >. else .< .~x * .~(power (n - 1) x) >.
";
const MAIN: &str = "\
let scale = \"😀é\", 2
let cube = .< fun y -> snd scale * .~(Power.power 3 .< y >.) >.
";

fn editing(text: &str) -> Client {
    let mut client = Client::start(&[("power.sg", POWER)]);
    client.open("main.sg", text);
    client
}

fn hover(client: &mut Client, place: &str) -> String {
    let response = client.ask("hover", "main.sg", place, json!({}));
    response["result"]["contents"]["value"]
        .as_str()
        .unwrap_or_else(|| panic!("{place}: {response}"))
        .replace("```ocaml\n", "")
        .replace("\n```", "")
}

#[test]
fn diagnostics_follow_edits_in_utf16_positions() {
    let mut client = editing("let a = \"😀é\", 1 + true\r\nlet b = 2");
    let found = client.diagnostics("main.sg", &["E0200"]);
    assert_eq!(
        found[0]["range"],
        json!({ "start": { "line": 0, "character": 19 }, "end": { "line": 0, "character": 23 } })
    );
    client.edit("main.sg", "true", "(2");
    client.diagnostics("main.sg", &["E0006"]);
    client.edit("main.sg", "(2", "match None with Some x -> x");
    assert_eq!(client.diagnostics("main.sg", &["W0001"])[0]["severity"], 2);
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": client.uri("main.sg") } }));
    client.diagnostics("main.sg", &[]);
}

#[test]
fn unsaved_files_of_a_project_are_checked_together() {
    let mut client =
        Client::start(&[("segue.toml", "sources = [\"my lib\"]"), ("my lib/a.sg", "let x = 1 + ()")]);
    client.open("main.sg", "let y = A.x + 1");
    client.diagnostics("my lib/a.sg", &["E0200"]);
    client.open("my lib/a.sg", "let x = true");
    client.diagnostics("main.sg", &["E0200"]);
    client.edit("my lib/a.sg", "true", "1");
    client.diagnostics("main.sg", &[]);
}

#[test]
fn a_fix_is_offered_where_the_compiler_suggests_one() {
    for (wrong, place, right) in [
        ("let n = List.lenght []", "|lenght", "let n = List.length []"),
        ("let n = (1 + 2", "2|", "let n = (1 + 2)"),
        ("let s = “a”", "|“", "let s = \"a\""),
        ("let f (x : int code) = .< x + 1 >.", "|x +", "let f (x : int code) = .< .~x + 1 >."),
    ] {
        let mut client = editing(wrong);
        let actions = client.ask("codeAction", "main.sg", place, json!({ "context": { "diagnostics": [] } }));
        assert_eq!(
            client.applied("main.sg", &actions["result"][0]["edit"]["changes"][client.uri("main.sg")]),
            right
        );
    }
}

#[test]
fn hover_shows_the_type_the_stage_and_the_doc_comment() {
    let mut client =
        editing(&format!("{MAIN}let broken = (1 +\n(** Two. *)\ntype t = A | B of int\nlet b : t = B 1"));
    assert_eq!(
        hover(&mut client, "Power.|power"),
        "val power : int -> int code{'a} -> int code{'a}\n\nstage 0\n\nThe code of [x] to the [n]."
    );
    assert_eq!(hover(&mut client, ".< |y >."), "val y : int\n\nstage 1");
    assert_eq!(hover(&mut client, "snd sca|le"), "val scale : string * int\n\nstage 1, bound at stage 0");
    assert_eq!(hover(&mut client, "|fun y"), "int -> int\n\nstage 1");
    assert_eq!(hover(&mut client, "|.< y"), "int code{'a}\n\nstage 0");
    assert_eq!(hover(&mut client, "\", |2"), "int\n\nstage 0");
    assert_eq!(hover(&mut client, "b : |t"), "type t = A | B of int\n\nTwo.");
    assert_eq!(hover(&mut client, "|B 1"), "B : int -> t\n\nstage 0");
}

#[test]
fn definitions_and_references_cross_files_and_quotes() {
    let mut client = Client::start(&[
        ("power.sg", POWER),
        ("power.sgi", "val power : int -> int code -> int code"),
        ("other.sg", "open Power\nlet f = power 2\nlet g power = power"),
    ]);
    client.open("main.sg", MAIN);
    for (place, expected) in
        [("Power.|power", "power.sg:1:power"), (".< |y >.", "main.sg:1:y"), ("|Power.", "power.sg:0:")]
    {
        let found = client.ask("definition", "main.sg", place, json!({}));
        assert_eq!(client.places(&found["result"]), [expected]);
    }
    let found = client.ask(
        "references",
        "main.sg",
        "Power.|power",
        json!({ "context": { "includeDeclaration": true } }),
    );
    let expected =
        ["main.sg:1:power", "other.sg:1:power", "power.sg:1:power", "power.sg:1:power", "power.sgi:0:power"];
    assert_eq!(client.places(&found["result"]), expected);
    let library = client.ask("definition", "main.sg", "|snd", json!({}))["result"].take();
    let text =
        std::fs::read_to_string(library["uri"].as_str().unwrap().strip_prefix("file://").unwrap()).unwrap();
    assert!(
        text.lines()
            .nth(library["range"]["start"]["line"].as_u64().unwrap() as usize)
            .unwrap()
            .contains("snd")
    );
}

#[test]
fn rename_edits_every_file() {
    let mut client = editing(MAIN);
    let changes =
        client.ask("rename", "main.sg", "Power.|power", json!({ "newName": "pow" }))["result"]["changes"]
            .take();
    assert_eq!(client.applied("main.sg", &changes[client.uri("main.sg")]), MAIN.replace(".power", ".pow"));
    assert_eq!(client.applied("power.sg", &changes[client.uri("power.sg")]), POWER.replace("power", "pow"));
}

#[test]
fn rename_keeps_the_meaning() {
    let records = "type r = { x : int }\nlet f { x } = { x }";
    for (before, place, new, after) in [
        (records, "f { |x", "y", "type r = { x : int }\nlet f { x = y } = { x = y }"),
        (records, "|x : int", "y", "type r = { y : int }\nlet f { y = x } = { y = x }"),
        ("let rec f ~x ?(z = x) () = f ~x ()", "= |x)", "y", "let rec f ~x:y ?(z = y) () = f ~x:y ()"),
        ("let f = function Ok x | Error x -> x", "-> |x", "y", "let f = function Ok y | Error y -> y"),
        ("let ( +! ) a b = a\nlet c = 1 +! 2", "1 |+!", "+?", "let ( +? ) a b = a\nlet c = 1 +? 2"),
        ("type t = A\nlet f (A : t) = .< A >.", "|A >.", "B", "type t = B\nlet f (B : t) = .< B >."),
        (
            "module M = struct type t end\ntype u = M.t",
            "|M.t",
            "N",
            "module N = struct type t end\ntype u = N.t",
        ),
        (
            "module F (X : sig val v : int end) = struct let w = X.v end\nmodule A = F (struct let v = 1 end)",
            "X.|v",
            "u",
            "module F (X : sig val u : int end) = struct let w = X.u end\nmodule A = F (struct let u = 1 end)",
        ),
    ] {
        let mut client = editing(before);
        let response = client.ask("rename", "main.sg", place, json!({ "newName": new }));
        assert!(response["error"].is_null(), "{before}: {response}");
        assert_eq!(client.applied("main.sg", &response["result"]["changes"][client.uri("main.sg")]), after);
    }
    let mut client = editing("let f x y = succ x + y");
    for (place, new, complaint) in [
        ("f |x", "y", "would change"),
        ("x |y", "x", "would change"),
        ("f |x", "succ", "would change"),
        ("f |x", "X", "another kind"),
        ("f |x", "end", "another kind"),
        ("|succ", "next", "not defined in your files"),
    ] {
        let response = client.ask("rename", "main.sg", place, json!({ "newName": new }));
        assert!(
            response["error"]["message"].as_str().is_some_and(|text| text.contains(complaint)),
            "{new}: {response}"
        );
    }
}

#[test]
fn completion_works_in_unfinished_code() {
    for (text, wanted, unwanted) in [
        ("let f apple = let apricot = 1 in ap|", &["apple", "apricot"][..], "f"),
        ("let f x =\n  let y = List.|\n  let z = 1 in z", &["map", "length"], "x"),
        ("let c = .< fun inner -> .~(Power.p|) >.", &["power"], "print_int"),
        ("let c = .< fun inner -> in|", &["inner", "incr"], "c"),
        ("type a = { one : int }\ntype b = { two : int }\nlet f (r : a) = r.|", &["one"], "two"),
        ("type t = Leaf | Link\nlet f = function L|", &["Leaf", "Link", "List"], "None"),
        ("let x = Po|", &["Power"], "List"),
        ("let x = gen|", &["genlet"], "x"),
        ("type stripe\nlet f (x : str|", &["stripe", "string"], "string_of_int"),
        ("open Has|", &["Hashtbl"], "List"),
        ("let x = Hashtbl.|", &["find"], "find_by"),
    ] {
        let (before, after) = text.rsplit_once('|').unwrap();
        let mut client = editing(&format!("{before}{after}"));
        let place = format!("{}|{after}", before.rsplit('|').next().unwrap());
        let response = client.ask("completion", "main.sg", &place, json!({}));
        let labels: Vec<_> = response["result"]["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap())
            .collect();
        assert!(
            wanted.iter().all(|name| labels.contains(name)) && !labels.contains(&unwanted),
            "{text}: {labels:?}"
        );
    }
    let mut client = editing("let n = List.rev_app (* here *)");
    assert_eq!(client.ask("completion", "main.sg", "he|re", json!({}))["result"], Value::Null);
    let item = client.ask("completion", "main.sg", "rev_app|", json!({}))["result"]["items"][0].take();
    assert!(
        client.request("completionItem/resolve", item)["result"]["detail"]
            .as_str()
            .unwrap()
            .ends_with("'a list -> 'a list -> 'a list")
    );
}

#[test]
fn symbols_form_a_tree() {
    fn outline(symbols: &Value) -> String {
        let one = |symbol: &Value| {
            format!("{}({})", symbol["name"].as_str().unwrap(), outline(&symbol["children"]))
        };
        symbols.as_array().unwrap().iter().map(one).collect()
    }
    let mut client = editing(
        "type t = A | B of { x : int }\nlet a, b = 1 +\nmodule M = struct let f y = let z = y in z end",
    );
    assert_eq!(
        outline(&client.ask("documentSymbol", "main.sg", "|type", json!({}))["result"]),
        "t(A()B(x()))a()b()M(f())"
    );
}

#[test]
fn formatting_is_that_of_fmt() {
    let mut client = editing("let  s=\"é\"");
    let options = json!({ "options": { "tabSize": 8, "insertSpaces": false } });
    let edits = client.ask("formatting", "main.sg", "|let", options.clone());
    assert_eq!(client.applied("main.sg", &edits["result"]), "let s = \"é\"\n");
    client.edit("main.sg", "=", "=(");
    assert_eq!(client.ask("formatting", "main.sg", "|let", options)["result"], Value::Null);
}

#[test]
fn semantic_tokens_show_each_stage() {
    let text = "let f x = .< \"😀\", .~x, .< List.hd >. >.";
    let mut client = editing(text);
    let data = client.ask("semanticTokens/full", "main.sg", "|let", json!({}))["result"]["data"].take();
    let numbers: Vec<usize> = serde_json::from_value(data).unwrap();
    let (legend, units) =
        (&client.capabilities["semanticTokensProvider"]["legend"], text.encode_utf16().collect::<Vec<_>>());
    let (mut start, mut tokens) = (0, Vec::new());
    for &[_, delta, length, kind, modifiers] in numbers.as_chunks().0 {
        start += delta;
        let names =
            [&legend["tokenTypes"][kind], &legend["tokenModifiers"][modifiers.trailing_zeros() as usize]];
        let [kind, stage] = names.map(|name| name.as_str().unwrap());
        if kind != "operator" {
            tokens.push(format!(
                "{} {kind} {stage}",
                String::from_utf16(&units[start..start + length]).unwrap()
            ));
        }
    }
    let expected = "let keyword stage0, f function stage0, x variable stage0, \"😀\" string stage1, \
                    x variable stage0, List namespace stage2, hd function stage2";
    assert_eq!(tokens.join(", "), expected);
}

#[test]
fn no_message_ends_the_server() {
    let mut client = editing(MAIN);
    client.send("{ not json");
    assert_eq!(client.receive(|message| message["error"].is_object())["error"]["code"], -32700);
    assert_eq!(client.request("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(client.request("textDocument/hover", json!({ "position": 1 }))["error"]["code"], -32602);
    client.notify("textDocument/didChange", json!([]));
    for (uri, line) in
        [(client.uri("absent.sg"), 0), (client.uri("main.sg"), u32::MAX), ("untitled:1".into(), 0)]
    {
        let params =
            json!({ "textDocument": { "uri": uri }, "position": { "line": line, "character": 1000 } });
        assert_eq!(client.request("textDocument/definition", params).get("result"), Some(&Value::Null));
    }
    assert_eq!(client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(client.request("textDocument/hover", json!({}))["error"]["code"], -32600);
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));
}

#[test]
fn every_request_is_answered_on_a_text_that_is_being_typed() {
    let text = "type 'a t = { a : 'a } module F (X : sig val v : int end) = struct\n\
                let f ~l r = match r.a with `A x when l -> .< .~x + X.v >. | _ -> .< 0 >. end";
    let mut client = Client::start(&[]);
    let params = json!({ "newName": "n", "context": { "includeDeclaration": true, "diagnostics": [], "triggerKind": 1 } });
    for end in (1..=text.len()).step_by(5) {
        client.open("main.sg", &text[..end]);
        for method in [
            "hover",
            "definition",
            "references",
            "rename",
            "completion",
            "codeAction",
            "documentSymbol",
            "semanticTokens/full",
        ] {
            let response = client.ask(
                method,
                "main.sg",
                &format!("{}|", &text[..end].rsplit('|').next().unwrap()),
                params.clone(),
            );
            assert!(
                response.get("result").is_some() || response["error"]["code"] == -32803,
                "{end} {method}: {response}"
            );
        }
    }
}
