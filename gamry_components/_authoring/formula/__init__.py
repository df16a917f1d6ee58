"""From a formula to its value, its units and its C source."""
