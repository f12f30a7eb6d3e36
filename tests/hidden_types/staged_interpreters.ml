(* Generators under hidden types, some of which the generated code itself opens. *)
module type SYM = sig
  type 'a repr
  val int : int -> int repr
  val flt : float -> float repr
  val add : int repr -> int repr -> int repr
  val lam : ('a repr -> 'b repr) -> ('a -> 'b) repr
  val app : ('a -> 'b) repr -> 'a repr -> 'b repr
  val obs : 'a repr -> 'a
end
module C = struct
  type 'a repr = 'a code
  let int (n : int) = .< n >.
  let flt (x : float) = .< x >.
  let add a b = .< .~a + .~b >.
  let lam f = .< fun x -> .~(f .< x >.) >.
  let app f x = .< .~f .~x >.
  let obs c = Runcode.run c
end
module R = struct
  type 'a repr = 'a
  let int n = n
  let flt x = x
  let add = ( + )
  let lam f = f
  let app f x = f x
  let obs x = x
end
let t (module S : SYM) =
  let open S in
  Printf.printf
    "%d %g\n"
    (obs (app (lam (fun x -> add x x)) (int 4)))
    (obs (app (lam (fun x -> x)) (flt 1.5)))
let () =
  t (module C);
  t (module R)
type _ e =
  | V : 'a code -> 'a e
  | Ap : ('a -> 'b) e * 'a e -> 'b e
  | La : ('a e -> 'b e) -> ('a -> 'b) e
  | P : 'a e * 'b e -> ('a * 'b) e
let rec comp : type a. a e -> a code = function
  | V c -> c
  | Ap (f, x) -> .< let v = .~(comp x) in .~(comp f) v >.
  | La f -> .< fun x -> .~(comp (f (V .< x >.))) >.
  | P (a, b) -> .< (.~(comp a), .~(comp b)) >.
let () =
  let (a, b) = Runcode.run (comp (Ap (La (fun x -> P (x, V .< 1 >.)), V .< 2.5 >.))) in
  Printf.printf "%g %d\n" a b
type pk = Pk : 'a * ('a -> string) -> pk
let f =
  Runcode.run .< fun (Pk (v, s)) -> .~(comp (Ap (V .< s >., Ap (La (fun x -> x), V .< v >.)))) >.
let () =
  print_endline (f (Pk (1.5, string_of_float)) ^ f (Pk (2, string_of_int)) ^ f (Pk ("s", Fun.id)))
type _ ty = I : int ty | F : float ty
let zero : type a. a ty -> a code = function I -> .< 0 >. | F -> .< 0.5 >.
let g : type a. a ty -> (unit -> a list) code = fun t -> .< fun () ->
  [ (match t with I -> 1 | F -> 2.5 : a); .~(zero t) ] >.
type some = T : 'a ty * ('a -> string) -> some
let () =
  List.iter
    (fun (T (t, s)) -> print_endline (String.concat "," (List.map s (Runcode.run (g t) ()))))
    [ T (I, string_of_int); T (F, string_of_float) ]
let () =
  print_float
    (Runcode.run
       .< let rec l = 1.5 :: m
          and m = 2.5 :: l in
          let rec e : type a. a ty -> a = function I -> 1 | F -> float (e I) in
          List.nth l 3 +. e F >.)
