/* A hash table of keys, with linear probing. It is at most half full. */
typedef struct {
    uint32_t *slots; /* each is 0, or one more than a key's code */
    int bits; /* of their number */
    uint64_t *labels; /* the key that has each code */
    size_t count;
} key_index;

INLINE size_t home_of(const key_index *t, uint64_t key)
{
    const uint64_t mixed = key * UINT64_C(0x9e3779b97f4a7c15);
    return (size_t)((mixed ^ mixed >> 32) * UINT64_C(0xbf58476d1ce4e5b9) >> (64 - t->bits));
}

/* The slot that holds the key, or else the empty one where it belongs. */
INLINE uint32_t *slot_of(const key_index *t, uint64_t key)
{
    size_t at = home_of(t, key);
    while (t->slots[at] && t->labels[t->slots[at] - 1] != key)
        at = (at + 1) & (((size_t)1 << t->bits) - 1);
    return &t->slots[at];
}

/* Makes room for a strip of new keys. Returns 0 if there is no memory for that. */
static int make_room(key_index *t)
{
    if (t->slots && 2 * (t->count + STRIP) <= (size_t)1 << t->bits)
        return 1;
    free(t->slots);
    t->bits += t->bits < 19 ? 2 : 1; /* a small table can afford to be emptier */
    t->slots = t->bits < 8 * (int)sizeof(size_t) ? calloc((size_t)1 << t->bits, 4) : NULL;
    for (size_t code = 0; t->slots && code < t->count; code++) {
        if (code + AHEAD < t->count)
            PREFETCH(t->slots, 4 * home_of(t, t->labels[code + AHEAD]), 3);
        *slot_of(t, t->labels[code]) = (uint32_t)code + 1;
    }
    return t->slots != NULL;
}

/* Returns 0 if it ran out of memory. */
static int code_keys(const spec_column *keys, size_t rows, key_index *t, uint32_t *codes)
{
    uint64_t key[STRIP];
    for (size_t first = 0; first < rows; first += STRIP) {
        const size_t count = smaller(STRIP, rows - first);
        if (!make_room(t))
            return 0;
        read_keys(keys, 0, 0, first, count, key);
        for (size_t i = 0; i < count; i++) {
            if (t->bits > 17 && i + 2 * AHEAD < count) { /* a slot, and then the key in it */
                PREFETCH(t->slots, 4 * home_of(t, key[i + 2 * AHEAD]), 3);
                PREFETCH(t->labels, 8 * (size_t)t->slots[home_of(t, key[i + AHEAD])] - 8, 3);
            }
            uint32_t *const slot = slot_of(t, key[i]);
            if (!*slot) {
                t->labels[t->count++] = key[i];
                *slot = (uint32_t)t->count;
            }
            codes[first + i] = *slot - 1;
        }
    }
    return 1;
}
