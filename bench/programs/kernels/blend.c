#include "workload.h"

KERNEL void blend(uint8_t opacity, const uint8_t *restrict front, uint8_t *restrict back, long count) {
  for (long i = 0; i < count; i++) back[i] = (uint16_t)(opacity * front[i] + (255 - opacity) * back[i] + 127) / 255;
}

int main(int, char **arguments) {
  uint8_t *front = bytes(120000), *back = bytes(120000);
  for (long repeat = 1, repeats = atol(arguments[1]); repeat <= repeats; repeat++) blend(repeat & 3, front, back, 120000);
  print_bytes(back, 120000);
}
