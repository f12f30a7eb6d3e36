//! What the simplifier does, seen through the whole optimiser. The entry is `fn0`.

use crate::core::Declarations;
use crate::flow::{EmptyWorld, FuncId};
use crate::optimise::optimise;
use expect_test::{Expect, expect};

#[track_caller]
fn check(before: &str, after: Expect) {
    after.assert_eq(
        &optimise(before.parse().unwrap(), FuncId(0), &Declarations::default(), &EmptyWorld).to_string(),
    );
}

#[test]
fn constants_fold_and_results_are_shared() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Int = Int(Mul) 6, 7
              v2: Int = Int(Add) v1, v0
              v3: Int = Int(Sub) v2, 2
              v4: Int = Int(Add) v0, 40
              v5: Int = Int(Mul) v3, v4
              v6: Int = Int(And) v5, 255
              v7: Int = Int(Div) v6, 16
              return v7",
        expect![[r#"
            function fn0 main
              block0(v0: Int):
                v1: Int = Int(Add) v0, 40
                v2: Int = Int(Mul) v1, v1
                v3: Int = Int(And) v2, 255
                v4: Int = Int(Lsr) v3, 4
                return v4
        "#]],
    );
}

#[test]
fn a_load_is_kept_until_its_region_is_written() {
    check(
        "
            function fn0 main
            block0(v0: Pointer, v1: Pointer):
              v2: Int = SetField(0) v0, 5
              v3: Int = SetElement v1, 0, 1.5
              v4: Int = Field(0, Mutable) v0
              v5: Int = SetField(0) v1, v4
              v6: Int = Field(0, Mutable) v0
              return v6",
        expect![[r#"
            function fn0 main
              block0(v0: Pointer, v1: Pointer):
                v2: Int = SetField(0) v0, 5
                v3: Int = SetElement v1, 0, 1.5
                v4: Int = SetField(0) v1, 5
                v5: Int = Field(0, Mutable) v0
                return v5
        "#]],
    );
}

#[test]
fn an_index_between_checked_ones_needs_no_check() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Int = Below v0, 100
              v2: Int = Check(Bounds) v1
              v3: Int = Int(Add) v0, 2
              v4: Int = Below v3, 100
              v5: Int = Check(Bounds) v4
              v6: Int = Int(Add) v0, 1
              v7: Int = Below v6, 100
              v8: Int = Check(Bounds) v7
              return 0",
        expect![[r#"
            function fn0 main
              block0(v0: Int):
                v1: Int = Below v0, 100
                v2: Int = Check(Bounds) v1
                v3: Int = Int(Add) v0, 2
                v4: Int = Below v3, 100
                v5: Int = Check(Bounds) v4
                return 0
        "#]],
    );
}

#[test]
fn a_known_closure_is_inlined() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Pointer = Make(Closure, 1) fn1, v0
              tail Apply 3, v1
            closure fn1 add
            block0(v0: Int, v1: Pointer):
              v2: Int = Field(1, Product) v1
              v3: Int = Int(Add) v2, v0
              return v3",
        expect![[r#"
            function fn0 main
              block0(v0: Int):
                v1: Int = Int(Add) v0, 3
                return v1
        "#]],
    );
}

#[test]
fn a_call_at_another_representation_is_left_alone() {
    check(
        "
            function fn0 main
            block0(v0: Float):
              tail Call fn1 v0
            function fn1 next
            block0(v0: Int):
              v1: Int = Int(Add) v0, 1
              return v1",
        expect![[r#"
            function fn0 main
              block0(v0: Float):
                tail Call fn1 v0
            function fn1 next
              block0(v0: Int):
                v1: Int = Int(Add) v0, 1
                return v1
        "#]],
    );
}

#[test]
fn a_function_that_is_unfinished_gets_a_partial_application() {
    check(
        "
            static0 = Closure(2) fn0
            function fn0 main
            block0(v0: Int, v1: Int):
              tail Apply v0, static0",
        expect![[r#"
            function fn0 main
              block0(v0: Int, v1: Int):
                v2: Pointer = Make(Closure, 1) fn1, v0
                return v2
            closure fn1 main
              block0(v0: Int, v1: Pointer):
                v2: Int = Field(1, Product) v1
                v3: Pointer = Make(Closure, 1) fn1, v2
                return v3
        "#]],
    );
}

#[test]
fn a_recursive_function_takes_the_fields_of_its_tuple() {
    check(
        "
            function fn0 main
            block0(v0: Pointer):
              v1: Int = Field(0, Product) v0
              v2: Pointer = Make(Product, 0) v1, v1
              v3: Int = Call fn0 v2
              return v3",
        expect![[r#"
            function fn0 main
              block0(v0: Pointer):
                v1: Int = Field(0, Product) v0
                tail Call fn1 v1
            function fn1 main
              block0(v0: Int):
                v1: Int = Call fn1 v0
                return v1
        "#]],
    );
}

#[test]
fn an_option_that_is_tested_at_once_is_not_made() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Pointer = Call fn1 v0
              v2: Int = IsImmediate v1
              branch v2 to block1, block2
            block1():
              raise #0
            block2():
              v3: Int = Field(0, Variant) v1
              return v3
            function fn1 some
            block0(v0: Int):
              branch v0 to block1, block2
            block1():
              v1: Pointer = Make(Variant, 0) v0
              return v1
            block2():
              return #0",
        expect![[r#"
            function fn0 main
              block0(v0: Int):
                branch v0 to block1, block2
              block1():
                return v0
              block2():
                raise #0
        "#]],
    );
}

#[test]
fn a_handler_that_passes_everything_on_needs_no_heap_test() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Pointer = Call fn1 v0
              return to block1, raise to block2
            block1():
              return v1
            block2(v2: Pointer):
              reraise v2
            function fn1 make
            block0(v0: Int):
              v1: Pointer = Make(Product, 0) v0, v0
              return v1",
        expect![[r#"
            function fn0 main
              block0(v0: Int):
                v1: Pointer = Make(Product, 0) v0, v0
                return v1
        "#]],
    );
}

#[test]
fn a_handler_that_may_see_a_full_heap_gets_a_test() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Pointer = Call fn1 v0
              return to block1, raise to block2
            block1():
              return v1
            block2(v2: Pointer):
              return v2
            function fn1 make
            block0(v0: Int):
              v1: Pointer = Make(Product, 0) v0, v0
              return v1",
        expect![[r#"
            static0 = "Out_of_memory"
            static1 = Exception(9) static0
            function fn0 main
              block0(v0: Int):
                v1: Int = HeapFits
                branch v1 to block1, block2
              block1():
                v2: Pointer = Make(Product, 0) v0, v0
                return v2
              block2():
                v3: Int = Trace(First) static1
                return static1
        "#]],
    );
}

#[test]
fn nothing_follows_a_call_that_cannot_return() {
    check(
        "
            function fn0 main
            block0(v0: Int):
              v1: Int = Call fn1 v0
              v2: Int = Int(Add) v1, 1
              return v2
            function fn1 fail
            block0(v0: Int):
              v1: Int = Call fn1 v0
              raise #0",
        expect![[r#"
            function fn0 main
              block0(v0: Int):
                v1: Int = Call fn1 v0
                unreachable
            function fn1 fail
              block0(v0: Int):
                v1: Int = Call fn1 v0
                raise #0
        "#]],
    );
}
