"""The paper's Algorithm 1: generate points, archive them, repeat."""
