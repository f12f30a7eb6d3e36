use super::marks::plain_variable;
use super::{Limit, MAX_CODE_DEPTH, check_scope, settle};
use crate::core::{
    Base, Binder, Case, CodeOp, Declarations, Expr, ExprKind, IntOp, Literal, Mark, Name, NameSupply,
    Passing, Pattern, Position, Primitive, PrimitiveCall, Shape,
};
use crate::print::{Margin, code_to_lines, code_to_string};

const LABEL: Name = Name(1);
const INT: Shape = Shape::of(Base::Int);

fn make(kind: ExprKind) -> Expr {
    Expr::new(Position::default(), kind)
}

fn int(value: i64) -> Expr {
    make(ExprKind::Literal(Literal::Int(value)))
}

fn call(primitive: Primitive, name: &str, arguments: &[&Expr]) -> Expr {
    let arguments = arguments.iter().copied().cloned().collect();
    let call = PrimitiveCall { primitive, name: name.into(), arguments, result: INT, transition: Vec::new() };
    make(ExprKind::Primitive(Box::new(call)))
}

fn add(left: &Expr, right: &Expr) -> Expr {
    call(Primitive::Int(IntOp::Add), "+", &[left, right])
}

fn variable(name: u64) -> Expr {
    plain_variable(Position::default(), Name(name), &"x".into())
}

fn lambda(name: u64, body: Expr) -> Expr {
    let pattern = Pattern::Bind(Binder { name: Name(name), hint: "x".into(), shape: INT });
    make(ExprKind::Lambda {
        passing: Passing::Positional,
        parameter: INT,
        cases: vec![Case { pattern, guard: None, body }],
    })
}

fn apply(function: Expr, argument: Expr) -> Expr {
    make(ExprKind::Apply { passing: Passing::Positional, function, argument, result: INT })
}

fn genlet(name: u64, value: Expr) -> Expr {
    make(ExprKind::Genlet { binder: Binder { name: Name(name), hint: "t".into(), shape: INT }, value })
}

fn quote(body: Expr) -> Expr {
    make(ExprKind::Quote(LABEL, body))
}

fn show(expr: &Expr, transition: &[Name]) -> Result<String, Limit> {
    let (values, mut names) = (Declarations::default(), NameSupply { next: Name::FIRST_DYNAMIC });
    let settled = settle(expr, Some((LABEL, transition)), &values, &mut names);
    Ok(code_to_string(&settled.map_err(|refusal| refusal.limit)?.expr, &values))
}

#[track_caller]
fn check(body: Expr, expected: &str) {
    assert_eq!(show(&quote(body), &[]).as_deref(), Ok(expected));
}

fn on_big_stack(test: fn()) {
    std::thread::Builder::new().stack_size(1 << 30).spawn(test).unwrap().join().unwrap();
}

#[test]
fn shared_and_shadowed_binders_get_their_own_names() {
    let identity = lambda(10, variable(10));
    let body = apply(identity.clone(), apply(identity, variable(10)));
    check(lambda(10, body), "fun x_1 -> (fun x_2 -> x_2) ((fun x_3 -> x_3) x_1)");
}

#[test]
fn a_longer_transition_nests_quotes_and_escapes() {
    let code = quote(make(ExprKind::Escape(LABEL, variable(10))));
    assert_eq!(show(&code, &[Name(2), Name(3)]).unwrap(), ".<.<.~ .~x_1>.>.");
}

#[test]
fn genlet_floats_as_far_as_its_variables_allow() {
    let closed = genlet(20, add(&int(1), &int(2)));
    let open = genlet(21, add(&variable(10), &closed));
    check(
        lambda(10, lambda(11, add(&open, &open))),
        "let t_1 = 1 + 2 in fun x_2 -> let t_3 = x_2 + t_1 in fun x_4 -> t_3 + t_3",
    );
}

#[test]
fn genlet_sees_variables_through_a_binding_inside_its_value() {
    let inner = genlet(20, add(&variable(10), &variable(12)));
    check(
        lambda(10, lambda(11, genlet(21, lambda(12, inner)))),
        "fun x_1 -> let t_2 = fun x_3 -> let t_4 = x_1 + x_3 in t_4 in fun x_5 -> t_2",
    );
}

#[test]
fn genlet_stays_in_a_quote_that_vanishes() {
    let code = quote(genlet(20, add(&int(1), &int(2))));
    let pair = make(ExprKind::Tuple(vec![code.clone(), code]));
    assert_eq!(show(&pair, &[]).unwrap(), "(let t_1 = 1 + 2 in t_1), let t_2 = 1 + 2 in t_2");
}

#[test]
fn a_group_becomes_one_let_rec() {
    let mark = |mark, operands: &[&Expr]| call(Primitive::Code(CodeOp::Mark(mark)), "mark", operands);
    let hint = make(ExprKind::Literal(Literal::String(b"f"[..].into())));
    let function = |name| mark(Mark::Function, &[&int(name), &hint]);
    let define = |name, right_side| {
        mark(Mark::Define, &[&int(name), &hint, &lambda(10, apply(right_side, variable(10)))])
    };
    let first = define(30, lambda(11, apply(function(31), variable(11))));
    let definitions = mark(Mark::Both, &[&first, &define(31, function(30))]);
    check(
        mark(Mark::Group, &[&definitions, &genlet(20, apply(function(30), int(1)))]),
        "let rec f_1 = fun x_2 -> f_3 x_2 and f_3 = fun x_4 -> f_1 x_4 in let t_5 = f_1 1 in t_5",
    );
}

#[test]
fn free_dynamic_names_are_reported() {
    let name = Name::FIRST_DYNAMIC.0;
    let is_open = |expr| {
        settle(&expr, None, &Declarations::default(), &mut NameSupply { next: Name(name + 1) })
            .unwrap()
            .free_dynamic_names
    };
    assert!(is_open(quote(variable(name))));
    assert!(!is_open(quote(lambda(name, variable(name)))));
}

#[test]
fn sharing_through_genlet_stays_linear() {
    on_big_stack(|| {
        let code = (0..100_000).fold(variable(10), |code, step| {
            let sum = add(&code, &int(1));
            genlet(20 + step, add(&sum, &sum))
        });
        assert_eq!(show(&quote(lambda(10, code)), &[]).unwrap().matches("let ").count(), 100_000);
    });
}

#[test]
fn code_past_the_limits_is_refused() {
    on_big_stack(|| {
        let doubled = (0..60).fold(int(1), |code, _| add(&code, &code));
        assert_eq!(show(&quote(doubled), &[]), Err(Limit::Nodes));
        let nested = |depth| quote((0..depth).fold(int(1), |code, _| lambda(10, code)));
        assert!(show(&nested(MAX_CODE_DEPTH - 2), &[]).is_ok());
        assert_eq!(show(&nested(MAX_CODE_DEPTH), &[]), Err(Limit::Depth));
    });
}

fn is_closed(code: &Expr) -> bool {
    check_scope(code, &Declarations::default()).is_ok()
}

#[test]
fn a_shared_piece_is_checked_in_each_of_its_scopes() {
    let shared = add(&variable(10), &variable(11));
    let inside = lambda(10, lambda(11, add(&shared, &shared)));
    assert!(is_closed(&add(&inside, &inside)));
    assert!(!is_closed(&add(&inside, &shared)));
    assert!(!is_closed(&lambda(10, add(&lambda(11, shared.clone()), &shared))));
    // The piece around `shared` binds its innermost variable, and still needs the outer one.
    let around = lambda(11, add(&shared, &shared));
    assert!(!is_closed(&add(&lambda(10, around.clone()), &around)));
}

/// As trees, these have 2^100,000 nodes.
#[test]
fn the_scope_check_is_linear_in_the_graph() {
    on_big_stack(|| {
        let names = 100..100_100;
        let sum = names.clone().fold(int(0), |sum, name| add(&add(&sum, &variable(name)), &sum));
        assert!(is_closed(&names.clone().fold(sum.clone(), |body, name| lambda(name, add(&body, &body)))));
        assert!(!is_closed(&names.skip(1).fold(sum, |body, name| lambda(name, add(&body, &body)))));
    });
}

#[test]
fn deep_code_keeps_to_the_margin_and_to_its_tokens() {
    on_big_stack(|| {
        let shapes: [fn(Expr) -> Expr; 4] = [
            |code| add(&code, &int(1)),
            |code| add(&int(1), &code),
            |code| add(&add(&int(1), &code), &int(1)),
            |code| apply(lambda(10, code), int(1)),
        ];
        for shape in shapes {
            let (code, values) = ((0..100_000).fold(int(1), |code, _| shape(code)), Declarations::default());
            let lines = code_to_lines(&code, &values, Margin::DEFAULT);
            assert!(lines.lines().all(|line| line.len() <= 80));
            let tokens = |text: &str| text.split_whitespace().collect::<String>();
            assert!(tokens(&lines) == tokens(&code_to_string(&code, &values)));
        }
    });
}
