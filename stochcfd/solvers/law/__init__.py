"""The kernels that march a user's conservation law, and how they call it."""
