import os
import re
import sys

EPSSTREAM = [sys.executable, "-m", "epsstream"]
RUNS = b'name,cost,yield\r\n"a, b",1.0, 5\r\nc,2,4\r\n# note\r\nd,,9\r\ncaf\xe9,3e0,8.50\r\n'


def field(text, label):
    return re.search(rf"^{label}  +(.*)$", text, re.MULTILINE)[1]


def for_this_shell(advice):
    """Advice that is quoted for bash, as this system's command gives it."""
    return re.sub(r"(--[a-z-]+) '(.*?)'", r'\1 "\2"', advice) if os.name == "nt" else advice
