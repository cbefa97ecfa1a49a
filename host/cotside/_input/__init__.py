"""What users bring: `signals`, their `labels`, and `folders` that hold both."""
