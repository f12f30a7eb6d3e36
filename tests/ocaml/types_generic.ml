(* GADTs, existentials and polymorphic fields: generic printing, typed keys and a typed stack machine. *)

type (_, _) eq = Refl : ('a, 'a) eq

type _ ty =
  | Int : int ty
  | Float : float ty
  | String : string ty
  | List : 'a ty -> 'a list ty
  | Array : 'a ty -> 'a array ty
  | Pair : 'a ty * 'b ty -> ('a * 'b) ty
  | View : { via : 'b ty; get : 'a -> 'b } -> 'a ty

let rec show : type a. a ty -> a -> string =
 fun ty x ->
  match ty with
  | Int -> string_of_int x
  | Float -> Printf.sprintf "%g" x
  | String -> x
  | List item -> "[" ^ String.concat ";" (List.map (show item) x) ^ "]"
  | Array item -> show (List item) (Array.to_list x)
  | Pair (a, b) -> "(" ^ show a (fst x) ^ "," ^ show b (snd x) ^ ")"
  | View { via; get } -> show via (get x)

let rec same : type a b. a ty -> b ty -> (a, b) eq option =
 fun a b ->
  match (a, b) with
  | Int, Int -> Some Refl
  | Float, Float -> Some Refl
  | String, String -> Some Refl
  | List a, List b -> (match same a b with Some Refl -> Some Refl | None -> None)
  | Pair (a, b), Pair (c, d) -> (match (same a c, same b d) with Some Refl, Some Refl -> Some Refl | _ -> None)
  | _ -> None

type dynamic = Dynamic : 'a ty * 'a -> dynamic

let cast : type a. a ty -> dynamic -> a option = fun wanted (Dynamic (ty, x)) -> match same ty wanted with Some Refl -> Some x | None -> None

let values =
  [ Dynamic (Float, 1.5); Dynamic (Int, 2); Dynamic (Pair (Float, List Int), (0.25, [ 1; 2 ])); Dynamic (Array Float, [| 1.; 2. |]);
    Dynamic (View { via = Float; get = (fun c -> float (Char.code c)) }, 'a'); Dynamic (Float, 4.) ]

let () =
  List.iter (fun (Dynamic (ty, x)) -> print_string (show ty x ^ " ")) values;
  Printf.printf "%g %b\n" (List.fold_left ( +. ) 0. (List.filter_map (cast Float) values)) (List.hd values = Dynamic (Float, 1.5))

module Keys = struct
  type _ id = ..

  module type KEY = sig type t type _ id += Id : t id end

  type 'a key = (module KEY with type t = 'a)
  type binding = Binding : 'a key * 'a -> binding

  let key (type a) () : a key = (module struct type t = a type _ id += Id : t id end)
  let equal (type a b) ((module A) : a key) ((module B) : b key) : (a, b) eq option = match A.Id with B.Id -> Some Refl | _ -> None

  let rec find : type a. a key -> binding list -> a =
   fun key -> function
    | [] -> raise Not_found
    | Binding (other, x) :: rest -> (match equal key other with Some Refl -> x | None -> find key rest)
end

let () =
  let width = Keys.key () and height = Keys.key () and name = Keys.key () in
  let store = Keys.[ Binding (width, 2.5); Binding (name, "box"); Binding (height, 4.) ] in
  Printf.printf "%s %g\n" (Keys.find name store) (Keys.find width store *. Keys.find height store)

module Machine = struct
  type _ stack = [] : unit stack | ( :: ) : 'a * 'b stack -> ('a * 'b) stack

  type (_, _) code =
    | Push : 'a -> ('s, 'a * 's) code
    | Apply : ('a -> 'b -> 'c) -> ('b * ('a * 's), 'c * 's) code
    | Swap : ('a * ('b * 's), 'b * ('a * 's)) code
    | Then : ('s, 't) code * ('t, 'u) code -> ('s, 'u) code

  let rec run : type s t. (s, t) code -> s stack -> t stack =
   fun code stack ->
    match (code, stack) with
    | Push x, _ -> x :: stack
    | Apply f, b :: a :: rest -> f a b :: rest
    | Swap, a :: b :: rest -> b :: a :: rest
    | Then (first, second), _ -> run second (run first stack)

  let ( & ) a b = Then (a, b)
  let () = let [ x ] = run (Push 3 & Push 1.5 & Swap & Apply ldexp & Push "x" & Apply (Printf.sprintf "%g%s")) [] in print_endline x
end

type church = { fold : 'a. ('a -> 'a) -> 'a -> 'a }
type 'a nested = Flat of 'a | Nest of ('a * 'a) nested
type 'a stream = Stream : { mutable state : 's; next : 's -> ('a * 's) option } -> 'a stream
type void = |

let rec numeral n = if n = 0 then { fold = (fun _ x -> x) } else let { fold } = numeral (n - 1) in { fold = (fun f x -> f (fold f x)) }
let times a b = { fold = (fun f -> a.fold (b.fold f)) }

let rec leaves : 'a. ('a -> float) -> 'a nested -> float =
 fun f -> function Flat x -> f x | Nest inner -> leaves (fun (a, b) -> f a +. f b) inner

let rec drain (Stream s as stream) = match s.next s.state with None -> [] | Some (x, state) -> s.state <- state; x :: drain stream
let sure : (float, void) result -> float = function Ok x -> x | Error _ -> .

let () =
  let six = times (numeral 2) (numeral 3) in
  Printf.printf "%d %g %s\n" (six.fold succ 0) (six.fold (fun x -> x *. 2.) 1.) (six.fold (( ^ ) "a") "");
  Printf.printf "%g\n" (leaves Fun.id (Nest (Nest (Flat ((1., 2.), (3., 4.5))))) +. sure (Ok 1.));
  [ Stream { state = 1.; next = (fun x -> if x > 8. then None else Some (x, x *. 3.)) };
    Stream { state = 2; next = (fun n -> if n = 0 then None else Some (float n, n - 1)) } ]
  |> List.concat_map drain |> List.iter (Printf.printf "%g ")
