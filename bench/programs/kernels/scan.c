#include "workload.h"

static int64_t *column(long limit) {
  int64_t *items = malloc(10000 * sizeof *items);
  for (long i = 0; i < 10000; i++) items[i] = random_below(limit);
  return items;
}

/* Without branches, which gcc would not vectorise. */
KERNEL int64_t query(const int64_t *day, const int64_t *region, const double *discount, const int64_t *price,
                     const int64_t *quantity, long rows) {
  int64_t count = 0, revenue = 0, largest = 0;
  for (long row = 0; row < rows; row++) {
    int64_t passes = -(int64_t)((day[row] >= 30) & (day[row] < 300) & (region[row] != 3) & (discount[row] < 0.25));
    int64_t taken = quantity[row] & passes;
    count -= passes;
    revenue += price[row] * taken;
    largest = taken > largest ? taken : largest;
  }
  return count + revenue + largest;
}

int main(int, char **arguments) {
  int64_t *day = column(365), *region = column(8), *price = column(1000), *quantity = column(50), total = 0;
  double *discount = floats(10000);
  for (long left = atol(arguments[1]); left > 0; left--) total += query(day, region, discount, price, quantity, 10000);
  printf("%ld\n", total);
}
