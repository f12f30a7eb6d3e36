#include "workload.h"

KERNEL void blur(long height, long width, const float *restrict source, float *restrict target) {
  static const double weights[9] = {0.05, 0.1, 0.05, 0.1, 0.4, 0.1, 0.05, 0.1, 0.05};
  for (long y = 1; y < height - 1; y++)
    for (long x = 1; x < width - 1; x++) {
      double sum = weights[0] * source[(y - 1) * width + x - 1];
      for (int at = 1; at < 9; at++) sum += weights[at] * source[(y + at / 3 - 1) * width + x + at % 3 - 1];
      target[y * width + x] = sum;
    }
}

int main(int, char **arguments) {
  double *levels = floats(300 * 400), row[400];
  float *source = malloc(300 * 400 * sizeof *source), *target = calloc(300 * 400, sizeof *target);
  for (long i = 0; i < 300 * 400; i++) source[i] = levels[i];
  for (long left = atol(arguments[1]); left > 0; left--) blur(300, 400, source, target);
  for (long x = 0; x < 400; x++) row[x] = target[150 * 400 + x];
  print_floats(row, 400);
}
