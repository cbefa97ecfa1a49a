"""Other people's classifiers: read their graphs, and compile forests and networks."""
