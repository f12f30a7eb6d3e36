(* Recursive modules, functors applied to unpacked modules, and hidden types in the library. *)
module rec Even : sig
  type t = Z | S of Odd.t
  val count : t -> float
  val map : ('a -> 'b) -> 'a list -> 'b list
end = struct
  type t = Z | S of Odd.t
  let count = function Z -> 0. | S o -> 1. +. Odd.count o
  let map f = function
    | [] -> []
    | x :: r ->
      let y = f x in
      y :: Odd.map f r
end
and Odd : sig
  type t = S of Even.t
  val count : t -> float
  val map : ('a -> 'b) -> 'a list -> 'b list
end = struct
  type t = S of Even.t
  let count (S e) = 1. +. Even.count e
  let map f l = Even.map f l
end
let () = Printf.printf "%g %g\n" (Even.count (S (S Z))) (List.hd (Even.map float [ 1; 2; 3 ]))
let f n =
  let module M = struct
    module rec A : sig val f : int -> bool end = struct let f n = n = 0 || B.f (n - 1) end
    and B : sig val f : int -> bool end = struct let f n = n <> 0 && A.f (n - 1) end
  end in
  M.A.f n
let () = print_endline (string_of_bool (f 10))
module type S = sig
  type t
  val x : t
  val show : t -> string
  module In : sig
    type 'a u
    val mk : 'a -> 'a u
    val get : 'a u -> 'a
  end
end
module type F = functor (X : S) -> S
let m1 = (module struct
  type t = float
  let x = 1.5
  let show = string_of_float
  module In = struct
    type 'a u = 'a
    let mk x = x
    let get x = x
  end
end : S)
module Pair (X : S) = struct
  type t = X.t * X.t X.In.u
  let x = (X.x, X.In.mk X.x)
  let show (a, b) = X.show a ^ "&" ^ X.show (X.In.get b)
  module In = X.In
end
let rec nest n (m : (module S)) =
  if n = 0 then m
  else
    let module X = (val m) in
    nest (n - 1) (module Pair (X) : S)
let () =
  let module M = (val nest 2 m1) in
  print_endline (M.show (M.In.get (M.In.mk M.x)))
let apply (module G : F) (module X : S) =
  let module R = G (X) in
  R.show R.x
let () = print_endline (apply (module Pair) m1)
module T = (val m1)
module U = Pair (T)
type r = { a : T.t; mutable b : T.t; c : int }
let r = { a = T.x; b = T.x; c = 1 }
and tbl = Hashtbl.create 1
let e : 'a. unit -> 'a list T.In.u = fun () -> T.In.mk []
exception E of T.t
let () =
  r.b <- r.a;
  Hashtbl.add tbl T.x { r with c = 2 };
  let l = lazy r.b in
  (try raise (E (Lazy.force l))
   with E v ->
     print_endline
       (U.show U.x ^ T.show (Hashtbl.find tbl v).a ^ string_of_int (List.length (T.In.get (e ())))))
type ex = Ex : 'a array * ('a -> 'a -> int) * ('a -> string) -> ex
let () =
  List.iter
    (fun (Ex (a, c, s)) ->
      Array.sort c a;
      let q = Queue.create () in
      Array.iter (fun x -> Queue.add x q) a;
      (match a with [| x; y; _ |] | [| y; x |] when c x y <> 0 -> print_string (s x) | _ -> ());
      let o ?(d = a.(0)) () = d in
      Format.printf
        "%a %s@."
        (fun p v -> Format.pp_print_string p (s v))
        (o ())
        (String.concat "" (List.of_seq (Seq.map s (Queue.to_seq q)))))
    [ Ex ([| 3; 1; 2 |], compare, string_of_int);
      Ex ([| 2.; 1. |], compare, string_of_float);
      Ex ([| "b"; "a" |], compare, Fun.id) ]
let () =
  let a = Array.make 2 (Obj.magic 0 : float) in
  a.(0) <- 1.5;
  Printf.printf "%g %d %g\n" a.(0) (Obj.obj (Obj.repr 7)) (Obj.obj (Obj.repr 2.5))
