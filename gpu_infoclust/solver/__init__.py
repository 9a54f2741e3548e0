"""The exact solver. It sees entropy functions only through `Minor`."""
