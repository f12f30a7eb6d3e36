(* Cyclic data at each representation, through records, arrays, cells, closures and lazy values. *)
type node = { weight : float; mutable next : node; all : node array; again : unit -> node }
type 'a stream = Cons of 'a * 'a stream Lazy.t

let repeat x = let rec items = x :: items in items
let alternate a b = let rec first = a :: second and second = b :: first in first
let ring weight =
  let rec one = { weight; next = other; all = [| one; other |]; again = (fun () -> other) }
  and other = let twice = weight *. 2. in { weight = twice; next = one; all = [||]; again = (fun () -> one) } in
  one
let constant x = let rec stream = Cons (x, lazy stream) in stream
let rec countdown = let step = Sys.opaque_identity 2 in fun n -> if n <= 0 then n else countdown (n - step)
let rec table = [ ("again", (fun n -> if n = 0 then "done" else List.assoc "again" table (n - 1))) ]

let () =
  Printf.printf "%g %d %s\n" (List.nth (repeat 1.5) 9) (List.nth (alternate 1 2) 9) (List.nth (alternate "a" "b") 8);
  let first = ring 1. and second = ring 5. in
  first.next.next <- second;
  Printf.printf "%g %g %g %b\n" first.next.next.weight second.all.(1).weight (first.again ()).next.next.weight
    (first.all.(0) == first);
  let (Cons (_, rest)) = constant 2.5 in
  let (Cons (x, _)) = Lazy.force rest in
  Printf.printf "%g %d %s\n" x (countdown 7) (List.assoc "again" table 3)
