//! The passes that look at one function.

use crate::flow::{BlockId, FuncId, Function, Loops, Table};
use crate::optimise::{
    base_case, bounds, cons, hoist, intervals, rotate, scalars, schedule, select, sink, tail, thread, tidy,
};
use expect_test::{Expect, expect};

#[track_caller]
fn check<T>(pass: impl FnOnce(&mut Function) -> T, before: &str, after: Expect) {
    let mut function: Function = before.parse().unwrap();
    assert_eq!(function.verify(), Ok(()));
    pass(&mut function);
    assert_eq!(function.verify(), Ok(()));
    tidy::tidy(&mut function);
    let text = function.to_string();
    after.assert_eq(&text.lines().map(|line| format!("{}\n", &line[2..])).collect::<String>());
}

fn in_loops<T>(
    pass: fn(&mut Function, &Loops, &Table<BlockId, Vec<BlockId>>) -> T,
) -> impl FnOnce(&mut Function) -> T {
    move |function| {
        let predecessors = function.predecessors();
        pass(function, &Loops::new(&predecessors), &predecessors)
    }
}

#[test]
fn tidy_drops_dead_code_and_needless_parameters() {
    check(
        tidy::tidy,
        "
            block0(v0: Int):
              v1: Int = Int(Mul) v0, v0
              jump block2(v0, 0)
            block1():
              return 1
            block2(v2: Int, v3: Int):
              v4: Int = Check(Bounds) v2
              v5: Int = Int(Add) v3, 1
              jump block2(v2, v5)",
        expect![[r#"
            block0(v0: Int):
              jump block1()
            block1():
              v1: Int = Check(Bounds) v0
              jump block1()
        "#]],
    );
}

#[test]
fn a_tail_call_of_itself_becomes_a_loop() {
    check(
        |function| tail::self_calls_to_loop(FuncId(0), function),
        "
            block0(v0: Int, v1: Int):
              v2: Int = Int(Add) v0, v1
              tail Call fn0 v2, v1",
        expect![[r#"
            block0(v0: Int, v1: Int):
              jump block1()
            block1():
              jump block1()
        "#]],
    );
}

#[test]
fn a_local_ref_becomes_a_parameter() {
    check(
        scalars::promote_cells,
        "
            block0(v0: Int):
              v1: Pointer = Make(Mutable, 0) 1.5
              branch v0 to block1, block2
            block1():
              v2: Int = SetField(0) v1, 2.5
              jump block3()
            block2():
              jump block3()
            block3():
              v3: Float = Field(0, Mutable) v1
              return v3",
        expect![[r#"
            block0(v0: Int):
              branch v0 to block1, block2
            block1():
              jump block3(2.5)
            block2():
              jump block3(1.5)
            block3(v1: Float):
              v2: Float = Copy v1
              return v2
        "#]],
    );
}

#[test]
fn a_ref_that_is_read_at_another_type_stays() {
    check(
        scalars::promote_cells,
        "
            block0():
              v0: Pointer = Make(Mutable, 0) 1.5
              v1: Int = Fence
              v2: Int = Field(3, Mutable) v0
              return v2",
        expect![[r#"
            block0():
              v0: Pointer = Make(Mutable, 0) 1.5
              v1: Int = Fence
              v2: Int = Field(3, Mutable) v0
              return v2
        "#]],
    );
}

#[test]
fn a_tuple_is_passed_as_its_fields() {
    check(
        scalars::split_parameters,
        "
            block0(v0: Int, v1: Pointer):
              branch v0 to block1, block2
            block1():
              v2: Pointer = Make(Product, 0) v0, 2
              jump block3(v2)
            block2():
              jump block3(v1)
            block3(v3: Pointer):
              v4: Int = Field(1, Product) v3
              return v4",
        expect![[r#"
            block0(v0: Int, v1: Pointer):
              branch v0 to block1, block2
            block1():
              v2: Pointer = Make(Product, 0) v0, 2
              v3: Int = Field(0, Product) v2
              v4: Int = Field(1, Product) v2
              jump block3(v3, v4)
            block2():
              v5: Int = Field(0, Product) v1
              v6: Int = Field(1, Product) v1
              jump block3(v5, v6)
            block3(v7: Int, v8: Int):
              v9: Pointer = Make(Product, 0) v7, v8
              v10: Int = Field(1, Product) v9
              return v10
        "#]],
    );
}

#[test]
fn a_constructor_goes_past_its_test() {
    check(
        |function| thread::thread_jumps(function, &Table::default()),
        "
            block0(v0: Int, v1: Pointer):
              switch v0 to block1, block2, block3
            block1():
              v2: Pointer = Make(Variant, 0) v0
              jump block4(v2)
            block2():
              jump block4(#0)
            block3():
              jump block4(v1)
            block4(v3: Pointer):
              v4: Int = IsImmediate v3
              branch v4 to block5, block6
            block5():
              return 0
            block6():
              return v3",
        expect![[r#"
            block0(v0: Int, v1: Pointer):
              switch v0 to block1, block2, block3
            block1():
              v2: Pointer = Make(Variant, 0) v0
              jump block8(v2)
            block2():
              jump block6()
            block3():
              jump block4()
            block4():
              v3: Int = IsImmediate v1
              branch v3 to block5, block7
            block5():
              jump block6()
            block6():
              return 0
            block7():
              jump block8(v1)
            block8(v4: Pointer):
              return v4
        "#]],
    );
}

#[test]
fn what_does_not_change_leaves_the_loop() {
    check(
        in_loops(hoist::hoist),
        "
            block0(v0: Pointer, v1: Pointer, v2: Int):
              jump block1(0)
            block1(v3: Int):
              v4: Int = Compare(Less) v3, v2
              branch v4 to block2, block3
            block2():
              v5: Int = Field(0, Product) v0
              v6: Int = Field(0, Variant) v1
              v8: Int = Int(Mul) v5, v6
              v9: Int = Int(Add) v3, v8
              jump block1(v9)
            block3():
              return v3",
        expect![[r#"
            block0(v0: Pointer, v1: Pointer, v2: Int):
              v3: Int = Field(0, Product) v0
              jump block1(0)
            block1(v4: Int):
              v5: Int = Compare(Less) v4, v2
              branch v5 to block2, block3
            block2():
              v6: Int = Field(0, Variant) v1
              v7: Int = Int(Mul) v3, v6
              v8: Int = Int(Add) v4, v7
              jump block1(v8)
            block3():
              return v4
        "#]],
    );
}

#[test]
fn no_read_rises_above_a_fence() {
    check(
        in_loops(hoist::hoist),
        "
            block0(v0: Pointer, v1: Pointer, v2: Int):
              jump block1(0)
            block1(v3: Int):
              v4: Int = Compare(Less) v3, v2
              branch v4 to block2, block3
            block2():
              v5: Int = Fence
              v6: Int = Length v0
              v7: Int = Int(Mul) v2, v2
              v8: Int = Int(Mul) v6, v7
              v9: Int = Int(Add) v3, v8
              jump block1(v9)
            block3():
              return v3",
        expect![[r#"
            block0(v0: Pointer, v1: Pointer, v2: Int):
              v3: Int = Int(Mul) v2, v2
              jump block1(0)
            block1(v4: Int):
              v5: Int = Compare(Less) v4, v2
              branch v5 to block2, block3
            block2():
              v6: Int = Fence
              v7: Int = Length v0
              v8: Int = Int(Mul) v7, v3
              v9: Int = Int(Add) v4, v8
              jump block1(v9)
            block3():
              return v4
        "#]],
    );
}

#[test]
fn the_test_of_a_loop_is_copied_to_its_end() {
    check(
        rotate::rotate_loops,
        "
            block0(v0: Pointer, v1: Pointer, v2: Int):
              jump block1(0)
            block1(v3: Int):
              v4: Int = Compare(Less) v3, v2
              branch v4 to block2, block3
            block2():
              v8: Int = Byte v0, v3
              v9: Int = Int(Add) v3, v8
              jump block1(v9)
            block3():
              return v3",
        expect![[r#"
            block0(v0: Pointer, v1: Pointer, v2: Int):
              v3: Int = Compare(Less) 0, v2
              branch v3 to block1, block5
            block1():
              jump block2(0)
            block2(v4: Int):
              v5: Int = Byte v0, v4
              v6: Int = Int(Add) v4, v5
              v7: Int = Compare(Less) v6, v2
              branch v7 to block3, block4
            block3():
              jump block2(v6)
            block4():
              jump block6(v6)
            block5():
              jump block6(0)
            block6(v8: Int):
              return v8
        "#]],
    );
}

#[test]
fn the_range_of_a_loop_implies_only_some_checks() {
    check(
        in_loops(|function, loops, predecessors| {
            bounds::remove_checks(function, &loops.bodies, predecessors)
        }),
        "
            block0():
              jump block1(0)
            block1(v0: Int):
              v1: Int = Below v0, 10
              v2: Int = Check(Bounds) v1
              v3: Int = Int(Add) v0, 1
              v4: Int = Below v3, 10
              v5: Int = Check(Bounds) v4
              v6: Int = Compare(NotEqual) v3, 10
              branch v6 to block2, block3
            block2():
              jump block1(v3)
            block3():
              return 0",
        expect![[r#"
            block0():
              jump block1(0)
            block1(v0: Int):
              v1: Int = Int(Add) v0, 1
              v2: Int = Below v1, 10
              v3: Int = Check(Bounds) v2
              v4: Int = Compare(NotEqual) v1, 10
              branch v4 to block2, block3
            block2():
              jump block1(v1)
            block3():
              return 0
        "#]],
    );
}

#[test]
fn work_sinks_to_the_path_that_needs_it() {
    check(
        in_loops(sink::sink),
        "
            block0(v0: Int, v1: Pointer):
              v2: Int = Field(0, Mutable) v1
              v3: Pointer = Make(Product, 0) v2, v0
              branch v0 to block1, block2
            block1():
              return v3
            block2():
              return v1",
        expect![[r#"
            block0(v0: Int, v1: Pointer):
              v2: Int = Field(0, Mutable) v1
              branch v0 to block1, block2
            block1():
              v3: Pointer = Make(Product, 0) v2, v0
              return v3
            block2():
              return v1
        "#]],
    );
}

#[test]
fn a_short_conditional_becomes_a_move() {
    check(
        select::branches_to_selects,
        "
            block0(v0: Int, v1: Int):
              branch v0 to block1, block2
            block1():
              v2: Int = Int(Add) v1, 1
              jump block3(v2)
            block2():
              jump block3(v1)
            block3(v3: Int):
              return v3",
        expect![[r#"
            block0(v0: Int, v1: Int):
              v2: Int = Int(Add) v1, 1
              v3: Int = Select v0, v2, v1
              v4: Int = Copy v3
              return v4
        "#]],
    );
}

#[test]
fn a_call_under_a_constructor_becomes_a_loop() {
    check(
        |function| *function = cons::fill_in_place(FuncId(0), function, || FuncId(1)).unwrap().1,
        "
            block0(v0: Int):
              branch v0 to block1, block2
            block1():
              v1: Int = Int(Add) v0, -1
              v2: Pointer = Call fn0 v1
              v3: Pointer = Make(Variant, 0) v0, v2
              return v3
            block2():
              return #0",
        expect![[r#"
            block0(v0: Pointer, v1: Int, v2: Int):
              jump block1(v0, v1, v2)
            block1(v3: Pointer, v4: Int, v5: Int):
              branch v5 to block2, block3
            block2():
              v6: Int = Int(Add) v5, -1
              v7: Pointer = Make(Variant, 0) v5, #0
              v8: Int = SetField(1) v3, v7
              v9: Int = Int(Add) v4, 1
              v10: Int = Below v9, 33554432
              v11: Int = Check(StackOverflow) v10
              jump block1(v7, v9, v6)
            block3():
              v12: Int = SetField(1) v3, #0
              return 0
        "#]],
    );
}

#[test]
fn the_base_case_calls_the_rest() {
    check(
        |function| *function = base_case::base_case(FuncId(0), function).unwrap(),
        "
            block0(v0: Int):
              branch v0 to block1, block2
            block1():
              v1: Int = Int(Add) v0, -1
              v2: Int = Call fn0 v1
              return v2
            block2():
              return 1",
        expect![[r#"
            block0(v0: Int):
              branch v0 to block1, block2
            block1():
              tail Call fn0 v0
            block2():
              return 1
        "#]],
    );
}

#[test]
fn a_last_use_runs_as_soon_as_it_can() {
    let stores: String = (3..60).map(|value| format!("v{value}: Int = SetField(0) v0, 0\n")).collect();
    let text =
        format!("block0(v0: Pointer):\nv1: Int = Length v0\n{stores}v2: Int = Int(Add) v1, 1\nreturn v2");
    let mut function: Function = text.parse().unwrap();
    schedule::schedule(&mut function);
    assert_eq!(function.to_string().lines().nth(2), Some("    v2: Int = Int(Add) v1, 1"));
}

#[test]
fn two_bounds_of_one_integer_are_one_test() {
    check(
        intervals::merge_tests,
        "
            block0(v0: Int):
              v1: Int = Compare(GreaterEqual) v0, 48
              branch v1 to block1, block4
            block1():
              v2: Int = Compare(LessEqual) v0, 57
              branch v2 to block2, block3
            block2():
              return v0
            block3():
              jump block5()
            block4():
              jump block5()
            block5():
              return 0",
        expect![[r#"
            block0(v0: Int):
              v1: Int = Int(Add) v0, -48
              v2: Int = Below v1, 10
              branch v2 to block1, block2
            block1():
              return v0
            block2():
              jump block3()
            block3():
              return 0
        "#]],
    );
}
