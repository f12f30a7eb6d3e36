/* call_c.sg in C. The other name keeps gcc from computing labs in line. */
#include <stdio.h>
#include <stdlib.h>

long library_labs(long) __asm__("labs");

int main(int argc, char **argv) {
    long total = 0, count = atol(argv[argc - 1]);
    for (long i = 1; i <= count; i++) total += library_labs(1000 - i);
    printf("%ld\n", total);
}
