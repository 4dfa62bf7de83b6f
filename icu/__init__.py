"""The intelligent control unit: costs, budget and pruning, with the clock passed in. Internal."""
