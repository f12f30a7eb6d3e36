/* The code that examples/streams.sg generates for
   range 1 100000 odd upto mul 3 add 1 even square mod 1000 take COUNT sum. */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    long left = atol(argv[argc - 2]), total = 0;
    for (long outer = 1; outer <= 100000 && left > 0; outer++)
        if ((outer & 1) == 1)
            for (long inner = 1; inner <= outer && left > 0; inner++) {
                long y = inner * 3 + 1;
                if ((y & 1) == 0) {
                    left--;
                    total += y * y % 1000;
                }
            }
    printf("%ld\n", total);
}
