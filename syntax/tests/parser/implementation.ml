#use "other.ml";;
#print_depth 100
# 1 "parser.mly"
[@@@warning "-32"]

type _ term = Int : int -> int term | Pair : 'a 'b. 'a term * 'b term -> ('a * 'b) term | Nil : unit term
type (+!'a, -'b) t = private { mutable f : 'c. 'c -> 'a [@default 1]; g : 'b } constraint 'a = 'b list
and 'env' empty = |
and rows = [ `A | `B of int * int | other ] * [> `C ] * [< `D of & int & bool | `E > `D ] * [> ]
type open_type = ..
type 'a M.t += private A of { x : int } | B = M.C
type package = (module S with type t = int and type M.u = F(X)(Y.Z).t)

module F (X : S) () : sig end = struct end
module G = functor (X : module type of M) (_ : S -> S) -> (F (X) () : S)
module rec A : (S with type t = int) = struct end and B : S with type t := u and module N = P = A
module _ = (val x : S)
module type s = functor (X : S) -> S with module type T = U
open! struct let x = 1 end

let f ~a ~(b : int) ~c:(d, e) ?g ?(h : int = 1) ?i:(j, k = 2, 3) ?l:_ (type m) {'n} : int :> t = 0
let statement () = f (); [@@inline]
let ( .%{;..}<- ) a i v = a.%{i; i} <- ( .%() ) v
let g (module M : S) (lazy x) #rows M.{ y; z : t; _ } = function C (type a) (x : a) -> x | _ -> .
let h = (module M : S), (x : a :> b), { M.x; y :> t }, [%metaocaml.bracket [%metaocaml.escape x]]
let i = f ~a ~(b : t) ?c M.[ 1 ] M.() 1l [@attribute], fun[@inline] x : t -> [%extension? _ when x]
