"""Write and read ONNX, and compile it to the board's integer image."""
