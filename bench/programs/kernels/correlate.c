#include "workload.h"

KERNEL void correlate(const double *restrict weights, const double *restrict input, double *restrict output, long count) {
  for (long i = 0; i < count; i++) {
    double sum = 0;
    for (long tap = 0; tap < 100; tap++) sum += weights[tap] * input[i + tap];
    output[i] = sum;
  }
}

int main(int, char **arguments) {
  double *weights = floats(100), *input = floats(2000 + 99), *output = calloc(2000, sizeof *output);
  for (long left = atol(arguments[1]); left > 0; left--) correlate(weights, input, output, 2000);
  print_floats(output, 2000);
}
