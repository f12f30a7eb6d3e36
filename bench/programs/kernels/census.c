#include "workload.h"

/* Without branches, which gcc would not vectorise. */
KERNEL long census(const uint8_t *text, long length) {
  uint32_t members = 0, starts = 0;
  for (long i = 1; i < length; i++) {
    uint8_t byte = text[i];
    uint8_t is_member = ((byte >= 'a') & (byte <= 'z')) | ((byte >= 'A') & (byte <= 'Z')) | (byte == '_');
    members += is_member;
    starts += is_member & (text[i - 1] == ' ');
  }
  return members + starts;
}

int main(int, char **arguments) {
  uint8_t *text = bytes(100000);
  long total = 0;
  for (long left = atol(arguments[1]); left > 0; left--) total += census(text, 100000);
  printf("%ld\n", total);
}
