(* First-class modules: many abstract types, types with parameters, exceptions, and unpacking at top level. *)
module type FIVE = sig
  type a type b type c type d type e
  val a : a val b : a -> b val c : b -> c val d : c -> d val e : d -> e val show : e -> string
  val both : a -> e -> string
end

let chain (module M : FIVE) =
  let a = M.a in
  print_endline (M.show (M.e (M.d (M.c (M.b a)))));
  print_endline (M.both a (M.e (M.d (M.c (M.b a)))))

let () = chain (module struct
  type a = int type b = float type c = string type d = char type e = float list
  let a = 3 let b = float let c = string_of_float let d s = s.[0] let e c = [ float (Char.code c) ]
  let show l = string_of_float (List.hd l) let both a e = string_of_int a ^ show e
end)

module type MONAD = sig
  type 'a t
  val return : 'a -> 'a t
  val bind : 'a t -> ('a -> 'b t) -> 'b t
  val get : 'a t -> 'a
end
module Same = struct type 'a t = 'a let return x = x let bind x f = f x let get x = x end
module Delay = struct type 'a t = unit -> 'a let return x () = x let bind x f () = f (x ()) () let get x = x () end

let compute (module M : MONAD) =
  let both a b = M.bind a (fun a -> M.bind b (fun b -> M.return (a, b))) in
  let all = List.fold_left (fun sum n -> M.bind sum (fun sum -> M.return (sum +. float n))) (M.return 0.) [ 1; 2; 3 ] in
  let (n, x), s = M.get (both (both (M.return 1) all) (M.return "s")) in
  Printf.printf "%d %g %s %b\n" n x s (M.get (M.get (M.return (M.return true))))
let () = List.iter compute [ (module Same : MONAD); (module Delay) ]

module type LANGUAGE = sig
  type 'a repr
  val int : int -> int repr
  val less : int repr -> int repr -> bool repr
  val choose : bool repr -> 'a repr -> 'a repr -> 'a repr
  val real : int repr -> float repr
  val show : float repr -> string
end
let term (module L : LANGUAGE) = L.(show (choose (less (int 1) (int 2)) (real (int 3)) (real (int 4))))
let () = List.iter (fun language -> print_endline (term language)) [
  (module struct
    type 'a repr = 'a
    let int n = n let less (a : int) b = a < b let choose c a b = if c then a else b
    let real = float let show = string_of_float
  end : LANGUAGE);
  (module struct
    type 'a repr = int
    let int _ = 1 let less a b = a + b + 1 let choose c a b = c + a + b + 1 let real = succ let show = string_of_int
  end);
  (module struct
    type 'a repr = float
    let int = float let less = max let choose c a b = c *. a *. b let real x = x let show = string_of_float
  end);
]

module type COUNTER = sig
  type t
  exception Full of t
  val zero : t
  val next : t -> t
  val show : t -> string
end
module Reals = struct
  type t = float
  exception Full of t
  let zero = 0. let next x = if x > 1. then raise (Full x) else x +. 0.75 let show = string_of_float
end
let counter (type a) (zero : a) next show limit : (module COUNTER) = (module struct
  type t = a
  exception Full of t
  let zero = zero let next x = if x >= limit then raise (Full x) else next x let show = show
end)
let exhaust (module C : COUNTER) =
  let rec go x = go (C.next x) in
  try go C.zero with C.Full x -> C.show x
let () =
  [ (module Reals : COUNTER); counter 0 succ string_of_int 5; counter "" (( ^ ) "a") Fun.id "aaa" ]
  |> List.map exhaust |> String.concat " " |> print_endline;
  let module C = (val (module Reals) : COUNTER) in
  try raise (C.Full C.zero) with Reals.Full x -> Printf.printf "%g\n" x

module Chosen = (val if Array.length Sys.argv > 5 then counter 0 succ string_of_int 5 else (module Reals) : COUNTER)
let one = Chosen.next Chosen.zero
let twice x = Chosen.next (Chosen.next x)
let pair x = (x, one)
let () = print_endline (Chosen.show (twice Chosen.zero) ^ " " ^ Chosen.show (snd (pair 1)))

module type NUMBER = sig type t val one : t val add : t -> t -> t end
let sum (type a) (module N : NUMBER with type t = a) items = List.fold_left N.add N.one items
let () =
  Printf.printf "%d %g\n" (sum (module struct type t = int let one = 1 let add = ( + ) end) [ 2; 3 ])
    (sum (module struct type t = float let one = 1. let add = ( *. ) end) [ 2.; 3.5 ])
