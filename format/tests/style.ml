(* The formatter's style. Formatting this file changes nothing. *)

#use "other.ml";;
[@@@warning "-32"]

type colour = Red | Green | Blue

type _ term =
  | Int : int -> int term (** A literal. *)
  (* Both parts are evaluated. *)
  | Pair : 'a 'b. 'a term * 'b term -> ('a * 'b) term
  | Label of { text : string; mutable width : int }

type (+'a, _) table{'s} = private {
  lookup : 'k. key:'k -> ?default:'a -> unit -> 'a code{'s}; (* by key *)
  tags : [< `A | `B of int & bool > `A ] list;
}

type exn += Empty | Full = Stack.Full

external ( + ) : int -> int -> int = "add" [@@noalloc]

module type RING = sig
  type t

  val zero : t
  (** The unit of [add]. *)

  val fold_over_every_element_of_the_ring :
    initial:'accumulator -> step:('accumulator -> t -> 'accumulator) -> t list -> 'accumulator
end

module Matrix (R : RING) (Size : sig val n : int end) : RING with type t = R.t array = struct
  module Rows = Map.Make (struct
    type t = Set.Make(String).t
    let compare = compare
  end)

  let ( .%{;..}<- ) a i v = a.%{i; i} <- ( * ) v (-1)
end

let rec power {'a} n (x : int code{'a}) =
  if n = 0 then .<{'a} 1 >.
  else if n mod 2 = 0 then .< let square = .~x * .~x in .~(power {'a} (n / 2) .< square >.) >.
  else .<{?} .~{?} x * !. y >.

let[@inline] classify ~strict ?(limit = 10) = function
  | [] | [ _ ] -> `Short
  | { name; size = 0; _ } :: _ when strict && String.length name > limit ->
    let message = Printf.sprintf "%s is empty" name in
    prerr_endline message;
    `Empty
  | _ -> .

let copy source target =
  for i = 0 to Array.length source - 1 do
    if source.(i) <> target.(i) then begin
      target.(i) <- source.(i);
      incr changes
    end else (
      (* Nothing to do. *)
      ();
      log.[i] <- ' ')
  done;
  try check_that_both_arrays_are_now_equal ~source ~target:(Array.copy target) !changes
  with Not_found -> ()

let report rows =
  let* header = read_header rows in
  List.iter (fun row ->
    Printf.printf "%s has %d columns, of which %d are wide\n" row.name row.count row.wide;
    flush stdout);
  rows
  |> List.filter (fun row -> row.count > 0 && not (List.mem row.name header.hidden_columns))
  |> List.map (fun row -> { row with count = - row_count row; cells = [| 1.; -2. |] })
