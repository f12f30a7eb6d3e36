#include "workload.h"

enum { SIZE = 200, ROWS = 4, COLUMNS = 8 };

/* gcc's own vectoriser makes poor code of a tile, so its rows are written as vectors. */
typedef double half_row __attribute__((vector_size(32), aligned(8)));

KERNEL void product(const double *restrict a, const double *restrict b, double *restrict c) {
  for (long i = 0; i < SIZE; i += ROWS)
    for (long j = 0; j < SIZE; j += COLUMNS) {
      half_row cells[ROWS][2] = {0};
      for (long k = 0; k < SIZE; k++)
        for (int row = 0; row < ROWS; row++)
          for (int half = 0; half < 2; half++)
            cells[row][half] += a[(i + row) * SIZE + k] * ((const half_row *)&b[k * SIZE + j])[half];
      for (int row = 0; row < ROWS; row++)
        for (int half = 0; half < 2; half++) ((half_row *)&c[(i + row) * SIZE + j])[half] = cells[row][half];
    }
}

int main(int, char **arguments) {
  double *a = floats(SIZE * SIZE), *b = floats(SIZE * SIZE), *c = calloc(SIZE * SIZE, sizeof *c);
  for (long left = atol(arguments[1]); left > 0; left--) product(a, b, c);
  print_floats(c, SIZE * SIZE);
}
