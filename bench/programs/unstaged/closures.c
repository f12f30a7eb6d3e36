/* Closures are function pointers with an argument; the collections are arrays. */
#include <stdio.h>
#include <stdlib.h>

enum { ITEMS = 1000, STAGES = 6 };
typedef struct { long (*call)(long, long); long i; } Stage;

static long add(long i, long x) { return x + i; }
static long multiply(long i, long x) { return (x * (2 * i + 1)) & 0xFFFF; }
static long mix(long i, long x) { return x ^ (x >> (i & 7)); }

static int descending(const void *a, const void *b) {
    long x = *(const long *)a, y = *(const long *)b;
    return (y > x) - (y < x);
}

static long one_round(const long *items, long r) {
    Stage pipeline[STAGES];
    for (long i = r; i < r + STAGES; i++)
        pipeline[i - r] = (Stage){i % 3 == 0 ? add : i % 3 == 1 ? multiply : mix, i};
    long kept[ITEMS], count = 0, total = 0;
    for (long i = 0; i < ITEMS; i++) {
        long x = items[i];
        for (long s = 0; s < STAGES; s++) x = pipeline[s].call(pipeline[s].i, x);
        if ((x & 7) == (r & 7)) kept[count++] = x;
    }
    qsort(kept, count, sizeof *kept, descending);
    for (long i = 0; i < count; i++) total += (i + 1) * kept[i];
    for (long i = 0; i < ITEMS; i++)
        if (items[i] == r) return total + 1;
    return total;
}

int main(int argc, char **argv) {
    long rounds = atol(argv[1]), items[ITEMS], total = 0;
    for (long i = 0; i < ITEMS; i++) items[i] = i * 7919 % 10007;
    for (long r = 1; r <= rounds; r++) total = (total + one_round(items, r)) & 0xFFFFFFFF;
    printf("%ld\n", total);
}
