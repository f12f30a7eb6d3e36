(* An interpreter whose values have every representation, at top level and as a local function. *)
type _ expr =
  | Int : int -> int expr
  | Float : float -> float expr
  | Text : string -> string expr
  | Add : int expr * int expr -> int expr
  | Scale : float expr * int expr -> float expr
  | Equal : 'a expr * 'a expr -> bool expr
  | If : bool expr * 'a expr * 'a expr -> 'a expr
  | Pair : 'a expr * 'b expr -> ('a * 'b) expr
  | Fst : ('a * 'b) expr -> 'a expr
  | Snd : ('a * 'b) expr -> 'b expr
  | Const : 'a -> 'a expr
  | Lambda : ('a expr -> 'b expr) -> ('a -> 'b) expr
  | Apply : ('a -> 'b) expr * 'a expr -> 'b expr

let rec eval : type a. a expr -> a = function
  | Int n -> n
  | Float x -> x
  | Text s -> s
  | Add (a, b) -> eval a + eval b
  | Scale (x, n) -> eval x *. float (eval n)
  | Equal (a, b) -> eval a = eval b
  | If (c, a, b) -> if eval c then eval a else eval b
  | Pair (a, b) -> (eval a, eval b)
  | Fst p -> fst (eval p)
  | Snd p -> snd (eval p)
  | Const value -> value
  | Lambda body -> fun x -> eval (body (Const x))
  | Apply (f, x) -> (eval f) (eval x)

let rec simplify : type a. a expr -> a expr = function
  | Fst (Pair (a, _)) -> simplify a
  | Snd (Pair (_, b)) -> simplify b
  | Pair (a, b) -> Pair (simplify a, simplify b)
  | Add (Int 0, e) -> simplify e
  | Equal (a, b) -> Equal (simplify a, simplify b)
  | e -> e

let rec same : type a b. a expr -> b expr -> bool = fun x y ->
  match x, y with
  | Int a, Int b -> a = b
  | Float a, Float b -> a = b
  | Text a, Text b -> a = b
  | Pair (a, b), Pair (c, d) -> same a c && same b d
  | Equal (a, b), Equal (c, d) -> same a c && same b d
  | _ -> false

let counted offset e =
  let steps = ref 0 in
  let rec go : type a. a expr -> a = fun e ->
    incr steps;
    match e with
    | Int n -> n + offset
    | Pair (a, b) -> let a = go a in let b = go b in (a, b)
    | Fst p -> fst (go p)
    | Snd p -> snd (go p)
    | Scale (x, n) -> let x = go x in x *. float (go n)
    | other -> eval other
  in
  let value = go e in
  (value, !steps)

let triple = Pair (Int 1, Pair (Scale (Float 1.5, Int 3), Text "three"))
let swap () = Lambda (fun p -> Pair (Snd p, Fst p))

let () =
  let n, (x, s) = eval triple in
  Printf.printf "%d %g %s\n" n x s;
  let x, n = eval (Apply (swap (), Pair (Int 4, Float 0.25))) in
  Printf.printf "%g %d\n" x n;
  Printf.printf "%b %b %b\n" (eval (Equal (Float nan, Float nan))) (eval (Equal (triple, triple)))
    (eval (Equal (Text "a", If (Equal (Int 1, Int 2), Text "a", Text "b"))));
  Printf.printf "%g\n" (eval (simplify (Fst (Snd triple))));
  Printf.printf "%b %b\n" (same (simplify (Pair (Add (Int 0, Int 2), Float 1.))) (Pair (Int 2, Float 1.)))
    (same (Pair (Int 1, Float 1.)) (Pair (Float 1., Int 1)));
  let x, steps = counted 10 (Fst (Snd triple)) in
  Printf.printf "%g in %d\n" x steps
