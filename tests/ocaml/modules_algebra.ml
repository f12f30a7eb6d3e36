(* Functors on functors: monoids, monads and their transformers, at every representation. *)

module type MONOID = sig
  type t

  val zero : t
  val ( + ) : t -> t -> t
  val show : t -> string
end

module Sum = struct type t = float let zero = 0. let ( + ) = ( +. ) let show = string_of_float end
module Longest = struct type t = int let zero = 0 let ( + ) = max let show = string_of_int end
module Text = struct type t = string let zero = "" let ( + ) = ( ^ ) let show = Fun.id end

module Pair (A : MONOID) (B : MONOID) : MONOID with type t = A.t * B.t = struct
  type t = A.t * B.t

  let zero = (A.zero, B.zero)
  let ( + ) (a, b) (c, d) = (A.(a + c), B.(b + d))
  let show (a, b) = A.show a ^ "," ^ B.show b
end

module Twice (F : functor (_ : MONOID) (_ : MONOID) -> MONOID) (M : MONOID) = F (M) (F (M) (M))

module type MONAD = sig
  type 'a t

  val return : 'a -> 'a t
  val bind : 'a t -> ('a -> 'b t) -> 'b t
end

module Syntax (M : MONAD) = struct
  include M

  let ( let* ) = bind
  let ( let+ ) m f = bind m (fun x -> return (f x))
  let ( and+ ) a b = bind a (fun x -> bind b (fun y -> return (x, y)))
  let rec traverse f = function [] -> return [] | x :: rest -> let* y = f x in let+ ys = traverse f rest in y :: ys
end

module Identity = struct type 'a t = 'a let return x = x let bind x f = f x end
module Choice = struct type 'a t = 'a list let return x = [ x ] let bind l f = List.concat_map f l end

module Writer (W : MONOID) (M : MONAD) : sig
  include MONAD

  val tell : W.t -> unit t
  val lift : 'a M.t -> 'a t
  val run : 'a t -> ('a * W.t) M.t
end = struct
  type 'a t = ('a * W.t) M.t

  let return x = M.return (x, W.zero)
  let bind m f = M.bind m (fun (x, w) -> M.bind (f x) (fun (y, v) -> M.return (y, W.(w + v))))
  let tell w = M.return ((), w)
  let lift m = M.bind m return
  let run m = m
end

module State (S : sig type t end) (M : MONAD) = struct
  type 'a t = S.t -> ('a * S.t) M.t

  let return x s = M.return (x, s)
  let bind m f s = M.bind (m s) (fun (x, s) -> f x s)
  let update f s = M.return (s, f s)
end

let () =
  let module Both = Pair (Sum) (Pair (Longest) (Text)) in
  let module W = Writer (Both) (Choice) in
  let open Syntax (W) in
  let step x = let* sign = W.lift [ 1.; -1. ] in let+ () = W.tell (sign *. x, (truncate x, "s")) and+ y = return x in sign *. y in
  List.iter (fun (xs, log) -> Printf.printf "%d %s\n" (List.length xs) (Both.show log)) (W.run (traverse step [ 1.5; 2.25 ]));
  let module Counter = State (Float) (Identity) in
  let module C = Syntax (Counter) in
  let seen, last = C.traverse (fun n -> Counter.update (fun s -> s *. float n)) [ 2; 3; 4 ] 0.5 in
  List.iter (Printf.printf "%g ") (last :: seen);
  let module Nested = Twice (Pair) (Sum) in
  print_endline Nested.(show (zero + zero))

module rec Tree : sig
  type t = Leaf of float | Node of Forest.t

  val compare : t -> t -> int
  val sum : t -> float
end = struct
  type t = Leaf of float | Node of Forest.t

  let compare a b =
    match (a, b) with Leaf x, Leaf y -> compare x y | Node x, Node y -> Forest.compare x y | Leaf _, _ -> -1 | _ -> 1

  let rec sum = function Leaf x -> x | Node forest -> Forest.fold (fun tree total -> total +. sum tree) forest 0.
end

and Forest : (Set.S with type elt = Tree.t) = Set.Make (Tree)

let () =
  let open Tree in
  let inner = Node (Forest.of_list [ Leaf 1.; Leaf 2.5; Leaf 1. ]) in
  print_float (sum (Node (Forest.of_list [ inner; inner; Leaf 4. ])))

module Fresh () = struct
  exception Mine of float

  let count = ref 0
  let throw () = incr count; raise (Mine (float !count))
end

module A = Fresh ()
module B = Fresh ()

let () = try (try B.throw () with A.Mine _ -> print_string " wrong") with B.Mine x -> Printf.printf " %g %d\n" x !A.count

let total (type a) (module M : MONOID with type t = a) items = M.show (List.fold_left M.( + ) M.zero items)

let rec tower depth : (module MONOID) =
  if depth = 0 then (module Sum) else let module Below = (val tower (depth - 1) : MONOID) in (module Pair (Below) (Longest))

let () =
  print_endline (total (module Sum) [ 1.5; 2. ] ^ total (module Longest) [ 3; 9 ] ^ total (module Text) [ "a"; "b" ]);
  let (module T) = tower 3 in
  print_endline T.(show (zero + zero));
  let sorted (type k) compare (items : k list) =
    let module S = Set.Make (struct type t = k let compare = compare end) in
    S.elements (S.of_list items)
  in
  List.iter print_float (sorted (Fun.flip compare) [ 1.; 3.; 1. ]);
  List.iter print_string (sorted compare [ "b"; "a" ])
