//! Modules, where the representation of a type has to get through them.

use crate::support::check;

#[test]
fn a_type_that_is_named_before_its_functor_is_applied() {
    check(
        "module type S = sig type t val v : t val p : t -> unit end
         module F (X : S) : S = X
         module U = struct type t = float let v = 1.5 let p = print_float end
         let twice (p : F(U).t -> unit) (x : F(U).t) = p x; p x
         let keep = ref [twice]
         module G (X : S) (Y : sig val v : F(X).t val p : F(X).t -> unit end) = struct let () = Y.p (Sys.opaque_identity Y.v) end
         module A = F (U)
         module _ = G (U) (A)
         let () = (List.hd (Sys.opaque_identity !keep)) A.p A.v",
        "1.51.51.5",
    );
}

#[test]
fn recursive_modules_through_a_functor() {
    check(
        "module rec T : sig type t = L of float | N of S.t val compare : t -> t -> int end = struct
           type t = L of float | N of S.t
           let compare a b = match (a, b) with N a, N b -> S.compare a b | _ -> Stdlib.compare a b
         end
         and S : Set.S with type elt = T.t = Set.Make (T)
         let () = print_int (S.cardinal (S.of_list [T.L 1.; T.N S.empty; T.N S.empty]))",
        "2",
    );
}

#[test]
fn a_functor_over_open_code_runs_its_body_once() {
    check(
        "module type SYM = sig type 'a repr val int : int -> int repr val add : int repr -> int repr -> int repr end
         module E (S : SYM) = struct
           let count = ref 0
           let a, b = (incr count; (S.int 1, S.int 3))
           let plus x = S.add x (S.add a b)
         end
         module C = E (struct type 'a repr = 'a code let int n = .< n >. let add a b = .< .~a + .~b >. end)
         let () = print_int (run .< fun x -> .~(C.plus .< x >.) >. 1); print_int (run C.b); print_int !C.count",
        "531",
    );
}

#[test]
fn polymorphic_values_that_are_not_plain_functions() {
    check(
        r#"let id, n, nil = ((fun x -> x), 3, [])
           let f = print_string "once"; fun x -> x
           let () = print_float (id (f 1.5)); print_int (id (f n)); ignore (1 :: nil, 1. :: nil)
           let () = match ((fun x -> x), 1) with g, _ -> print_int (g 1); print_float (g 2.)"#,
        "once1.5312.",
    );
}
