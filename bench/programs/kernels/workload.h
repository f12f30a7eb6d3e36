/* The same data and summaries as workload.sg. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Keeps gcc from merging the repeats of a kernel. */
#define KERNEL __attribute__((noipa)) static

static int64_t state = 1;

static inline int64_t random_below(int64_t limit) {
  state = (state * 1103515245 + 12345) & 0x7fffffff;
  return (state >> 8) % limit;
}

static inline double *floats(long count) {
  double *items = malloc(count * sizeof *items);
  for (long i = 0; i < count; i++) items[i] = (random_below(2000) - 1000) / 1024.;
  return items;
}

static inline uint8_t *bytes(long count) {
  uint8_t *items = malloc(count);
  for (long i = 0; i < count; i++) items[i] = random_below(256);
  return items;
}

static inline void print_floats(const double *items, long count) {
  double sum = 0;
  for (long i = 0; i < count; i++) sum += items[i];
  printf("%.17g\n", sum);
}

static inline void print_bytes(const uint8_t *items, long count) {
  uint32_t hash = 0;
  for (long i = 0; i < count; i++) hash = hash * 31 + items[i];
  printf("%u\n", hash);
}
