"""Branch and bound: levels that hold in every direction of a region, with a witness for each."""
