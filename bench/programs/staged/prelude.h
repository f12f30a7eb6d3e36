/* What the C versions share, in place of examples/tool.sg. Their inputs are known to be well formed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The whole file, with a zero after it. */
static inline char *read_file(const char *path, long *length) {
    FILE *file = fopen(path, "rb");
    if (!file) { perror(path); exit(2); }
    fseek(file, 0, SEEK_END);
    *length = ftell(file);
    rewind(file);
    char *text = calloc(*length + 1, 1);
    if (fread(text, 1, *length, file) != (size_t)*length) { perror(path); exit(2); }
    return text;
}
