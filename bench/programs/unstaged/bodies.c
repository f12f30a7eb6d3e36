#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { double x, y, z, vx, vy, vz, mass; } Body;

static void advance(Body *bodies, long count, double dt) {
    for (long i = 0; i < count; i++) {
        Body *a = &bodies[i];
        for (long j = i + 1; j < count; j++) {
            Body *b = &bodies[j];
            double dx = a->x - b->x, dy = a->y - b->y, dz = a->z - b->z;
            double square = dx * dx + dy * dy + dz * dz;
            double pull = dt / (square * sqrt(square));
            a->vx -= dx * b->mass * pull;
            a->vy -= dy * b->mass * pull;
            a->vz -= dz * b->mass * pull;
            b->vx += dx * a->mass * pull;
            b->vy += dy * a->mass * pull;
            b->vz += dz * a->mass * pull;
        }
    }
    for (Body *a = bodies; a < bodies + count; a++) {
        a->x += dt * a->vx;
        a->y += dt * a->vy;
        a->z += dt * a->vz;
    }
}

int main(int argc, char **argv) {
    Body bodies[8] = {{.mass = 1.0}};
    for (int i = 1; i < 8; i++) {
        double radius = i * i;
        bodies[i] = (Body){radius, 0, 0.01 * radius, 0, 1.0 / sqrt(radius), 0, 0.00001};
    }
    for (long step = atol(argv[1]); step > 0; step--) advance(bodies, 8, 0.01);
    for (int i = 0; i < 8; i++) printf("%.6f %.6f %.6f\n", bodies[i].x, bodies[i].y, bodies[i].z);
}
