#include "workload.h"

KERNEL void grey(const uint8_t *restrict source, uint8_t *restrict target, long count) {
  for (long pixel = 0; pixel < count; pixel++)
    target[pixel] = (77 * source[3 * pixel] + 150 * source[3 * pixel + 1] + 29 * source[3 * pixel + 2]) >> 8;
}

int main(int, char **arguments) {
  uint8_t *source = bytes(3 * 100000), *target = malloc(100000);
  for (long left = atol(arguments[1]); left > 0; left--) grey(source, target, 100000);
  print_bytes(target, 100000);
}
