#include "workload.h"

KERNEL void product(long size, const double *restrict a, const double *restrict b, double *restrict c) {
  for (long i = 0; i < size; i++)
    for (long k = 0; k + 4 <= size; k += 4)
      for (long j = 0; j < size; j++) {
        double sum = c[i * size + j];
        for (int d = 0; d < 4; d++) sum += a[i * size + k + d] * b[(k + d) * size + j];
        c[i * size + j] = sum;
      }
}

int main(int, char **arguments) {
  double *a = floats(160 * 160), *b = floats(160 * 160), *c = calloc(160 * 160, sizeof *c);
  for (long left = atol(arguments[1]); left > 0; left--) product(160, a, b, c);
  print_floats(c, 160 * 160);
}
