#include "workload.h"

KERNEL void filter(const double *restrict input, double *restrict output, long count) {
  for (long i = 0; i < count; i++) {
    double sum = 1. / 3 * input[i];
#pragma GCC unroll 16
    for (int tap = 1; tap < 16; tap++) sum += 1. / (tap + 3) * input[i + tap];
    output[i] = sum;
  }
}

int main(int, char **arguments) {
  double *input = floats(4096 + 15), *output = calloc(4096, sizeof *output);
  for (long left = atol(arguments[1]); left > 0; left--) filter(input, output, 4096);
  print_floats(output, 4096);
}
