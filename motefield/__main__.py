"""`python -m motefield`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the working directory first, where a user's own network.py would shadow ours.
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from motefield.cli import main

    main()
