#include <stdio.h>
#include <stdlib.h>

static long escape_time(double cr, double ci, long limit) {
    double zr = 0, zi = 0;
    long steps = 0;
    while (steps < limit && zr * zr + zi * zi <= 4.0) {
        double next = zr * zr - zi * zi + cr;
        zi = 2.0 * zr * zi + ci;
        zr = next;
        steps++;
    }
    return steps;
}

int main(int argc, char **argv) {
    long size = atol(argv[1]), total = 0;
    double scale = 2.5 / size;
    for (long row = 0; row < size; row++)
        for (long column = 0; column < size; column++)
            total += escape_time(column * scale - 2.0, row * scale - 1.25, 200);
    printf("%ld\n", total);
}
