/* Terms share subterms, so they live in an arena that each round empties. */
#include <stdio.h>
#include <stdlib.h>

typedef enum { NUMBER, X, SUM, PRODUCT, POWER } Kind;
typedef struct Term { Kind kind; long n; struct Term *a, *b; } Term;

static Term arena[1 << 16], zero = {NUMBER, 0}, one = {NUMBER, 1}, x_term = {X};
static size_t used;

static Term *term(Kind kind, long n, Term *a, Term *b) {
    if (used == sizeof arena / sizeof *arena) abort();
    arena[used] = (Term){kind, n, a, b};
    return &arena[used++];
}

static Term *number(long n) { return term(NUMBER, n, NULL, NULL); }
static int is(Term *t, long n) { return t->kind == NUMBER && t->n == n; }

static Term *sum(Term *a, Term *b) {
    if (is(a, 0)) return b;
    if (is(b, 0)) return a;
    if (a->kind == NUMBER && b->kind == NUMBER) return number(a->n + b->n);
    return term(SUM, 0, a, b);
}

static Term *product(Term *a, Term *b) {
    if (is(a, 0) || is(b, 0)) return &zero;
    if (is(a, 1)) return b;
    if (is(b, 1)) return a;
    if (a->kind == NUMBER && b->kind == NUMBER) return number(a->n * b->n);
    if (a->kind == NUMBER && b->kind == PRODUCT && b->a->kind == NUMBER)
        return term(PRODUCT, 0, number(a->n * b->a->n), b->b);
    return term(PRODUCT, 0, a, b);
}

static Term *derive(Term *t) {
    switch (t->kind) {
    case NUMBER: return &zero;
    case X: return &one;
    case SUM: return sum(derive(t->a), derive(t->b));
    case PRODUCT: return sum(product(derive(t->a), t->b), product(t->a, derive(t->b)));
    default:
        if (t->n == 1) return derive(t->a);
        return product(product(number(t->n), term(POWER, t->n - 1, t->a, NULL)), derive(t->a));
    }
}

static long evaluate(long x, Term *t) {
    switch (t->kind) {
    case NUMBER: return t->n;
    case X: return x;
    case SUM: return (evaluate(x, t->a) + evaluate(x, t->b)) & 0xFFFFFF;
    case PRODUCT: return (evaluate(x, t->a) * evaluate(x, t->b)) & 0xFFFFFF;
    default: {
        long base = evaluate(x, t->a), result = 1;
        for (long i = 0; i < t->n; i++) result = (result * base) & 0xFFFFFF;
        return result;
    }
    }
}

int main(int argc, char **argv) {
    long rounds = atol(argv[1]), total = 0;
    for (long round = 1; round <= rounds; round++) {
        used = 0;
        Term *quadratic = term(SUM, 0, term(PRODUCT, 0, &x_term, &x_term), number(round));
        Term *linear = term(SUM, 0, &x_term, number(3));
        Term *formula = term(PRODUCT, 0, term(POWER, 4, quadratic, NULL), term(POWER, 5, linear, NULL));
        for (int i = 0; i < 6; i++) formula = derive(formula);
        total += evaluate(round, formula);
    }
    printf("%ld\n", total);
}
