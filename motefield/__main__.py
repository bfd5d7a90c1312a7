"""`python -m motefield`."""

import sys
from pathlib import Path

from motefield.cli import main

# Python puts the working directory first, where a user's own network.py would shadow ours.
sys.path.insert(0, str(Path(__file__).parents[1]))
main()
