(* Polymorphic variants, labels, private types, laziness and indexing operators together. *)

type 'e base = [ `Number of float | `Add of 'e * 'e ]
type 'e named = [ `Name of string | `Let of string * 'e * 'e ]
type full = [ full base | full named | `Zero ]

module Env = Map.Make (String)

let eval_base ~eval : _ base -> float = function `Number x -> x | `Add (a, b) -> eval a +. eval b

let rec eval ?(env = Env.empty) ?trace (e : full) =
  Option.iter incr trace;
  match e with
  | #base as e -> eval_base e ~eval:(eval ~env ?trace)
  | `Name name -> Env.find name env
  | `Let (name, value, body) -> eval ?trace ~env:(Env.add name (eval ~env ?trace value) env) body
  | `Zero -> 0.

let simple : ('e base as 'e) = `Add (`Number 1., `Number 2.5)

let () =
  let trace = ref 0 in
  let value = eval ~trace (`Let ("x", (simple :> full), `Add (`Name "x", `Add (`Zero, `Name "x")))) in
  Printf.printf "%g %d\n" value !trace;
  List.iter (fun e -> print_float (eval e)) [ `Zero; `Number 2. ];
  List.iter print_float (List.map eval [ `Zero ]);
  let tags = [ `Pear; `Apple 2; `Fig; `Apple 1; `Date ] in
  List.iter (function `Apple n -> print_int n | `Fig -> print_string "f" | `Date -> print_string "d" | _ -> print_string "p") (List.sort compare tags);
  Printf.printf " %d\n" (Hashtbl.hash `Fig)

let range ?(step = 1) ~from ?until () ~f =
  let until = Option.value until ~default:(from + (3 * step)) in
  let rec loop i = if i < until then (f ~index:i; loop (i + step)) in
  loop from

let () =
  let printing = range ~f:(fun ~index -> Printf.printf "%d " index) in
  let from_ten = printing ~from:10 in
  from_ten ();
  from_ten ~until:14 ~step:3 ();
  print_newline ()

module Unit_interval : sig
  type t = private float
  type range = private { low : t; high : t }

  val clamp : float -> t
  val range : float -> float -> range
end = struct
  type t = float
  type range = { low : t; high : t }

  let clamp x = Float.min 1. (Float.max 0. x)
  let range a b = { low = clamp a; high = clamp b }
end

let () =
  let { Unit_interval.low; high } = Unit_interval.range (-2.) 0.75 in
  List.iter (Printf.printf "%g ") ([ low; high ] :> float list)

type 'a stream = Cons of 'a * 'a stream Lazy.t

let rec zip f (Cons (a, x)) (Cons (b, y)) = Cons (f a b, lazy (zip f (Lazy.force x) (Lazy.force y)))
let rec take n (Cons (x, (lazy rest))) = if n = 1 then [ x ] else x :: take (n - 1) rest
let rec fibs = Cons (1., lazy (Cons (1., lazy (let (Cons (_, (lazy tail))) = fibs in zip ( +. ) fibs tail))))
let () = List.iter (Printf.printf "%g ") (take 8 fibs)

module Grid = struct
  let ( .%{} ) table key = Option.value (Hashtbl.find_opt table key) ~default:0.
  let ( .%{}<- ) = Hashtbl.replace
  let ( .@(;..) ) matrix at = matrix.(at.(0)).(at.(1))
end

type shape = ..
type shape += Circle of { radius : float } | Square of float
type shape += Box = Square

exception Odd of { shape : shape; mutable tries : int }

let () =
  let open Grid in
  let table = Hashtbl.create 1 in
  table.%{(1, 2)} <- table.%{(0, 0)} +. [| [| 1.; 2. |] |].@(0; 1);
  let area = function Circle { radius } -> 3. *. radius | Square side -> side *. side | shape -> raise (Odd { shape; tries = 0 }) in
  let module Later = struct type shape += Dot end in
  [ Circle { radius = table.%{(1, 2)} }; Box 3.; Later.Dot ]
  |> List.iter (fun shape -> match area shape with x -> print_float x | exception Odd odd -> odd.tries <- odd.tries + 1; print_int odd.tries);
  print_newline ()
