#include <stdio.h>
#include <stdlib.h>

static void multiply(long n, double a[n][n], double b[n][n], double c[n][n]) {
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) {
            double sum = 0;
            for (long k = 0; k < n; k++) sum += a[i][k] * b[k][j];
            c[i][j] = sum;
        }
}

static void shorten(long n, long distance[n][n]) {
    for (long k = 0; k < n; k++)
        for (long i = 0; i < n; i++)
            for (long j = 0; j < n; j++) {
                long through = distance[i][k] + distance[k][j];
                if (through < distance[i][j]) distance[i][j] = through;
            }
}

int main(int argc, char **argv) {
    long n = atol(argv[1]), length = 0;
    double (*a)[n] = malloc(n * sizeof *a), (*b)[n] = malloc(n * sizeof *b);
    double (*c)[n] = malloc(n * sizeof *c), sum = 0;
    long (*distance)[n] = malloc(n * sizeof *distance);
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) {
            a[i][j] = (double)(i - j) / n;
            b[i][j] = 1.0 / (i + j + 1);
            distance[i][j] = 1 + (i * 7919 + j * j * 31) % 1009;
        }
    shorten(n, distance);
    multiply(n, a, b, c);
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) {
            sum += c[i][j];
            length += distance[i][j];
        }
    printf("%.6f %ld\n", sum, length);
}
