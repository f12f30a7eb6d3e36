(* Patterns and results whose representation is known only under an equation. *)
type _ ty =
  | Int : int ty
  | Float : float ty
  | Text : string ty
  | Option : 'a ty -> 'a option ty
  | Pair : 'a ty * 'b ty -> ('a * 'b) ty
  | Array : 'a ty -> 'a array ty
type dynamic = Dynamic : 'a ty * 'a -> dynamic
type (_, _) equal = Refl : ('a, 'a) equal
type 'a box = { held : 'a }

let rec show : type a. a ty -> a -> string = fun ty value ->
  match ty, value with
  | Int, 0 -> "zero"
  | Float, 0. -> "nought"
  | Text, "" -> "empty"
  | Option Int, Some 1 -> "some one"
  | Option Text, Some "a" -> "some a"
  | Int, n -> string_of_int n
  | Float, x -> string_of_float x
  | Text, s -> s
  | Option _, None -> "none"
  | Option inner, Some x -> "some " ^ show inner x
  | Pair (a, b), (x, y) -> "(" ^ show a x ^ ", " ^ show b y ^ ")"
  | Array item, [| only |] -> "only " ^ show item only
  | Array item, items -> String.concat ";" (List.map (show item) (Array.to_list items))

let rec default : type a. a ty -> a = function
  | Int -> 7
  | Float -> 0.5
  | Text -> "text"
  | Option inner -> Some (default inner)
  | Pair (a, b) -> (default a, default b)
  | Array item -> Array.make 2 (default item)

let wrapped : type a. a ty -> a list = fun ty ->
  [ (match ty with Int -> 1 | Float -> 2. | Text -> "3" | other -> default other) ]

let rec equal : type a b. a ty -> b ty -> (a, b) equal option = fun left right ->
  match left, right with
  | Int, Int -> Some Refl
  | Float, Float -> Some Refl
  | Text, Text -> Some Refl
  | Pair (a, b), Pair (c, d) ->
      (match equal a c, equal b d with Some Refl, Some Refl -> Some Refl | _ -> None)
  | _ -> None

let cast : type a. a ty -> dynamic -> a option = fun wanted (Dynamic (found, value)) ->
  match equal found wanted with Some Refl -> Some value | None -> None

let larger (Dynamic (a, x) as first) (Dynamic (b, y) as second) =
  match equal a b with Some Refl -> Dynamic (a, max x y) | None -> if first == second then first else second

(* The reads of the pair are safe only inside the branch, although they are the same in each turn. *)
let sum_in_loop : type a. a ty -> a box -> int = fun ty box ->
  let total = ref 0 in
  for turn = 1 to 3 do
    match ty with
    | Pair (Int, Int) -> total := !total + turn * fst box.held + snd box.held
    | _ -> incr total
  done;
  !total

let two_witnesses : type a. a ty -> a ty -> a -> int = fun first second value ->
  match first, second, value with
  | Int, _, 0 -> 1
  | _, Text, "a" -> 2
  | _, Option _, None -> 3
  | Pair _, _, (_, _) -> 4
  | _ -> 5

let values = [
  Dynamic (Int, 0); Dynamic (Int, 12); Dynamic (Float, 0.); Dynamic (Float, 2.5); Dynamic (Text, "");
  Dynamic (Text, "a"); Dynamic (Option Int, Some 1); Dynamic (Option Text, Some "a");
  Dynamic (Option Float, Some 1.); Dynamic (Option Float, None); Dynamic (Pair (Int, Int), (3, 4));
  Dynamic (Pair (Float, Option Int), (1.5, Some 2)); Dynamic (Array Float, [| 1. |]);
  Dynamic (Array Int, [| 1; 2 |]);
]

let () =
  values |> List.iter (fun (Dynamic (ty, value) as dynamic) ->
    let (Dynamic (other, most)) = larger dynamic (Dynamic (Float, 1.)) in
    Printf.printf "%s | %s | %s | %d %d | %s | %s\n" (show ty value) (show ty (default ty))
      (show ty (List.hd (wrapped ty))) (sum_in_loop ty { held = value }) (two_witnesses ty ty value)
      (match cast Float dynamic with Some x -> string_of_float x | None -> "-") (show other most))
