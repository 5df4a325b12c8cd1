"""Where methods and problems meet: the protocols, and the data that passes between them."""
