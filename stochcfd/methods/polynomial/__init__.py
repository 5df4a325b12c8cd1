"""What the methods built on polynomials share: quadrature, expansions, and checks at true solves."""
