#include "workload.h"

#include <string.h>

KERNEL void step(double **old, double **next, long size) {
  for (long y = 1; y < size - 1; y++) {
    const double *above = old[y - 1], *row = old[y], *below = old[y + 1];
    double *restrict out = next[y];
    for (long x = 1; x < size - 1; x++)
      out[x] = 0.6 * row[x] + 0.1 * above[x] + 0.1 * below[x] + 0.1 * row[x - 1] + 0.1 * row[x + 1];
  }
}

int main(int, char **arguments) {
  double *first[200], *second[200];
  for (int y = 0; y < 200; y++) first[y] = floats(200);
  for (int y = 0; y < 200; y++) second[y] = memcpy(malloc(200 * sizeof(double)), first[y], 200 * sizeof(double));
  for (long left = atol(arguments[1]); left > 0; left--) {
    step(first, second, 200);
    step(second, first, 200);
  }
  print_floats(first[100], 200);
}
