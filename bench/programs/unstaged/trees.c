#include <stdio.h>
#include <stdlib.h>

typedef struct Tree { struct Tree *left; long label; struct Tree *right; } Tree;

static Tree *build(long depth, long label) {
    if (depth == 0) return NULL;
    Tree *tree = malloc(sizeof *tree);
    *tree = (Tree){build(depth - 1, 2 * label), label, build(depth - 1, 2 * label + 1)};
    return tree;
}

static long sum(Tree *tree) { return tree ? sum(tree->left) + tree->label + sum(tree->right) : 0; }

static void release(Tree *tree) {
    if (!tree) return;
    release(tree->left);
    release(tree->right);
    free(tree);
}

int main(int argc, char **argv) {
    long deepest = atol(argv[1]);
    Tree *lasting = build(deepest, 1);
    for (long depth = 4; depth <= deepest; depth += 4) {
        long total = 0;
        for (long label = 1; label <= 2L << (deepest - depth); label++) {
            Tree *tree = build(depth, label);
            total += sum(tree);
            release(tree);
        }
        printf("depth %ld: %ld\n", depth, total);
    }
    printf("lasting: %ld\n", sum(lasting));
}
