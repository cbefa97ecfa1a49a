"""From the firmware's source to the `.mpy` files that a board holds, small and quick."""
