#include "workload.h"

KERNEL void curve(const uint8_t *restrict source, uint8_t *restrict target, long count) {
  for (long i = 0; i < count; i++) {
    double level = source[i] * 0.00390625;
    double toned = 255 * ((((0 * level - 2.2) * level + 3.3) * level + 0.05) * level - 0.03);
    toned = toned < 0 ? 0 : toned > 255 ? 255 : toned;
    target[i] = (int)(toned + 0.5);
  }
}

int main(int, char **arguments) {
  uint8_t *source = bytes(100000), *target = malloc(100000);
  for (long left = atol(arguments[1]); left > 0; left--) curve(source, target, 100000);
  print_bytes(target, 100000);
}
