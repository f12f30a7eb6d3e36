#include "workload.h"

/* Without branches, which gcc would not vectorise. */
KERNEL double query(const double *day, const double *price, const double *discount, long rows) {
  double revenue = 0;
  for (long row = 0; row < rows; row++) {
    int passes = (day[row] >= -0.5) & (day[row] < 0.5) & (discount[row] >= 0) & (discount[row] < 0.75);
    revenue += price[row] * discount[row] * passes;
  }
  return revenue;
}

int main(int, char **arguments) {
  double *day = floats(20000), *price = floats(20000), *discount = floats(20000), total = 0;
  for (long left = atol(arguments[1]); left > 0; left--) total += query(day, price, discount, 20000);
  print_floats(&total, 1);
}
