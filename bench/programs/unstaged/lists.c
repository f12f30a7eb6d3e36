/* Linked lists as C programs keep them: cells from malloc, relinked in place. */
#include <stdio.h>
#include <stdlib.h>

typedef struct Cell { long item, count; struct Cell *next; } Cell;

static Cell *cons(long item, Cell *next) {
    Cell *cell = malloc(sizeof *cell);
    *cell = (Cell){item, 1, next};
    return cell;
}

static Cell *random_list(long n, long seed) {
    if (n == 0) return NULL;
    seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF;
    return cons((seed >> 16) % 100, random_list(n - 1, seed));
}

static Cell *merge(Cell *xs, Cell *ys) {
    Cell *first, **end = &first;
    while (xs && ys) {
        if (xs->item <= ys->item) { *end = xs; xs = xs->next; }
        else { *end = ys; ys = ys->next; }
        end = &(*end)->next;
    }
    *end = xs ? xs : ys;
    return first;
}

static Cell *sort(Cell *items) {
    if (!items || !items->next) return items;
    Cell *left = NULL, *right = NULL;
    while (items) {
        Cell *cell = items;
        items = cell->next;
        cell->next = right;
        right = left;
        left = cell;
    }
    return merge(sort(left), sort(right));
}

static Cell *runs(Cell *items) {
    Cell *found = NULL;
    while (items) {
        Cell *cell = items;
        items = cell->next;
        if (found && found->item == cell->item) { found->count++; free(cell); }
        else { cell->next = found; found = cell; }
    }
    return found;
}

int main(int argc, char **argv) {
    long rounds = atol(argv[1]), total = 0;
    for (long seed = 1; seed <= rounds; seed++)
        for (Cell *run = runs(sort(random_list(200, seed))), *next; run; run = next) {
            total = (total * 31 + run->item * run->count) & 0xFFFFFFF;
            next = run->next;
            free(run);
        }
    printf("%ld\n", total);
}
