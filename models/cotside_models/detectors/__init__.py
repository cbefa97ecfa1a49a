"""A package for each detector, with the names that `methods` lists."""
