"""From a result to a picture. Nothing here needs a display, or loads a problem."""
