"""Planning many scenarios over the farm, with one row of results for each."""
