/* The baseline for ratios.py: the rule with exclusion "objective" and no index at all. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

static bool beats(int k, const double *winner, const double *margin, const double *loser) {
    bool better = false;
    while (k--) {
        if (winner[k] + margin[k] > loser[k]) return false;
        better = better || winner[k] + margin[k] < loser[k];
    }
    return better;
}

static bool near(int k, const double *one, const double *radius, const double *other) {
    while (k && fabs(one[k - 1] - other[k - 1]) <= radius[k - 1]) k--;
    return k == 0;
}

/* `members` and `ids` have room for every point. Returns the number of members. */
int64_t archive(int64_t count, int k, const double points[][k], const double *eps,
                const double *delta, const double *margin, double members[][k], int64_t *ids) {
    int64_t size = 0;
    for (int64_t id = 0; id < count; id++) {
        const double *point = points[id];
        bool refused = false;
        for (int64_t i = 0; i < size && !refused; i++)
            refused = beats(k, members[i], eps, point) || near(k, members[i], delta, point);
        if (refused) continue;
        for (int j = 0; j < k; j++) members[size][j] = point[j];
        ids[size++] = id;
        int64_t gone = 0;
        for (int64_t i = 0; i < size; i++) {
            if (beats(k, point, margin, members[i])) {
                gone++;
            } else if (gone) {
                for (int j = 0; j < k; j++) members[i - gone][j] = members[i][j];
                ids[i - gone] = ids[i];
            }
        }
        size -= gone;
    }
    return size;
}
