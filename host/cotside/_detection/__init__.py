"""Run the firmware's detector in this process, and give its results as objects and tables."""
