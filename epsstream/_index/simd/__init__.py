"""The vector kernels: one header per instruction set, and kernels.h, which chooses."""
