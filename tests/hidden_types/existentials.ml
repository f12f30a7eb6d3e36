(* Values of hidden types in variables, cells, arrays, closures, handlers and the library. *)
type machine = Machine : { start : 's; step : 's -> 's; show : 's -> string; mutable last : 's } -> machine
type shown = Shown : 'a * ('a -> string) -> shown | Delayed : 'a Lazy.t * ('a -> string) -> shown
type any = Any : 'a -> any
type 'a stream = Stream : 's * ('s -> ('a * 's) option) -> 'a stream
type ('a, 'b) chain = Done : ('a, 'a) chain | Then : ('a -> 'b) * ('b, 'c) chain -> ('a, 'c) chain

let machine start step show = Machine { start; step; show; last = start }
let machines = [
  machine 1 (fun n -> 3 * n) string_of_int;
  machine 1. (fun x -> x /. 2.) string_of_float;
  machine "a" (fun s -> s ^ "b") Fun.id;
  machine false not string_of_bool;
  machine [] (fun l -> 0.5 :: l) (fun l -> string_of_int (List.length l));
]

let exercise (Machine m) =
  let state = ref m.start in
  for _ = 1 to 3 do state := m.step !state done;
  m.last <- m.step !state;
  let history = Array.init 3 (fun n -> if n = 0 then m.start else m.step m.start) in
  let rec iterate n value = if n = 0 then value else iterate (n - 1) (m.step value) in
  let tagged tag = (tag, m.show m.last) in
  let table = Hashtbl.create 3 in
  Array.iter (fun value -> Hashtbl.replace table value (iterate 2 value)) history;
  let sorted = List.sort_uniq compare (!state :: Array.to_list history) in
  let rec ring = m.start :: m.last :: ring in
  Printf.printf "%s %s %d %s %s %s %s %s\n" (m.show !state) (snd (tagged 1.)) (Hashtbl.length table)
    (m.show (Hashtbl.find table m.start)) (String.concat "," (List.map m.show sorted)) (fst (tagged "t"))
    (m.show (try if history.(1) = history.(2) then raise Exit else m.start with Exit -> history.(2)))
    (m.show (List.nth ring 5))

let read_before_store (Machine ({ last; _ } as m)) = m.last <- m.start; m.show last

let show = function
  | Shown (value, show) when show value <> "" -> show value
  | Shown _ -> "nothing"
  | Delayed (lazy value, show) -> show value

let map f (Stream (state, next)) =
  Stream (state, fun state -> match next state with None -> None | Some (x, state) -> Some (f x, state))
let zip (Stream (a, left)) (Stream (b, right)) =
  Stream ((a, b), fun (a, b) ->
    match left a, right b with Some (x, a), Some (y, b) -> Some ((x, y), (a, b)) | _ -> None)
let fold f total (Stream (state, next)) =
  let rec go total state = match next state with None -> total | Some (x, state) -> go (f total x) state in
  go total state

let rec through : type a b. (a, b) chain -> a -> b = fun chain value ->
  match chain with Done -> value | Then (f, rest) -> through rest (f value)

let () =
  List.iter exercise machines;
  print_endline (String.concat " " (List.map read_before_store machines));
  [ Shown (1, string_of_int); Shown ("", Fun.id); Delayed (lazy (1. +. 2.), string_of_float);
    Delayed (lazy [ 1 ], fun _ -> "list") ]
  |> List.map show |> String.concat " " |> print_endline;
  let numbers = Stream (0, fun n -> if n < 4 then Some (n, n + 1) else None) in
  let halves = Stream (1., fun x -> Some (x, x /. 2.)) in
  Printf.printf "%g\n" (fold ( +. ) 0. (map (fun (n, x) -> float n *. x) (zip numbers halves)));
  Printf.printf "%d\n" (through (Then (float, Then (sqrt, Then (string_of_float, Then (String.length, Done))))) 2);
  let all = [ Any 1; Any 1.; Any "a"; Any (1, 2); Any (1., "b"); Any ("b", 1.); Any [| 1. |]; Any (Some 3) ] in
  all |> List.iter (fun a -> Printf.printf "%d" (List.length (List.filter (( = ) a) all)));
  Printf.printf " %d\n" (List.length (List.sort_uniq compare (all @ all)))
