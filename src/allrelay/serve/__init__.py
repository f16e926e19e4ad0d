"""Ways to work a plant from outside: the panel, and other programs."""
