"""`import`: make a Cotside model of someone's classifier, check it, and calibrate it."""
