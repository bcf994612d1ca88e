"""Tables as people save them: from a grid of cells to measurements in SI."""
