/* C reports failure by return value. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static bool is_free(const long *columns, long row, long column) {
    for (long earlier = 0; earlier < row; earlier++) {
        long gap = columns[earlier] - column;
        if (gap == 0 || labs(gap) == row - earlier) return false;
    }
    return true;
}

static bool place(long *columns, long size, long row) {
    if (row == size) return true;
    for (long column = 0; column < size; column++)
        if (is_free(columns, row, column)) {
            columns[row] = column;
            if (place(columns, size, row + 1)) return true;
        }
    return false;
}

static long row_of(const long *columns, long size, long column) {
    for (long row = 0; row < size; row++)
        if (columns[row] == column) return row;
    return -1;
}

int main(int argc, char **argv) {
    for (long size = 4; size <= atol(argv[1]); size++) {
        long *columns = calloc(size, sizeof *columns), total = 0;
        place(columns, size, 0);
        for (long i = 1; i <= 300000; i++) total += i * row_of(columns, size, i & 31);
        printf("%ld: %ld\n", size, total);
        free(columns);
    }
}
