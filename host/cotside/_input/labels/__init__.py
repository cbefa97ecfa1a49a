"""Read where the seizures are, from the tables that people and data sets keep."""
