/* The code that examples/query.sg generates for the columns day,region,product,units,price,note and
   select region, count(*), sum(units), max(price) where price > 10 and product <> 'mug' group by region */
#include "prelude.h"

typedef struct Group { struct Group *chain; char *key; double count, units, price; } Group;
static Group *buckets[64], *order[4096];
static long groups;

static const char *field_end(const char *p) {
    if (*p == '"')
        do p = strchr(p + 1, '"') + 1; while (*p == '"');
    while (*p != ',' && *p != '\n') p++;
    return p;
}

static char *field(const char *start, const char *stop) {
    char *text = malloc(stop - start + 1), *end = text;
    if (*start != '"') end = (char *)memcpy(text, start, stop - start) + (stop - start);
    else for (const char *p = start + 1; p < stop - 1; p += *p == '"' ? 2 : 1) *end++ = *p;
    *end = 0;
    return text;
}

static double number(const char *start, const char *stop) {
    long digits = 0, scale = 0;
    if (stop - start > 15) return atof(start);
    for (const char *p = start; p < stop; p++)
        if (*p >= '0' && *p <= '9') { digits = digits * 10 + *p - '0'; scale *= 10; }
        else if (*p == '.' && scale == 0) scale = 1;
        else return atof(start + (*start == '"'));
    return scale ? (double)digits / scale : digits;
}

static int is_mug(const char *start, const char *stop) {
    if (*start == '"') return stop - start == 5 && memcmp(start + 1, "mug", 3) == 0;
    return stop - start == 3 && memcmp(start, "mug", 3) == 0;
}

static Group *find(char *key) {
    unsigned hash = 2166136261u;
    for (const char *p = key; *p; p++) hash = (hash ^ *p) * 16777619u;
    Group **bucket = &buckets[hash % 64];
    for (Group *group = *bucket; group; group = group->chain)
        if (strcmp(group->key, key) == 0) { free(key); return group; }
    Group *group = malloc(sizeof *group);
    *group = (Group){*bucket, key, 0, 0, -INFINITY};
    return order[groups++] = *bucket = group;
}

static const char *expect(const char *start, char separator) {
    const char *stop = field_end(start);
    if (*stop != separator) exit(2);
    return stop;
}

int main(int argc, char **argv) {
    long length;
    const char *text = read_file(argv[2], &length);
    for (const char *row = strchr(text, '\n') + 1; row < text + length;) {
        const char *day = expect(row, ','), *region = expect(day + 1, ',');
        const char *product = expect(region + 1, ','), *units = expect(product + 1, ',');
        const char *price = expect(units + 1, ','), *note = expect(price + 1, '\n');
        if (number(units + 1, price) > 10 && !is_mug(region + 1, product)) {
            Group *group = find(field(day + 1, region));
            group->count += 1;
            group->units += number(product + 1, units);
            double x = number(units + 1, price);
            if (x > group->price) group->price = x;
        }
        for (row = note + 1; *row == '\n' || *row == '\r';) row++;
    }
    puts("region,count,sum(units),max(price)");
    for (long i = 0; i < groups; i++)
        printf("%s,%.0f,%.12g,%.12g\n", order[i]->key, order[i]->count, order[i]->units, order[i]->price);
}
