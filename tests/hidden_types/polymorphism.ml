(* Polymorphic fields, polymorphic recursion, and values that the relaxed value restriction generalises. *)
type 'a later = { resume : 'w. ('a -> 'w) -> 'w }
type church = { times : 'a. ('a -> 'a) -> 'a -> 'a }
type wide = { mix : 'a 'b 'c 'd 'e. ('a -> 'b) -> ('c -> 'd) -> 'e -> 'a * 'c -> 'b * 'd * 'e }
type holder = { mutable empty : 'a. 'a list; nothing : 'a. 'a option }
type 'a nested = Flat of 'a | Nest of ('a * 'a) nested

let return x = { resume = fun k -> k x }
let bind m f = { resume = fun k -> m.resume (fun x -> (f x).resume k) }
let rec church n = if n = 0 then { times = fun _ x -> x } else
  let fewer = church (n - 1) in { times = fun f x -> f (fewer.times f x) }
let rec endless = { times = fun f x -> if Random.int 1 = 0 then f x else endless.times f x }

let rec leaves : 'a. ('a -> string) -> 'a nested -> string = fun show -> function
  | Flat x -> show x
  | Nest inner -> leaves (fun (a, b) -> show a ^ "," ^ show b) inner

let local separator =
  let rec even : 'a. int -> 'a -> ('a -> string) -> string = fun n x show ->
    if n = 0 then show x else odd (n - 1) (float n) (fun y -> string_of_float y ^ separator ^ show x)
  and odd : 'b. int -> 'b -> ('b -> string) -> string = fun n x show ->
    if n = 0 then show x else List.hd (List.map (even (n - 1) n) [ fun m -> string_of_int m ^ separator ^ show x ])
  in
  even 4 "start" Fun.id

let empty = List.rev []
let never = Fun.id (fun () -> failwith "never")

let () =
  let m = bind (return 2) (fun n -> bind (return 1.5) (fun x -> return (x *. float n))) in
  Printf.printf "%g %d %s\n" (m.resume Fun.id) (m.resume int_of_float) (m.resume string_of_float);
  let { times } = church 3 in
  Printf.printf "%d %g %s %d\n" (times succ 0) (times (( *. ) 2.) 1.) (times (( ^ ) "a") "") (endless.times succ 1);
  let wide = Sys.opaque_identity { mix = fun f g e (a, c) -> (f a, g c, e) } in
  let x, s, b = wide.mix float string_of_float true (1, 2.) in
  Printf.printf "%g %s %b\n" x s b;
  let holder = Sys.opaque_identity { empty = []; nothing = None } in
  holder.empty <- [];
  Printf.printf "%d %g\n" (List.length (1 :: holder.empty)) (Option.value holder.nothing ~default:1.5);
  print_endline (leaves string_of_float (Nest (Nest (Flat ((1., 2.), (3., 4.))))));
  print_endline (local "/");
  Printf.printf "%g %d\n" (List.fold_left ( +. ) 1. empty) (match empty with n :: _ -> n + 1 | [] -> 0);
  Printf.printf "%g %d\n" (try never () +. 1. with Failure _ -> 2.) (if empty = [] then 3 else never ())
