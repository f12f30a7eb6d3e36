(* Type equality, heterogeneous lists, typed formats, extensible keys, a free monad and packed Bigarrays. *)
type _ ty =
  | I : int ty
  | F : float ty
  | S : string ty
  | L : 'a ty -> 'a list ty
  | Fn : 'a ty * 'b ty -> ('a -> 'b) ty
type dyn = D : 'a ty * 'a -> dyn
type (_, _) eq = Refl : ('a, 'a) eq
let rec eq : type a b. a ty -> b ty -> (a, b) eq option = fun a b ->
  match a, b with
  | I, I -> Some Refl
  | F, F -> Some Refl
  | S, S -> Some Refl
  | L a, L b -> (match eq a b with Some Refl -> Some Refl | None -> None)
  | Fn (a, b), Fn (c, d) -> (
    match eq a c, eq b d with Some Refl, Some Refl -> Some Refl | _ -> None)
  | _ -> None
let app (D (tf, f)) (D (tx, x)) =
  match tf with
  | Fn (a, b) -> (match eq a tx with Some Refl -> D (b, f x) | None -> D (S, "bad"))
  | _ -> D (S, "nf")
let rec show : type a. a ty -> a -> string = function
  | I -> string_of_int
  | F -> string_of_float
  | S -> fun s -> s
  | L t -> fun l -> String.concat ";" (List.map (show t) l)
  | Fn _ -> fun _ -> "<fun>"
let sh (D (t, v)) = print_endline (show t v)
let () =
  sh (app (app (D (Fn (I, Fn (F, F)), fun a b -> float a +. b)) (D (I, 2))) (D (F, 0.5)));
  sh (app (D (Fn (F, L F), fun x -> [ x; x ])) (D (F, 1.)))
type _ hl = [] : unit hl | ( :: ) : 'a * 'b hl -> ('a * 'b) hl
let hd : type a b. (a * b) hl -> a = fun (x :: _) -> x
let tl : type a b. (a * b) hl -> b hl = fun (_ :: r) -> r
let rec len : type a. a hl -> int = function [] -> 0 | _ :: r -> 1 + len r
let h = [ 1; 2.5; "s" ]
let () = Printf.printf "%d %g %s %d\n" (hd h) (hd (tl h)) (hd (tl (tl h))) (len h)
type (_, _) fmt =
  | End : ('r, 'r) fmt
  | Int : ('a, 'r) fmt -> (int -> 'a, 'r) fmt
  | Flt : ('a, 'r) fmt -> (float -> 'a, 'r) fmt
let rec kp : type a r. (string -> r) -> string -> (a, r) fmt -> a = fun k acc -> function
  | End -> k acc
  | Int f -> fun n -> kp k (acc ^ string_of_int n) f
  | Flt f -> fun x -> kp k (acc ^ string_of_float x) f
let () =
  Printf.printf
    "%g %d\n"
    (kp float_of_string "" (Int (Flt End)) 1 2.5)
    (kp String.length "" (Flt End) 1.5)
type z = Z
and 'n s = Su
type (_, _) vec = Nil : ('a, z) vec | Cons : 'a * ('a, 'n) vec -> ('a, 'n s) vec
let rec map2 : type n. ('a -> 'b -> 'c) -> ('a, n) vec -> ('b, n) vec -> ('c, n) vec = fun f a b ->
  match a, b with Nil, Nil -> Nil | Cons (x, a), Cons (y, b) -> Cons (f x y, map2 f a b)
let () =
  let (Cons (x, _)) = map2 (fun a b -> float a +. b) (Cons (1, Nil)) (Cons (0.5, Nil)) in
  print_float x;
  print_newline ()
type _ key = ..
module type K = sig
  type t
  type _ key += K : t key
end
type 'a k = (module K with type t = 'a)
let mk (type a) () : a k = (module struct
  type t = a
  type _ key += K : t key
end)
let same (type a b) ((module A) : a k) ((module B) : b k) : (a, b) eq option =
  match A.K with B.K -> Some Refl | _ -> None
type binding = B : 'a k * 'a -> binding
let rec find : type a. a k -> binding list -> a option = fun k l ->
  match l with
  | List.[] -> None
  | List.(B (k2, v) :: r) ->
    match same k k2 with Some Refl -> Some v | None -> find k r
let ki : int k = mk ()
and kf : float k = mk ()
and kg : float k = mk ()
let () =
  let l = List.[ B (ki, 1); B (kf, 2.5); B (kg, 3.5) ] in
  Printf.printf "%d %g %g\n" (Option.get (find ki l)) (Option.get (find kf l))
    (Option.get (find kg l))
exception Ex : 'a * ('a -> string) -> exn
let () = try raise (Ex (1.5, string_of_float)) with Ex (v, f) -> print_endline (f v)
type _ free = Pure : 'a -> 'a free | Bind : 'b free * ('b -> 'a free) -> 'a free | Get : float free
let rec go : type a. a free -> a = function
  | Pure x -> x
  | Get -> 1.5
  | Bind (Bind (m, f), g) -> go (Bind (m, fun x -> Bind (f x, g)))
  | Bind (m, f) -> go (f (go m))
let rec loop n acc =
  if n = 0 then Pure acc else Bind (Get, fun x -> Bind (Pure n, fun n -> loop (n - 1) (acc +. x)))
let () =
  print_float (go (loop 20000 0.));
  print_newline ()
module type ORD = sig
  type t
  val compare : t -> t -> int
  val items : t list
  val show : t -> string
end
let uniq (module O : ORD) =
  let module S = Set.Make (O) in
  let module M = Map.Make (O) in
  let s = S.of_list O.items in
  let m = S.fold (fun x m -> M.add x (O.show x) m) s M.empty in
  M.iter (fun _ v -> print_string v) m;
  print_endline (O.show (S.max_elt s))
let () =
  uniq (module struct
    include Float
    let items = List.[ 2.; 1.; 2. ]
    let show = to_string
  end);
  uniq (module struct
    include Int
    let items = List.[ 3; 1 ]
    let show = to_string
  end)
type ba = BA : ('a, 'b, Bigarray.c_layout) Bigarray.Array1.t * ('a -> string) -> ba
let () =
  List.iter
    (fun (BA (a, f)) -> a.{1} <- a.{0}; print_endline (f a.{1}))
    Bigarray.(List.[ BA (Array1.of_array float32 c_layout [| 1.5; 0. |], string_of_float);
       BA (Array1.of_array int8_signed c_layout [| -3; 0 |], string_of_int) ])
