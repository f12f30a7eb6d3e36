#include "workload.h"

KERNEL void sharpen(long width, long height, const uint8_t *restrict source, uint8_t *restrict target) {
  static const int weights[9] = {-1, -2, -1, -2, 20, -2, -1, -2, -1};
  for (long y = 1; y < height - 1; y++)
    for (long x = 1; x < width - 1; x++) {
      int16_t sum = 0;
      for (int at = 0; at < 9; at++) sum += weights[at] * source[(y + at / 3 - 1) * width + x + at % 3 - 1];
      sum /= 8;
      target[y * width + x] = sum < 0 ? 0 : sum > 255 ? 255 : sum;
    }
}

int main(int, char **arguments) {
  uint8_t *source = bytes(640 * 480), *target = calloc(640 * 480, 1);
  for (long left = atol(arguments[1]); left > 0; left--) sharpen(640, 480, source, target);
  print_bytes(target, 640 * 480);
}
