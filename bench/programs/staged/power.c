/* The code that examples/power.sg generates for --sum 23 COUNT. */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    unsigned long last = atol(argv[3]), total = 0;
    for (unsigned long x = 1; x <= last; x++) {
        unsigned long x2 = x * x, x4 = x2 * x2, x8 = x4 * x4, x16 = x8 * x8;
        total += x * (x2 * (x4 * x16));
    }
    printf("%lu\n", total & 0xFFFFFFFF);
}
