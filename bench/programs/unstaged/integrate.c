#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { double x, y; } Pair;

static double simpson(double (*f)(double), double low, double high, long steps) {
    double width = (high - low) / steps, total = 0;
    for (long i = 0; i < steps; i++) {
        double x = low + i * width;
        total += f(x) + 4.0 * f(x + 0.5 * width) + f(x + width);
    }
    return total * width / 6.0;
}

static Pair runge_kutta(Pair (*slope)(double, double), double h, Pair p) {
    Pair a = slope(p.x, p.y);
    Pair b = slope(p.x + 0.5 * h * a.x, p.y + 0.5 * h * a.y);
    Pair c = slope(p.x + 0.5 * h * b.x, p.y + 0.5 * h * b.y);
    Pair d = slope(p.x + h * c.x, p.y + h * c.y);
    return (Pair){p.x + h / 6.0 * (a.x + 2.0 * (b.x + c.x) + d.x),
                  p.y + h / 6.0 * (a.y + 2.0 * (b.y + c.y) + d.y)};
}

static double circle(double x) { return 4.0 / (1.0 + x * x); }
static double parabola(double x) { return sqrt(1.0 + 4.0 * x * x); }
static Pair oscillator(double x, double y) { return (Pair){y, (1.0 - x * x) * y - x}; }

int main(int argc, char **argv) {
    long n = atol(argv[1]);
    double pi = simpson(circle, 0, 1, 2 * n), arc = simpson(parabola, 0, 1, 2 * n);
    Pair p = {1, 0};
    for (long i = 0; i < n; i++) p = runge_kutta(oscillator, 0.001, p);
    printf("%.9f %.9f %.6f %.6f\n", pi, arc, p.x, p.y);
}
