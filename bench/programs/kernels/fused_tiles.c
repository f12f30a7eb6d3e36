#include "workload.h"

enum { SIZE = 192, ROWS = 6, COLUMNS = 16 };

KERNEL void product(const double *restrict a, const double *restrict b, double *restrict c) {
  for (long j = 0; j < SIZE; j += COLUMNS)
    for (long i = 0; i < SIZE; i += ROWS) {
      double cells[ROWS][COLUMNS] = {0};
      for (long k = 0; k < SIZE; k++)
#pragma GCC unroll 6
        for (int row = 0; row < ROWS; row++)
/* Left whole, so that it is this loop that gcc vectorises. */
#pragma GCC unroll 4
          for (int column = 0; column < COLUMNS; column++)
            cells[row][column] = fma(a[(i + row) * SIZE + k], b[k * SIZE + j + column], cells[row][column]);
      for (int row = 0; row < ROWS; row++)
        for (int column = 0; column < COLUMNS; column++) c[(i + row) * SIZE + j + column] = cells[row][column];
    }
}

int main(int, char **arguments) {
  double *a = floats(SIZE * SIZE), *b = floats(SIZE * SIZE), *c = calloc(SIZE * SIZE, sizeof *c);
  for (long left = atol(arguments[1]); left > 0; left--) product(a, b, c);
  print_floats(c, SIZE * SIZE);
}
