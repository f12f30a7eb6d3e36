//! What `print_code` prints.

use crate::support::check;

const DECLARATIONS: &str = "type point = { x : int; mutable y : int }
    type tree = Leaf | Node of tree * tree
    type partial{'a} = Known of int | Later of int code{'a}
    module M = struct type t = { a : int } type u = U of int let ( +! ) a b = a + b end
    let ( *! ) a b = a * b
    let square x = x * x
";

/// `x_1` as `x`.
fn without_numbers(text: &str) -> String {
    (1..10).fold(text.to_owned(), |text, number| text.replace(&format!("_{number}"), ""))
}

/// Each quote is written as it must print.
#[test]
fn minimal_text_prints_as_itself() {
    let quotes = [
        ".<1 - 2 - (3 - 4) * -5>.",
        ".<fun x_1 -> -(x_1 + 1), - -x_1, square (-1), 2. ** 3. ** 1e-7, (2. ** 3.) ** -0.>.",
        ".<fun r_1 -> fun a_2 -> r_1 := !(a_2.(0)) + ! !(ref r_1); a_2.(2) <- r_1>.",
        ".<fun p_1 -> p_1.y <- {p_1 with x = 1}.x; {M.a = 1}.M.a, M.U 2>.",
        ".<1 + let x_1 = 2 in x_1 *! M.(+!) 1 2>.",
        ".<(let x_1 = 2 in x_1) + List.fold_left ( * ) 1 [1; 2]>.",
        ".<[(fun x_1 -> x_1); fun x_2 -> x_2], [||], 1 :: List.tl [2], Node (Leaf, Leaf), Some (Some 1)>.",
        ".<if true then print_int 1; if true then if false then print_int 2 else () else (print_int 3; ())>.",
        ".<function 0 | 1 -> (match 'a' with 'a'..'z' -> 1 | _ -> 2) | n_1 when n_1 > 0 -> try 3 with Exit -> 4>.",
        ".<match [1, \"a\\n\\\"é\"] with (1, _ | 2, _ as p_1) :: _ -> 1 | exception Not_found -> 2>.",
        ".<let rec f_1 = fun n_2 -> g_3 n_2 and g_3 = fun () -> f_1 () in for i_4 = 2 downto 1 do assert false done>.",
        ".<fun s_1 -> while s_1.[0] = '\\t' && (true || false) do Printf.printf \"%d\" 1 done>.",
        ".<fun c_1 -> .<(.~c_1).(0) + .~ .<1>.>.>.",
        ".<let exception Stop of int in try raise (Stop 1) with Stop n_1 -> n_1>.",
        ".<run .<1>.>.",
        ".<fun c_1 -> print_code (genlet c_1); List.map genlet [c_1], List.map Runcode.run []>.",
        ".<fun {'a} -> fun {'b} -> .<{'a} .<{'b} 1>.>., .<2>.>.",
        ".<fun (f_1 : forall {'a}. int code{'a}) -> f_1 {}, f_1 {'b 'c}>.",
        ".<fun {'a} -> fun (x_1 : int code{'a}) -> x_1>.",
        ".<fun {'a} -> fun x_1 -> .<{'a} .~x_1 + 1>.>.",
        ".<{'a} (fun _ -> 2) .<{'a} print_int 200>.>.",
        ".<fun (p_1 : partial{}) -> match p_1 with Known n_2 | Later n_2 -> n_2>.",
        ".<let (f_1 : (forall {'a}. int code{'a}) -> int code) = fun _ -> .<1>. in run (f_1 (fun {'b} -> .<{'b} 2>.))>.",
        ".<let (f_1 : (forall {'a}. int) -> partial) = fun _ -> Later .<1>. in f_1>.",
        ".<rec (f_1 : _ -> _) -> fun n_2 -> f_1 n_2>.",
        ".<fun l_1 -> l_1 |> List.map square |> List.length |> (+) 1 |> ref |> (!) |> (fun n_2 -> n_2) = (1 |> abs)>.",
        ".<let piped_1 = square 2 in square piped_1>.",
        ".<(fun {'a} -> .<{'a} 1>.) |> fun c_1 -> c_1 {}>.",
        ".<fun (l_1 : (forall {'a}. int code{'a}) list) -> l_1 |> List.map (fun c_2 -> c_2 {})>.",
    ];
    for quote in quotes {
        check(
            &format!("{DECLARATIONS}let () = print_code {}", without_numbers(quote)),
            &format!("{quote}\n"),
        );
    }
}

#[test]
fn persisted_values_print_as_literals_or_by_name() {
    check(
        r#"let limit = 3 + 4
           let lift x = .<x>.
           let show n f c s u table raw = .<abs n, f, c, s, u, table.(0), Bytes.length raw, limit, .~(lift true)>.
           let () = print_code (show (-2) 0.1 'c' "s" () [|1|] (Bytes.create 1))"#,
        ".<abs (-2), 0.1, 'c', \"s\", (), table.(0), Bytes.length raw, 7, true>.\n",
    );
}

#[test]
fn what_the_context_gave_a_meaning_is_spelled_out() {
    check(
        r#"module M = struct let ( let* ) x f = f x end
           let () = print_code .< let open M in let* x = 1 in x >.
           let () = print_code .< let f : (int -> unit, _, _) format = "%d" in Printf.printf f 1 >."#,
        ".<M.( let* ) 1 (fun x_1 -> x_1)>.\n.<let f_1 = format_of_string \"%d\" in Printf.printf f_1 1>.\n",
    );
}

#[test]
fn binders_do_not_capture_outside_names() {
    check(
        "let x_1 () = 1 let () = print_code .<fun x -> let (+) a _ = a in x + x_1 ()>.",
        ".<fun x_2 -> let op_3 = fun a_4 -> fun _ -> a_4 in op_3 x_2 (x_1 ())>.\n",
    );
}

#[test]
fn a_formatter_gets_lines_that_fit_its_margin() {
    check(
        r#"let code = .< fun items -> let total = ref 0 in
             List.iter (fun item -> match item with Some n when n > 0 -> total := !total + n | _ -> decr total) items;
             for i = 1 to 3 do if i = 2 then print_endline "two" else print_int i done; !total >.
           let () = Format.set_margin 48; Format.printf "code: %a@.%a@." print_code code print_code .< 1 + 2 >."#,
        r#"code: .<fun items_1 ->
          let total_2 = ref 0 in
          List.iter (fun item_3 ->
            match item_3 with
            | Some n_4 when n_4 > 0 ->
              total_2 := !total_2 + n_4
            | _ -> decr total_2) items_1;
          for i_5 = 1 to 3 do
            if i_5 = 2 then print_endline "two"
            else print_int i_5
          done;
          !total_2>.
.<1 + 2>.
"#,
    );
}

const MORE_DECLARATIONS: &str = "type _ kind = Int : int kind | Pair : 'a kind * 'b kind -> ('a * 'b) kind
    type any = Any : 'a * ('a -> int) -> any
    type identity = { same : 'a. 'a -> 'a }
    type shape = Circle of { radius : float }
    type event = .. type event += Tick of int
    module type S = sig type t val zero : t val ( + ) : t -> t -> t end
    let scale ?(by = 2) ~value () = by * value
";

#[test]
fn the_module_and_type_language_prints_as_itself() {
    let quotes = [
        ".<scale ~value:1 () + scale ~by:3 ~value:(-1) () + scale ?by:None ~value:2 ()>.",
        ".<fun ~size:size_1 -> fun ?step:step_2 -> fun () -> size_1, step_2>.",
        ".<function `A -> `B (1, 2) | `C n_1 -> `D (Some n_1)>.",
        ".<match Any (1.5, truncate) with Any (x_1, f_2) -> f_2 x_1>.",
        ".<let i_1 = {same = fun x_2 -> x_2} in i_1.same 1, i_1.same 2.>.",
        ".<match Circle {radius = 1.} with Circle {radius = r_1} -> r_1>.",
        ".<match Tick 1 with Tick n_1 -> n_1 | _ -> 0>.",
        ".<match lazy (1 + 2) with lazy n_1 -> n_1>.",
        ".<fun (module M_1 : S) -> ignore (M_1.(+) M_1.zero M_1.zero)>.",
        ".<let f_1 : type a. a kind -> a -> int = fun k_2 -> fun x_3 -> match k_2 with Int -> x_3 | Pair (_, _) -> 0 in f_1 Int 1>.",
        ".<let rec f_1 : 'a. (int -> 'a -> int) = fun n_2 -> fun x_3 -> if n_2 = 0 then 0 else f_1 0 (x_3, x_3) in f_1 1 2>.",
        ".<let f_1 = fun (type a) -> fun (x_2 : a) -> let exception E of a in E x_2 in f_1 1>.",
        ".<let rec l_1 = 1 :: l_1 in List.hd l_1>.",
        ".<(`A :> [ `A | `B ])>.",
        ".<let open struct type u = U of int end in match U 1 with U n_1 -> n_1>.",
    ];
    let statement = |quote: &&str| format!("let () = print_code {}\n", without_numbers(quote));
    let statements: String = quotes.iter().map(statement).collect();
    check(&format!("{MORE_DECLARATIONS}{statements}"), &(quotes.join("\n") + "\n"));
}

#[test]
fn a_local_exception_hides_no_other() {
    check(
        "exception Stop
         let guard body = .< let exception Break in try .~(body .< raise Break >.) with Break -> () >.
         let () = print_code (guard (fun outer -> guard (fun inner -> .< .~outer; .~inner >.)))
         let () = let top = .< Stop >. in print_code .< let exception Stop in Stop = .~top >.",
        ".<let exception Break in try let exception Break_1 in try raise Break; raise Break_1 with Break_1 -> () \
         with Break -> ()>.\n.<let exception Stop_1 in Stop_1 = Stop>.\n",
    );
}

#[test]
fn a_packed_module_reads_back() {
    let text = ".<let open struct type t = int end in let zero_1 = 0 in let op_2 = max in \
                (module struct type t = int let (+) = op_2 and zero = zero_1 end : S)>.";
    check(
        &format!(
            "{MORE_DECLARATIONS}let () = print_code .<(module struct type t = int let zero = 0 and (+) = max end : S)>.
             let () = let (module M) = run {text} in print_string (string_of_bool M.(zero + zero = zero))"
        ),
        &format!("{text}\ntrue"),
    );
}
