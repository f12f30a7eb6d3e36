(* Map.Make, Set.Make and Hashtbl.Make under random operations: their contents, the shapes of their
   trees as [exists] walks them, and the order in which they call their arguments. *)

module Down = struct
  type t = int

  let compare a b = compare b a
end

module M = Map.Make (Down)
module S = Set.Make (Down)

let trace = ref 0
let note n = trace := ((!trace * 31) + n) land 0xFFFFFF
let key () = Random.int 60
let keys () = List.init (Random.int 25) (fun _ -> key ())
let note_map map = ignore (M.exists (fun k v -> note k; note v; false) map)
let note_set set = ignore (S.for_all (fun x -> note x; true) set)

let () =
  let map = ref M.empty in
  for step = 1 to 600 do
    let other = M.of_seq (Seq.map (fun k -> (k, step)) (List.to_seq (keys ()))) in
    let k = key () in
    (map :=
       match step mod 10 with
       | 0 -> M.remove k !map
       | 1 -> M.update k (function Some v when v mod 2 = 0 -> None | _ -> Some 7) !map
       | 2 | 3 -> M.union (fun k a b -> note k; if k mod 5 = 0 then None else Some (a + b)) !map other
       | 4 -> M.merge (fun k a b -> note k; if k mod 7 = 0 then b else if a = None then b else a) other !map
       | 5 -> M.filter (fun k _ -> note k; k mod 9 <> 0) !map
       | 6 -> M.filter_map (fun k v -> note k; if v mod 4 = 0 then None else Some (v mod 100)) !map
       | 7 -> let yes, no = M.partition (fun k _ -> note k; k mod 4 > 0) !map in note_map no; yes
       | 8 -> let below, _, above = M.split k !map in note_map below; if k < 20 then below else M.add k k above
       | _ -> M.mapi (fun k v -> note k; v + 1) (M.add k step !map));
    note_map !map;
    Seq.iter (fun (k, _) -> note k) (M.to_seq_from k !map);
    note (M.compare compare !map other + 1);
    if step mod 60 = 0 then Printf.printf "map %d %d\n" (M.cardinal !map) !trace
  done

let () =
  let set = ref S.empty in
  for step = 1 to 600 do
    let other = S.of_list (keys ()) in
    let x = key () in
    (set :=
       match step mod 10 with
       | 0 -> S.remove x !set
       | 1 | 2 -> S.union !set other
       | 3 -> S.union (S.singleton x) !set
       | 4 -> note_set (S.inter !set other); S.diff !set other
       | 5 -> S.map (fun y -> note y; if y = x then 0 else (y + 1) mod 60) !set
       | 6 -> S.filter_map (fun y -> note y; if y mod 8 = 0 then None else Some (y * 7 mod 60)) !set
       | 7 -> let below, _, above = S.split x !set in S.union above below
       | 8 -> S.union other (S.filter (fun y -> y <> x) !set)
       | _ -> S.add x !set);
    note_set !set;
    note_set other;
    List.iter (fun holds -> note (Bool.to_int holds)) [ S.subset other !set; S.disjoint other !set; S.mem x !set; S.equal other !set ];
    Option.iter note (S.find_first_opt (fun y -> y <= x) !set);
    if step mod 60 = 0 then Printf.printf "set %d %d\n" (S.cardinal !set) !trace
  done

let () =
  let set = S.of_list [ 1; 2; 3 ] and map = M.singleton 1 "a" in
  Printf.printf "%b %b %b %b %b\n" (S.add 2 set == set) (S.remove 9 set == set) (S.filter (fun _ -> true) set == set)
    (S.map Fun.id set == set) (M.update 2 Fun.id map == map)

module Caseless = Hashtbl.Make (struct
  type t = string

  let equal a b = String.lowercase_ascii a = String.lowercase_ascii b
  let hash text = -Hashtbl.hash (String.lowercase_ascii text)
end)

module Seeded = Hashtbl.MakeSeeded (struct
  type t = float

  let equal = Float.equal
  let hash = Hashtbl.seeded_hash
end)

let () =
  let table = Caseless.create 1 in
  for n = 1 to 50 do Caseless.add table (Printf.sprintf "k%d" (n mod 40)) n done;
  Caseless.replace table "K1" 0;
  Caseless.remove table "K2";
  Caseless.iter (Printf.printf "%s=%d ") table;
  List.iter (Printf.printf "%d;") (Caseless.find_all table "K3");
  let floats = Seeded.create ~random:true 1 in
  Seeded.replace floats 1.5 "x";
  Printf.printf "\n%s %d %d\n" (Seeded.find floats 1.5) (Hashtbl.seeded_hash 7 ("a", 1)) (Hashtbl.hash_param 2 100 [ 1; 2; 3 ]);
  let shuffled = Hashtbl.create ~random:true 1 in
  List.iter (fun n -> Hashtbl.add shuffled (n mod 3) n) [ 1; 2; 3; 4 ];
  List.iter (Printf.printf "%d ") (Hashtbl.find_all (Hashtbl.rebuild ~random:false shuffled) 1)

module Interned = Weak.Make (struct include String let hash = Hashtbl.hash end)
module Notes = Ephemeron.K2.Make (struct include Int let hash n = n end) (struct include Char let hash = Char.code end)

let () =
  let names = Interned.create 4 and name = String.make 2 'a' and notes = Notes.create 4 and pair = (1, 'x') in
  Interned.add names name;
  Notes.add notes pair "note";
  Printf.printf "\n%b %d %s\n" (Interned.merge names "aa" == name) (Interned.count names) (Notes.find notes pair)
