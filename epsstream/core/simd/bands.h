/* The kernels of the sorted per-objective index. Like loops.h, it is included once for each
 * instruction set, which must have given it three functions, named by OWN:
 *
 *   band_of       how many of a column's edges are at or below a value
 *   newest_among  the mask of the newest entries that are inside some sides
 *   intersect     STRIDE_WORDS words of the entries that are `among` some and inside some sides.
 *                 Returns the mask of the words that are 0
 */

/* Side 2j of a query is the low one in column j, and side 2j + 1 the high one. */
HELPER(Side, side_of)(ptrdiff_t dims, const Cursor *cursor, size_t number) {
    const Bands *index = cursor->index;
    size_t bands = bands_for(dims), j = number / 2, is_high = number % 2;
    const double *edges = index->edges + j * (EDGE_GROUPS + bands);
    size_t band = OWN(band_of)(edges, bands, (is_high ? cursor->high : cursor->low)[j]) + is_high;
    const uint64_t *set = index->sets + cursor->first_word + (j * (bands + 1) + band) * index->words;
    return (Side){set, index->newest + j * WORD, band, is_high - (uint64_t)1};
}

/* Writes the words before `stop`, and perhaps a few more. Returns the mask of those that are 0. */
HELPER(uint64_t, narrow)(const Side *sides, int count, const uint64_t *among, size_t stop,
                         uint64_t *found) {
    uint64_t empty = ~(uint64_t)0;
    stop = stop < CHUNK_WORDS ? stop : CHUNK_WORDS;
    for (ptrdiff_t word = (stop - 1) & -STRIDE_WORDS; word >= 0; word -= STRIDE_WORDS)
        empty = (empty << STRIDE_WORDS) + OWN(intersect)(sides, count, among, word, found);
    return empty;
}

/* Puts the newest entries in their word, which the sets do not have yet. */
HELPER(uint64_t, with_newest)(uint64_t empty, size_t word, uint64_t newest, uint64_t *found) {
    if (word >= CHUNK_WORDS) return ~empty;
    found[word] = newest;
    return (~empty & (((uint64_t)1 << word) - 1)) | (uint64_t)(newest != 0) << word;
}

HELPER(uint64_t, scan_few)(ptrdiff_t dims, int has_low, int has_high, Cursor *cursor) {
    const Bands *index = cursor->index;
    const uint64_t *among = index->present + cursor->first_word;
    size_t full = (size_t)index->used / WORD - cursor->first_word;
    Side sides[2 * MOST_UNROLLED];
    int count = 0;
    for (ptrdiff_t j = 0; j < dims; j++) {
        if (has_low) sides[count++] = OWN(side_of)(dims, cursor, 2 * j);
        if (has_high) sides[count++] = OWN(side_of)(dims, cursor, 2 * j + 1);
    }
    uint64_t newest = among[full] & OWN(newest_among)(sides, count);
    uint64_t empty = OWN(narrow)(sides, count, among, full, cursor->candidates);
    return OWN(with_newest)(empty, full, newest, cursor->candidates);
}

HELPER(uint64_t, scan_many)(ptrdiff_t dims, Cursor *cursor) {
    const Bands *index = cursor->index;
    const double *low = cursor->low, *high = cursor->high;
    const uint64_t *among = index->present + cursor->first_word;
    size_t full = (size_t)index->used / WORD - cursor->first_word, count = 0, at = 0;
    size_t numbers[2 * MOST_INDEXED + SIDES_AT_ONCE];
    uint64_t empty, newest = among[full];
    /* In many columns a radius is wide, and most of its sides lie beyond all the entries. */
    for (ptrdiff_t j = 0; low && j < index->dims; j++)
        numbers[count] = 2 * j, count += low[j] > index->least[j];
    for (ptrdiff_t j = 0; high && j < index->dims; j++)
        numbers[count] = 2 * j + 1, count += high[j] < index->most[j];
    for (int i = 0; i < SIDES_AT_ONCE; i++) numbers[count + i] = !low; /* any side does as padding */
    do {
        Side sides[SIDES_AT_ONCE];
        for (int i = 0; i < SIDES_AT_ONCE; i++) sides[i] = OWN(side_of)(dims, cursor, numbers[at++]);
        newest &= OWN(newest_among)(sides, SIDES_AT_ONCE);
        empty = OWN(narrow)(sides, SIDES_AT_ONCE, among, full, cursor->candidates);
        among = cursor->candidates;
    } while (at < count && (~empty | newest));
    return OWN(with_newest)(empty, full, newest, cursor->candidates);
}

/* With neither side, it is for any number of columns, and leaves the box's test to the caller. */
HELPER(ptrdiff_t, find)(ptrdiff_t dims, int has_low, int has_high, Cursor *cursor, ptrdiff_t most) {
    uint64_t words = cursor->words;
    ptrdiff_t count = 0, work = 0;
    if (!words) {
        cursor->first_word -= CHUNK_WORDS;
        words = has_low || has_high ? OWN(scan_few)(dims, has_low, has_high, cursor)
                                    : OWN(scan_many)(dims, cursor);
        if (!words) return 0;
    }
    const ptrdiff_t *slots = cursor->index->slots + cursor->first_word * WORD;
    uint64_t *candidates = cursor->candidates;
    uint64_t *present = cursor->is_shared ? candidates : cursor->index->present + cursor->first_word;
    do { /* no branch depends on a candidate, since none could be foreseen */
        size_t word = lowest_bit(words), bit = lowest_bit(candidates[word]);
        ptrdiff_t slot = cursor->found[count] = slots[word * WORD + bit];
        const double *row = cursor->rows + slot * cursor->width;
        uint64_t is_inside = cursor->alive[slot];
        present[word] &= ~((is_inside ^ 1) << bit);
        for (ptrdiff_t j = 0; has_low && j < dims; j++) is_inside &= row[j] >= cursor->low[j];
        for (ptrdiff_t j = 0; has_high && j < dims; j++) is_inside &= row[j] <= cursor->high[j];
        words ^= (uint64_t)!(candidates[word] &= ~((uint64_t)1 << bit)) << word;
        count += is_inside, work += CANDIDATE_COST;
    } while ((words != 0) & (count < most));
    cursor->words = words, *cursor->work += work;
    return count;
}

#define FIND(name, ...)                                                 \
    APART_KERNEL(ptrdiff_t, name)(Cursor *cursor, ptrdiff_t most) { return OWN(find)(__VA_ARGS__, cursor, most); }
#define FINDS(dims) FIND(below_##dims, dims, 0, 1) FIND(above_##dims, dims, 1, 0) FIND(between_##dims, dims, 1, 1)
#define NAMES(dims) {OWN(between_##dims), OWN(below_##dims), OWN(above_##dims)}
FINDS(2) FINDS(3) FINDS(4) FINDS(5) FIND(in_one, 1, 0, 0) FIND(in_several, 8, 0, 0) FIND(in_many, 9, 0, 0)

KERNEL(ptrdiff_t, find_members)(Cursor *cursor, ptrdiff_t most) {
    static ptrdiff_t (*const unrolled[][3])(Cursor *, ptrdiff_t) = {NAMES(2), NAMES(3), NAMES(4), NAMES(5)};
    size_t dims = cursor->index->dims;
    if (dims - 2 <= MOST_UNROLLED - 2) return unrolled[dims - 2][!cursor->low + 2 * !cursor->high](cursor, most);
    return (dims == 1 ? OWN(in_one) : dims <= 8 ? OWN(in_several) : OWN(in_many))(cursor, most);
}

HELPER(int, append_rows)(ptrdiff_t dims, Bands *index, const double *rows, ptrdiff_t width,
                         const ptrdiff_t *columns, const ptrdiff_t *slots, ptrdiff_t count) {
    const Bands own = *index; /* or each byte that is written might have changed it */
    size_t bands = bands_for(dims), entry = own.used;
    int widens = 0;
    for (ptrdiff_t i = 0; i < count; i++, entry++) {
        const double *row = rows + (own.slots[entry] = slots[i]) * width;
        for (ptrdiff_t j = 0; j < dims; j++) {
            double value = row[columns[j]];
            size_t band = OWN(band_of)(own.edges + j * (EDGE_GROUPS + bands), bands, value);
            own.newest[j * WORD + entry % WORD] = (uint8_t)band;
            if (value < own.least[j]) own.least[j] = value, widens = 1;
            if (value > own.most[j]) own.most[j] = value, widens = 1;
        }
        own.present[entry / WORD] |= (uint64_t)1 << entry % WORD;
        if (entry % WORD == WORD - 1) write_sets(index, entry / WORD);
    }
    index->used = entry;
    return widens;
}

KERNEL(int, append_entries)(Bands *index, const double *rows, ptrdiff_t width,
                            const ptrdiff_t *columns, const ptrdiff_t *slots, ptrdiff_t count) {
    return UNROLLED(OWN(append_rows), index->dims, index, rows, width, columns, slots, count);
}

KERNEL(int, append_entry)(Bands *index, const double *rows, ptrdiff_t width,
                          const ptrdiff_t *columns, ptrdiff_t slot) {
    return UNROLLED(OWN(append_rows), index->dims, index, rows, width, columns, &slot, 1);
}
