(* Every kind of element, both layouts, views that share a buffer, and each way to be refused. *)

open Bigarray

let attempt f = try f (); print_endline "allowed" with failure -> print_endline (Printexc.to_string failure)

let round_trip kind show x =
  let a = Array1.create kind c_layout 3 in
  Array1.fill a x;
  a.{1} <- a.{2};
  Printf.printf "%s/%d " (show a.{1}) (Array1.size_in_bytes a)

let () =
  List.iter (fun kind -> round_trip kind (Printf.sprintf "%.10f") 0.1) [ float32 ];
  round_trip float64 (Printf.sprintf "%.10f") 0.1;
  round_trip int8_signed string_of_int 200;
  round_trip int8_unsigned string_of_int (-1);
  round_trip int16_signed string_of_int 40000;
  round_trip int16_unsigned string_of_int (-2);
  round_trip int32 Int32.to_string Int32.min_int;
  round_trip int64 Int64.to_string Int64.max_int;
  round_trip int string_of_int (-5);
  round_trip nativeint Nativeint.to_string 7n;
  round_trip char Char.escaped '\200';
  let complex { Complex.re; im } = Printf.sprintf "%.9f+%gi" re im in
  round_trip complex32 complex { re = 0.1; im = 2. };
  round_trip complex64 complex { re = 0.1; im = 2. };
  print_newline ()

(* The kind is hidden here, so the choice is made while the program runs. *)
type floats = Floats : (float, 'b, 'c) Array1.t * int -> floats

let () =
  [ Floats (Array1.of_array float32 c_layout [| 0.1 |], 0); Floats (Array1.of_array float64 fortran_layout [| 0.1 |], 1) ]
  |> List.iter (fun (Floats (a, first)) -> Printf.printf "%.12f\n" a.{first})

let show_all a =
  let flat = reshape_1 (Genarray.change_layout a c_layout) (Array.fold_left ( * ) 1 (Genarray.dims a)) in
  Array.iter (Printf.printf "%dx") (Genarray.dims a);
  for i = 0 to Array1.dim flat - 1 do Printf.printf " %d" flat.{i} done;
  print_newline ()

let () =
  let code i j k = (100 * i) + (10 * j) + k in
  let c = Array3.init int16_signed c_layout 2 3 2 code and f = Array3.init int16_signed fortran_layout 2 3 2 code in
  show_all (genarray_of_array3 c);
  show_all (genarray_of_array3 f);
  show_all (genarray_of_array3 (Array3.sub_left c 1 1));
  show_all (genarray_of_array3 (Array3.sub_right f 2 1));
  show_all (genarray_of_array2 (Array3.slice_left_2 c 1));
  show_all (genarray_of_array2 (Array3.slice_right_2 f 2));
  show_all (genarray_of_array1 (Array3.slice_left_1 c 1 2));
  show_all (genarray_of_array1 (Array3.slice_right_1 f 3 1));
  Array1.fill (Array1.sub (Array3.slice_left_1 c 0 1) 1 1) (-1);
  let turned = Array3.change_layout f c_layout in
  turned.{0, 2, 1} <- 9;
  Printf.printf "%d %d %d\n" c.{0, 1, 1} f.{2, 3, 1} (Array0.get (Array1.slice (Array3.slice_right_1 f 1 1) 2));
  let four = Genarray.init int fortran_layout [| 2; 1; 2; 1 |] (fun at -> (10 * at.(0)) + at.(2)) in
  four.{1, 1, 2, 1} <- 0;
  show_all four;
  let m = Array2.of_array int c_layout [| [| 1; 2 |]; [| 3; 4 |]; [| 5; 6 |] |] in
  Array2.blit (Array2.sub_left m 0 2) (Array2.sub_left m 1 2);
  show_all (genarray_of_array2 m);
  Printf.printf "%b\n" (m = Array2.of_array int c_layout [| [| 1; 2 |]; [| 1; 2 |]; [| 3; 4 |] |]);
  List.iter attempt
    [ (fun () -> ignore m.{0, 2}); (fun () -> m.{-1, 0} <- 0); (fun () -> ignore f.{0, 1, 1}); (fun () -> ignore (Genarray.get four [| 1 |]));
      (fun () -> ignore (Array1.create int c_layout (-1))); (fun () -> ignore (Array2.create float64 c_layout max_int max_int));
      (fun () -> ignore (Array2.sub_left m 2 2)); (fun () -> ignore (Array1.sub (Array2.slice_left m 0) 1 max_int));
      (fun () -> ignore (Array2.slice_left m 3)); (fun () -> Array2.blit m (Array2.sub_left m 0 1)); (fun () -> ignore (reshape_1 four 5));
      (fun () -> ignore (array2_of_genarray four)); (fun () -> ignore (Genarray.nth_dim four 4));
      (fun () -> ignore (Array2.of_array int c_layout [| [| 1 |]; [||] |])); (fun () -> ignore (Array2.create int c_layout 0 max_int)) ]
