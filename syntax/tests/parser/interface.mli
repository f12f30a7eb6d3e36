(** An interface. *)

val f : l:int -> ?o:int -> unit -> int [@@pure]
external ( + ) : int -> int -> int = "add" [@@noalloc]
type t := int and u := bool
type exn += E of int
exception F of { x : int }
module A = B.C
module D := F(X)
module F (X : S) : S with type t = X.t
module rec G : S and H : sig end
module type S
module type T := sig end
open F(X)
include module type of struct include List end
