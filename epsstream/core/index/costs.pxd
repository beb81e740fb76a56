# What the indexes' work is estimated to cost, in nanoseconds. The estimates decide only when an
# index is rebuilt, so their ratios matter and their accuracy does not. `python benchmarks/costs.py`
# measures them again, and docs/architecture.md says how.

cdef enum:
    # Building
    BUILD_OVERHEAD = 80_000     # any segment: the calls into numpy and scipy
    COLUMN_COST = 45            # any segment, per member and column
    TREE_COST = 210             # a tree, per member, on top of that
    SCREEN_CELL_COST = 2        # a screen, per cell
    SCREEN_POINT_COST = 20      # a screen, per point of the front
    SCREEN_OVERHEAD = 20_000    # any screen

    # Searching. Testing one column of a block against one side of a box counts as 1.
    EXAMINE_COST = 8            # the exact test of one candidate
    NODE_COST = 20              # entering a tree's node, before its boxes are tested
    BAND_COST = 6               # finding one objective's band in a sorted index
    SCREEN_MISS_COST = 40       # step 1 for a beaten point that the screen let through
