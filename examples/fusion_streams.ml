(* A stream library that fuses. A pipeline is a value of a GADT, which [fold] takes apart while the
   code is generated. What is left is a nest of loops over integer variables, in the language of the
   back end. A pair exists only in the generator, so [zip] allocates nothing either. *)

module type BACK_END = sig
  type 'a exp
  type cell

  val int : int -> int exp
  val ( + ) : int exp -> int exp -> int exp
  val ( * ) : int exp -> int exp -> int exp
  val ( land ) : int exp -> int exp -> int exp
  val ( = ) : int exp -> int exp -> bool exp
  val ( <= ) : int exp -> int exp -> bool exp
  val ( && ) : bool exp -> bool exp -> bool exp
  val ( || ) : bool exp -> bool exp -> bool exp

  (* A new variable, which starts at 0. *)
  val with_cell : string -> (cell -> unit exp) -> unit exp
  val get : cell -> int exp
  val set : cell -> int exp -> unit exp
  val name : int exp -> (int exp -> unit exp) -> unit exp
  val block : unit exp list -> unit exp
  val branch : bool exp -> unit exp -> unit exp -> unit exp
  val loop : bool exp -> unit exp -> unit exp
end

module Make (B : BACK_END) = struct
  type number = int B.exp
  type statement = unit B.exp

  (* What an item is made of, which says how to keep one in variables. *)
  type _ kind = Number : number kind | Pair : 'a kind * 'b kind -> ('a * 'b) kind

  type _ stream =
    | Range : number * number -> number stream
    | Map : ('a -> number) * 'a stream -> number stream
    | Filter : ('a -> bool B.exp) * 'a stream -> 'a stream
    | Take : number * 'a stream -> 'a stream
    | Flat_map : ('a -> 'b stream) * 'a stream -> 'b stream
    | Zip : 'a stream * 'b stream -> ('a * 'b) stream

  let range first last = Range (first, last)
  let map f source = Map (f, source)
  let filter keep source = Filter (keep, source)
  let take count source = Take (count, source)
  let flat_map f source = Flat_map (f, source)
  let zip left right = Zip (left, right)

  (* A stream whose variables have been declared. *)
  type 'a machine = {
    kind : 'a kind;
    start : statement;
    more : bool B.exp;
    (* Yields at most one item, and may run only while [more] holds. *)
    step : ('a -> statement) -> statement;
    always_yields : bool;
    (* Yields items for as long as all the conditions hold. *)
    drain : bool B.exp list -> ('a -> statement) -> statement;
  }

  let zero = B.int 0
  let one = B.int 1
  let add cell n = B.(set cell (get cell + int n))
  let is_set flag = B.(get flag = one)
  let only_if condition statement = B.branch condition statement (B.block [])
  let all = List.fold_left B.( && )

  (* Declares variables for one item, and gives what they hold and a way to fill them. *)
  let rec holder : type a. a kind -> (a -> (a -> statement) -> statement) -> statement = fun kind
      k ->
    match kind with
    | Number -> B.with_cell "held" (fun cell -> k (B.get cell) (B.set cell))
    | Pair (left, right) ->
      holder left @@ fun a set_a ->
      holder right @@ fun b set_b -> k (a, b) (fun (x, y) -> B.block [ set_a x; set_b y ])

  (* The same source, with something between it and the consumer. *)
  let through kind between source =
    { kind;
      start = source.start;
      more = source.more;
      always_yields = source.always_yields;
      step = (fun yield -> source.step (between yield));
      drain = (fun wanted yield -> source.drain wanted (between yield)) }

  (* Steps until one item has come, or none can. *)
  let pull source yield =
    if source.always_yields then source.step yield
    else
      B.with_cell "found" @@ fun found ->
      B.loop B.(get found = zero && source.more)
        (source.step (fun x -> B.block [ B.set found one; yield x ]))

  let rec declare : type a. a stream -> (a machine -> statement) -> statement = fun stream k ->
    match stream with
    | Range (first, last) ->
      B.with_cell "next" @@ fun next ->
      let more = B.(get next <= last) in
      let step yield = B.name (B.get next) (fun x -> B.block [ add next 1; yield x ]) in
      let drain wanted yield = B.loop (all more wanted) (step yield) in
      k { kind = Number; start = B.set next first; more; step; always_yields = true; drain }
    | Map (f, source) ->
      declare source @@ fun source -> k (through Number (fun yield x -> B.name (f x) yield) source)
    | Filter (keep, source) ->
      declare source @@ fun source ->
      k
        { (through source.kind (fun yield x -> only_if (keep x) (yield x)) source) with
          always_yields = false }
    | Take (count, source) ->
      declare source @@ fun source ->
      B.with_cell "left" @@ fun left ->
      let counted =
        through source.kind (fun yield x -> B.block [ add left (-1); yield x ]) source
      in
      let is_owed = B.(one <= get left) in
      k
        { counted with
          start = B.block [ B.set left count; source.start ];
          more = B.(is_owed && source.more);
          drain = (fun wanted -> counted.drain (is_owed :: wanted)) }
    | Flat_map (f, outer) ->
      declare outer @@ fun outer ->
      holder outer.kind @@ fun held hold ->
      declare (f held) @@ fun inner ->
      B.with_cell "inside" @@ fun inside ->
      let enter x rest = B.block [ hold x; inner.start; rest ] in
      let step yield =
        B.branch
          (is_set inside)
          (B.branch inner.more (inner.step yield) (B.set inside zero))
          (outer.step (fun x -> enter x (B.set inside one)))
      in
      k
        { kind = inner.kind;
          step;
          always_yields = false;
          start = B.block [ outer.start; B.set inside zero ];
          more = B.(is_set inside || outer.more);
          drain = (fun wanted yield ->
            outer.drain wanted (fun x -> enter x (inner.drain wanted yield))) }
    | Zip (left, right) ->
      declare left @@ fun left ->
      declare right @@ fun right ->
      let paired yield x = pull right (fun y -> yield (x, y)) in
      let pairs = through (Pair (left.kind, right.kind)) paired left in
      k
        { pairs with
          start = B.block [ left.start; right.start ];
          more = B.(left.more && right.more);
          always_yields = left.always_yields && right.always_yields;
          drain = (fun wanted -> pairs.drain (right.more :: wanted)) }

  (* The statement that folds the stream, and hands the result to [finish]. *)
  let fold f initial stream finish =
    B.with_cell "total" @@ fun total ->
    declare stream @@ fun source ->
    B.block
      [ B.set total initial;
        source.start;
        source.drain [] (fun x -> B.set total (f (B.get total) x));
        finish (B.get total) ]
end
