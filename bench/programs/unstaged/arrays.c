#include <stdio.h>
#include <stdlib.h>

static long primes_below(long limit, long *primes) {
    char *composite = calloc(limit, 1);
    long count = 0;
    for (long n = 2; n < limit; n++)
        if (!composite[n]) {
            primes[count++] = n;
            for (long multiple = n * n; multiple < limit; multiple += n) composite[multiple] = 1;
        }
    free(composite);
    return count;
}

static void quicksort(long *items, long low, long high) {
    if (low >= high) return;
    long pivot = items[(low + high) / 2], i = low, j = high;
    while (i <= j) {
        while (items[i] < pivot) i++;
        while (items[j] > pivot) j--;
        if (i <= j) {
            long item = items[i];
            items[i++] = items[j];
            items[j--] = item;
        }
    }
    quicksort(items, low, j);
    quicksort(items, i, high);
}

int main(int argc, char **argv) {
    long rounds = atol(argv[1]), total = 0;
    for (long round = 1; round <= rounds; round++) {
        long *items = calloc(250000, sizeof *items), count = primes_below(500000, items);
        for (long i = 0; i < count; i++) items[i] = (items[i] * items[i] + round) & 0xFFFFFF;
        quicksort(items, 0, count - 1);
        for (long i = 0; i < count; i++) total = (total * 31 + items[i]) & 0xFFFFFFF;
        free(items);
    }
    printf("%ld\n", total);
}
