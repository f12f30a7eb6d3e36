#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct Entry { struct Entry *next; long seen; char word[]; } Entry;
static Entry **buckets;
static size_t capacity = 16, size;
static long seed = 1;

static long next_random(long bound) {
    seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF;
    return (seed >> 8) % bound;
}

static char *add_word(char *end, long number) {
    *end++ = "bdfgklmnprst"[number % 12];
    *end++ = "aeiou"[number / 12 % 5];
    return number >= 60 ? add_word(end, number / 60) : end;
}

static Entry **bucket(const char *word) {
    unsigned hash = 2166136261u;
    while (*word) hash = (hash ^ *word++) * 16777619u;
    return &buckets[hash & (capacity - 1)];
}

static void insert(Entry *entry) {
    Entry **first = bucket(entry->word);
    entry->next = *first;
    *first = entry;
}

static void grow(void) {
    Entry **old = buckets;
    capacity *= 2;
    buckets = calloc(capacity, sizeof *buckets);
    for (size_t i = 0; i < capacity / 2; i++)
        for (Entry *entry = old[i], *next; entry; entry = next) {
            next = entry->next;
            insert(entry);
        }
    free(old);
}

static void count(const char *word) {
    for (Entry *entry = *bucket(word); entry; entry = entry->next)
        if (strcmp(entry->word, word) == 0) { entry->seen++; return; }
    Entry *entry = malloc(sizeof *entry + strlen(word) + 1);
    entry->seen = 1;
    strcpy(entry->word, word);
    insert(entry);
    if (++size > 2 * capacity) grow();
}

int main(int argc, char **argv) {
    buckets = calloc(capacity, sizeof *buckets);
    for (long lines = atol(argv[1]); lines > 0; lines--) {
        char line[128], *end = line;
        for (int i = 0; i < 12; i++) {
            if (i > 0) *end++ = ' ';
            end = add_word(end, next_random(1 + next_random(30000)));
        }
        *end = 0;
        for (char *rest = line; rest;) count(strsep(&rest, " "));
    }
    long most = 0;
    const char *word = "";
    for (size_t i = 0; i < capacity; i++)
        for (Entry *entry = buckets[i]; entry; entry = entry->next)
            if (entry->seen > most || (entry->seen == most && strcmp(entry->word, word) > 0)) {
                most = entry->seen;
                word = entry->word;
            }
    printf("%zu words; %s occurs %ld times\n", size, word, most);
}
