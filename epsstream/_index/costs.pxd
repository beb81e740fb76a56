# What the indexes' work is estimated to cost, in nanoseconds. A leaf, a tree or the screen is
# rebuilt once the work that a rebuild might have saved exceeds its cost by a quarter. That keeps
# both kinds of work in proportion, whatever the stream does next. Both are estimated by counting
# operations, since a clock would cost more than many searches do. So only the ratios matter.

cdef enum:
    # Building
    FIT_OVERHEAD = 4_000        # a leaf's bands
    FIT_COST = 10               # the same, per member and column
    CUT_OVERHEAD = 30_000       # any tree: the calls into numpy and scipy
    CUT_COST = 20               # a tree, per member and column
    SCREEN_CELL_COST = 2        # a screen, per cell
    SCREEN_POINT_COST = 10      # a screen, per point of the front
    SCREEN_OVERHEAD = 10_000    # any screen

    # Searching. Intersecting one column's sets counts as 1 for each vector of entries.
    VISIT_COST = 40             # finding a query's bands in a leaf
    SCREEN_MISS_COST = 25       # step 1 for a beaten point that the screen let through
